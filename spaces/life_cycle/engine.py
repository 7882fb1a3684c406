"""The fast engine of a life cycle."""

from typing import Any

import numpy as np

from ...systems.dispersal import Kernel
from ...systems.errors import InputError
from ...systems.lattice.expressions import Input
from ...systems.life_cycle.front import held_cells
from ...systems.life_cycle.rules import LifeCycleRules, too_many
from ...systems.life_cycle.system import LifeCycleSystem
from ...systems.places.counts import MAX_COUNT
from ...systems.places.places import Places
from ...systems.places.setup import SetupInPlaces
from ..compiled.randomness import new_stream
from .base import LifeCycleEngine
from .dispersers import AlongLinks, ByDistance
from .fates import TOO_MANY, UNSOUND, live, live_in_one_patch, take_census
from .tables import Arrivals, CompiledCycle, HeldPlaces

_MOST_STEPS_IN_A_LEAP = 4096
_SORTED_BELOW = 1 / 30  # of the places; more than that are found sooner by looking at all
_NOTHING = np.zeros((0, 0))


class FastLifeCycle(LifeCycleEngine):
    """An exact simulation of the counts in those places that hold any. `fates` and `dispersers` say how.

    Each generation starts afresh from the counts and the model's generator, so those are the whole state.
    """

    def __init__(
        self,
        system: LifeCycleSystem,
        setup: SetupInPlaces,
        places: Places,
        counts: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._rng = rng
        super().__init__(system, setup, places, counts)

    @property
    def counts(self) -> np.ndarray:
        counts = np.zeros((len(self.places), len(self.rules.states)), np.int64)
        counts[self._census.places] = self._census.counts
        return counts

    def held(self) -> tuple[np.ndarray, np.ndarray]:
        return self._census.places, self._census.counts

    def advance(self) -> None:
        if len(self.places) == 1 and self._in_one_patch(1) is not None:
            return
        compiled, census, arrivals, rng = self._compiled, self._census, self._arrivals, self._rng
        seen = np.array([self._by_place(one) for one in compiled.by_place]) if compiled.by_place else _NOTHING
        leaving, work = np.zeros((len(compiled.movers), len(census.places))), (compiled.inputs, compiled.stack)
        outcome = live(
            compiled.tables, census, seen, self.time, *work, arrivals, leaving, compiled.made, new_stream(rng)
        )
        if outcome in (UNSOUND, TOO_MANY):
            raise self._unsound() if outcome == UNSOUND else self._too_many()
        for event, disperser, numbers in zip(compiled.movers, self._dispersers, leaving, strict=True):
            disperser.send(event, census.places, numbers, arrivals, rng)
        is_sparse = arrivals.length[0] < _SORTED_BELOW * len(self.places)
        places = np.sort(arrivals.listed[: arrivals.length[0]]) if is_sparse else np.flatnonzero(arrivals.is_listed)
        totals, occupied = np.zeros((2, len(self.rules.states)), np.int64)
        counts = np.empty((len(places), len(totals)), np.int64)
        rows = take_census(arrivals, self.places.habitat, HeldPlaces(places, counts, totals), occupied)
        if totals.max() > MAX_COUNT:
            raise self._too_many()
        self._census, self._occupied = HeldPlaces(places[:rows], counts[:rows], totals), occupied
        self.time += 1

    def leap(self, steps: int) -> dict[str, np.ndarray] | None:
        """Take up to some steps of one patch in one call, exactly as `advance` would, and return their columns.

        Return None, having done nothing, in several places or before a step that fails.
        """
        if len(self.places) > 1 or self.places.cell_sides:
            return None
        if (history := self._in_one_patch(min(steps, _MOST_STEPS_IN_A_LEAP))) is None:
            return None
        return dict(zip(self.system.columns, history.T / self._compiled.tables.extent, strict=True))

    def attempts_per_step(self) -> float:
        """Return about how many draws a generation takes."""
        return len(self._census.places) * len(self.rules.events)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_arrivals", "_dispersers")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_room(self.places)

    def _in_one_patch(self, steps: int) -> np.ndarray | None:
        """Take the steps before any that fails, and return their counts; or None if that is the first."""
        compiled, rng, before = self._compiled, self._rng, self._rng.bit_generator.state
        totals, history = self._census.totals, np.empty((steps, len(self.rules.states)), np.int64)
        census, streams = HeldPlaces(np.zeros(1, np.int64), totals[None].copy(), totals.copy()), new_stream(rng, steps)
        work = compiled.inputs, compiled.stack, self._arrivals, compiled.made
        taken = live_in_one_patch(compiled.tables, census, _NOTHING, self.time, *work, streams.reshape(-1, 4), history)
        if taken < steps:
            rng.bit_generator.state = before
            new_stream(rng, taken)
        if not taken:
            return None
        self._take(history[taken - 1 : taken])
        self.time += taken
        return history[:taken]

    def _by_place(self, one: Input) -> np.ndarray:
        places, census = self.places, self._census
        if one.kind != "linked":
            return (places.areas if one.kind == "area" else places.layers[one.name])[census.places]
        counts = np.zeros(len(places))
        counts[census.places] = census.counts[:, self.rules.states.index(one.name)]
        return places.links.from_sources(counts)[census.places]

    def _unsound(self) -> InputError:
        inputs = zip(self.rules.inputs, self._compiled.inputs.tolist(), strict=True)
        noise = {one.name: value for one, value in inputs if one.kind == "noise"}
        try:
            self.rules.require_sound(self.counts, self.places, self.time, noise)
        except InputError as error:
            return error
        return InputError(f"At t = {self.time:g}, a chance or a mean is out of its range by little more than rounding.")

    def _too_many(self) -> InputError:
        event, made = self._compiled.events[self._compiled.made.argmax()], self._compiled.made
        total = made[self._compiled.tables.after == event.after].sum()
        return too_many(event.name, self.rules.states[event.after], total, self.time)

    def _densities(self) -> dict[str, float]:
        states, extent = self.system.columns, self._compiled.tables.extent
        row = {state: total / extent for state, total in zip(states, self._census.totals.tolist(), strict=True)}
        for state, held in zip(states, self._occupied.tolist(), strict=True) if self.reports_occupancy else ():
            row[f"occupied_{state}"] = held / self.places.habitable
        return row

    def _held_cells(self) -> np.ndarray:
        census = self._census
        is_plain = not self.rules.one_per_patch and len(self.places) > 1  # one place is listed even when it is empty
        return census.places if is_plain else census.places[held_cells(census.counts, self.rules.one_per_patch)]

    def _prepare(self, rules: LifeCycleRules, places: Places) -> None:
        self._compiled = CompiledCycle(rules, places)
        self._make_room(places)

    def _make_room(self, places: Places) -> None:
        movers = self._compiled.movers
        self._arrivals = Arrivals.among(len(places), len(self._compiled.tables.rest))
        self._dispersers: list[AlongLinks | ByDistance] = [
            ByDistance(event.dispersal, places) if isinstance(event.dispersal, Kernel) else AlongLinks(places)
            for event in movers
        ]

    def _take(self, counts: np.ndarray) -> None:
        if len(counts) == 1:  # thousands of short runs of one patch spend much of their time here
            held = np.array(counts, dtype=np.int64)
            self._census, self._occupied = HeldPlaces(np.zeros(1, np.int64), held, held[0]), held[0] > 0
            return
        places = held_cells(counts, False)
        held = counts[places].astype(np.int64)
        self._census, self._occupied = HeldPlaces(places, held, held.sum(axis=0)), (held > 0).sum(axis=0)
