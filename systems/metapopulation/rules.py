"""A metapopulation's events, checked, with each rate as a program."""

import functools
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..errors import InputError, unknown_name
from ..lattice.checks import HIGHEST_CHANCE, impossible_rate
from ..lattice.evaluation import bound
from ..lattice.rules import ROUNDING, called, checked_rate, stated_events
from ..lattice.system import environment_of
from ..places.here import NO_NOISE, Here, Symbols
from ..places.places import Places
from ..places.rules import Expression, RulesInPlaces, circumstances_of
from .events import LocalEvent, Move, PlaceRate, listed
from .system import MetapopulationSystem


class Rule(NamedTuple):
    """An event in state numbers.

    In one place, a local event happens at its `rate` times the count of `before[0]` (or times the area, with nothing
    before), as long as all of `before` are there. A move has its state both before and after. It goes along each link
    at its `rate` in the source, times the count there, the link's weight, and `settles` in the target.

    Attributes:
        settles: None for a local event.
    """

    name: str
    before: tuple[int, ...]
    after: tuple[int, ...]
    rate: Expression
    settles: Expression | None = None


@dataclass(frozen=True)
class Rules(RulesInPlaces):
    """All the events of a system. A rate need only be sound where its event can happen."""

    events: tuple[Rule, ...]

    @functools.cached_property
    def expressions(self) -> tuple[Expression, ...]:
        """Every rate, and then every chance of settling."""
        return (*(rule.rate for rule in self.events), *(rule.settles for rule in self.events if rule.settles))

    @functools.cached_property
    def needs(self) -> np.ndarray:
        """By event and state, how many individuals must be in the place."""
        return self._counted([rule.before for rule in self.events])

    @functools.cached_property
    def net_changes(self) -> np.ndarray:
        """By event and state, how many more individuals there are afterwards; 0 for a move."""
        return self._counted([rule.after for rule in self.events]) - self.needs

    @property
    def uses_links(self) -> bool:
        return any(rule.settles for rule in self.events) or super().uses_links

    def require_sound(self, counts: np.ndarray, places: Places, time: float) -> None:
        inputs = self.inputs_at(counts, places, time)
        for rule, needs in zip(self.events, self.needs, strict=True):
            able = places.habitat & (counts[:, needs > 0] >= needs[needs > 0]).all(axis=1)
            if rule.settles:
                able &= places.links.leaving > 0
            rates = np.broadcast_to(rule.rate.at(inputs), able.shape)
            for place in np.flatnonzero(able & ~(np.isfinite(rates) & (rates >= -ROUNDING))):
                raise self.bad_value(rule, False, int(place), counts, places, time)
            if rule.settles and rule.settles.inputs:
                chances, reached = rule.settles.at(inputs), places.links.from_sources(able & (rates > 0)) > 0
                for place in np.flatnonzero(reached & ~((chances >= -ROUNDING) & (chances <= HIGHEST_CHANCE))):
                    raise self.bad_value(rule, True, int(place), counts, places, time)

    def bad_value(
        self, rule: Rule, of_settling: bool, place: int, counts: np.ndarray, places: Places, time: float
    ) -> InputError:
        """Return the error for an event's rate in a place, or for its chance of settling there."""
        expression, inputs = (of_settling and rule.settles) or rule.rate, self.inputs_at(counts, places, time)
        seen = {one: np.broadcast_to(inputs[one], len(places))[place] for one in expression.inputs}
        return (impossible_chance if of_settling else impossible_rate)(
            rule.name, float(expression.at(seen)), circumstances_of(seen, places, place)
        )

    def possible(self, present: np.ndarray, places: Places | None = None) -> np.ndarray:
        """Return which events can happen at some time and place while only these states are present."""
        spans = self._spans(present, places)
        return np.array(
            [
                present[list(rule.before)].all()
                and bound(rule.rate.program, map(np.array, rule.rate.constants), spans)[1] > 0
                for rule in self.events
            ],
            dtype=bool,
        )

    def changes_among(self, present: np.ndarray, places: Places) -> np.ndarray:
        return self.net_changes[self.possible(present, places)]

    def first_difference(self, other: Self) -> str:
        return next((new.name for new, old in zip(self.events, other.events, strict=False) if new != old), "events()")

    def _made_from(self, present: np.ndarray, places: Places | None) -> np.ndarray:
        return np.any(self.net_changes[self.possible(present, places)] > 0, axis=0)

    def _counted(self, lists: list[tuple[int, ...]]) -> np.ndarray:
        counts = [np.bincount(np.array(states, dtype=int), minlength=len(self.states)) for states in lists]
        return np.array(counts, dtype=np.int64).reshape(-1, len(self.states))


def impossible_chance(event: str, chance: float, circumstances: str) -> InputError:
    """Return the error for a chance of settling that is not from 0 to 1."""
    return InputError(
        f"Event {event!r}: its chance of settling is {chance:.4g} {circumstances}".rstrip()
        + ". A chance must be from 0 to 1: use np.clip(chance, 0, 1), or other parameters."
    )


def checked_events(system: MetapopulationSystem) -> list[LocalEvent | Move]:
    """Return a system's events. A mistake in one gets a message that names it."""
    name, events = type(system).__name__, []
    # Asked of the class, since a subclass of a paper's system may have had a field `events` before we had the method.
    for event in stated_events(name, functools.partial(type(system).events, system)):
        if not isinstance(event, LocalEvent | Move):
            raise InputError(f"{name}.events() must yield LocalEvent or Move; got {event!r}.")
        before, after = _ends(event)
        for state in (state for state in (*before, *after) if state not in system.states):
            raise InputError(f"Event {event.name!r}: " + unknown_name("state", state, system.states))
        if system.one_per_patch and (isinstance(event, Move) or not len(before) == len(after) == 1):
            raise InputError(
                f"Event {event.name!r}: with one_per_patch, nobody moves, is born or dies. Write a LocalEvent from one "
                "state to another, whose rate may read here.linked."
            )
        events.append(event)
    return events


def rules_of(system: MetapopulationSystem) -> Rules:
    """Check a system's events, and call each of its functions once, with symbols."""
    states, rules = tuple(system.states), []
    here, number = Here(states, environment_of(system), Symbols()), {state: code for code, state in enumerate(states)}
    for event in checked_events(system):
        before, after = (tuple(number[state] for state in end) for end in _ends(event))
        settles = _expression(event.name, event.settles, here, "settles") if isinstance(event, Move) else None
        if settles and not settles.inputs and settles.constants[0] > HIGHEST_CHANCE:
            raise impossible_chance(event.name, settles.constants[0], "")
        rules.append(Rule(event.name, before, after, _expression(event.name, event.rate, here, "rate"), settles))
    return Rules(states, bool(system.one_per_patch), tuple(rules))


def _ends(event: LocalEvent | Move) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return ((event.state,), (event.state,)) if isinstance(event, Move) else (listed(event.before), listed(event.after))


def _expression(event: str, given: PlaceRate, here: Here, what: str) -> Expression:
    value = called(event, given, here, what=what) if callable(given) else checked_rate(f"Event {event!r}", given, what)
    if any(one.kind == "noise" for one in Expression.of(value).inputs):
        raise InputError(f"Event {event!r}: {NO_NOISE}")
    return Expression.of(value)
