"""When the individuals of one place start events."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.checks import unbounded_rate
from ...systems.lattice.evaluation import bound
from ...systems.lattice.expressions import Program, Symbol
from ...systems.lattice.rules import called
from ...systems.metapopulation.events import LocalEvent, Move, listed
from ...systems.places.here import TIME
from ..clocks import Action
from .local_population import LocalPopulation

_MARGIN = 1 + 1e-9  # for rounding in a bound


class PlaceClock:
    """For one step, it rings at the sum of the rates in a place.

    They are read again whenever something that they read has changed. A rate that follows the time is replaced by its
    highest value in the step, and then happens with the chance that is left.
    """

    def __init__(self, population: LocalPopulation, events: Sequence[LocalEvent | Move]) -> None:
        self._population, self._whole = population, population.whole
        leaving = self._whole.places.links.leaving[population.number]
        self._parts: list[tuple[LocalEvent | Move, tuple[str, ...], float]] = [
            (event, (event.state,), leaving) if isinstance(event, Move) else (event, listed(event.before), 1.0)
            for event in events
        ]
        self._actions: list[Action] | None = None
        self._steady: dict[int, float] = {}  # by event, the highest rate per head of those that read no count

    def actions(self) -> Sequence[Action]:
        if self._actions is None:
            limits = ((number, self._highest_rate(number)) for number in range(len(self._parts)))
            self._actions = [(limit, partial(self._attempt, number, limit)) for number, limit in limits if limit]
        return self._actions

    def note_change(self) -> None:
        """Have the rates read again, as soon as the present action is over."""
        if self._actions is not None:
            self._actions = None
            clocks = self._whole.model.clocks
            clocks.soon(partial(clocks.wind, self))

    def _rates(self, number: int) -> list[Any]:
        """Return the rate of each individual that can start an event; or of one, if they are all alike."""
        population, (event, before, _) = self._population, self._parts[number]
        if not before:
            return [called(event.name, event.rate, population.here) if callable(event.rate) else event.rate]
        starters = population.members[before[0]]
        asked = starters if self._whole.rates_differ else starters[:1]
        return [called(event.name, partial(one.rate_of, event), population.here) for one in asked]

    def _heads(self, number: int) -> float:
        """Return what an event's mean rate is multiplied by; 0 if it cannot happen."""
        members, (_, before, weight) = self._population.members, self._parts[number]
        if not before:
            return self._population.area()
        is_short = any(len(members[state]) < before.count(state) for state in before[1:])
        return 0.0 if is_short else weight * len(members[before[0]])

    def _highest_rate(self, number: int) -> float:
        if not (heads := self._heads(number)) or number in self._steady:
            return heads and float(heads * self._steady[number])
        population = self._population
        population.was_read.clear()
        rates = self._rates(number)
        if "time" in population.was_read:
            with population.at_any_time():
                rates = [_MARGIN * _highest(rate, self._whole.step_start) for rate in self._rates(number)]
        if not math.isfinite(mean := sum(rates) / len(rates)):
            raise unbounded_rate(self._parts[number][0].name)
        if "counts" not in population.was_read and not self._whole.rates_differ:
            self._steady[number] = mean
        return float(heads * mean)

    def _attempt(self, number: int, limit: float) -> None:
        whole, (event, before, _), rates = self._whole, self._parts[number], self._rates(number)
        if (total := self._heads(number) * sum(rates) / len(rates)) > _MARGIN * limit:
            raise InputError(
                f"Event {event.name!r}: its rate changed unseen, which would make the run inexact. A rate may read "
                "only here and the individual's own attributes, which must be assigned to, and not changed in place."
            )
        if whole.model.random.random() * limit >= total:
            return
        if not before:
            for state in listed(event.after) if isinstance(event, LocalEvent) else ():
                whole.found(self._population.cell, state)
            return
        starters = self._population.members[before[0]]
        starter = whole.model.random.choices(starters, rates if whole.rates_differ else None)[0]
        if isinstance(event, Move):
            starter.disperse(event)
        else:
            starter.start(event)


def _highest(rate: float | Symbol, start: float) -> float:
    """Return a bound, for one unit of time, on a rate whose only input is the time."""
    return _bound_in_time(rate.program, rate.constants, start) if isinstance(rate, Symbol) else rate


@lru_cache(maxsize=4096)
def _bound_in_time(program: Program, constants: tuple[float, ...], start: float) -> float:
    return float(bound(program, map(np.array, constants), {TIME: (np.array(start), np.array(start + 1))})[1])
