"""The fast engine of metapopulations."""

from typing import Any, ClassVar

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.checks import unbounded_rate
from ...systems.memory import TooLargeError
from ...systems.metapopulation.rules import Rules, rules_of
from ...systems.metapopulation.system import MetapopulationSystem
from ...systems.places.counts import MAX_COUNT
from ...systems.places.places import Places
from ...systems.places.setup import SetupInPlaces
from ..compiled.randomness import new_stream
from ..in_places import EngineInPlaces
from .explosions import WAY_OUT, mean_flows, require_bounded_growth, suspect_count
from .kernels.attempts import run_steps
from .kernels.ranges import LEAST_SCALE
from .kernels.work import BAD_CHANCE, MOST_RATE, TOO_FAST, UNBOUNDED, new_work, require_room
from .merging import can_merge, merged
from .tables import compile_rules

_EFFORT_PER_CALL = 2**20  # Python sees Ctrl-C between calls
_MOST_STEPS_IN_A_LEAP, _MOST_COUNTS_IN_A_LEAP = 1024, 2**18
_NO_HISTORY = np.zeros((0, 0, 0), np.int64)


class FastMetapopulation(EngineInPlaces[Rules]):
    """An exact simulation of counts in places; `kernels.attempts` says how.

    Each step starts afresh from the counts and four words of the model's generator, so those are the whole state.
    """

    rules_of = staticmethod(rules_of)
    least_skim: ClassVar[float] = 40.0  # the attempts for which it pays to pack the counts of one patch
    may_merge: ClassVar[bool] = True  # tests turn these off, to reach each path with any system
    may_be_direct: ClassVar[bool] = True

    def __init__(
        self,
        system: MetapopulationSystem,
        setup: SetupInPlaces,
        places: Places,
        counts: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._rng, self._large = rng, suspect_count(float(counts.sum()))
        super().__init__(system, setup, places, counts)

    @property
    def counts(self) -> np.ndarray:
        return self._counts.astype(np.int64)

    def advance(self) -> None:
        seeds, run = new_stream(self._rng), self._run
        run["start"] = self.time
        while not run_steps(*self._arguments, seeds, _NO_HISTORY, _EFFORT_PER_CALL, self.least_skim):
            self._require_no_fault()
            self._may_leap = False
        self.time += 1

    def leap(self, steps: int) -> dict[str, np.ndarray] | None:
        """Take up to some steps in one call, exactly as `advance` would, and return their columns.

        Return None, having done nothing, where that would save nothing.
        """
        steps = min(steps, _MOST_STEPS_IN_A_LEAP, _MOST_COUNTS_IN_A_LEAP // self._counts.size)
        may_leap, self._may_leap = self._may_leap, True
        if steps < 8 or not may_leap:
            return None
        rng, counts = self._rng, self.counts
        before, history = rng.bit_generator.state, np.empty((steps, *self._held.shape), np.int64)
        self._run["start"] = self.time
        taken = run_steps(*self._arguments, new_stream(rng, steps), history, _EFFORT_PER_CALL, self.least_skim)
        history = history.reshape(steps, *counts.shape)
        if self._run["under_way"]:  # a long step, or one that fails, is left to `advance`
            self._take(history[taken - 1] if taken else counts)
        if taken < steps:
            rng.bit_generator.state = before
            new_stream(rng, taken)
        if not taken:
            return None
        self.time += taken
        columns = self.system.columns_of(history[:taken], self.places)
        if self.reports_occupancy:
            columns = np.hstack([columns, np.count_nonzero(history[:taken], axis=1) / self.places.habitable])
        return dict(zip(self.observe(), columns.T, strict=True))

    def observe(self) -> dict[str, float]:
        system, places, is_merged = self.system, self.places, self._held.shape != self._counts.shape
        if self._names is None:
            self._names = list(super().observe())
        if type(system).columns_of is MetapopulationSystem.columns_of and not is_merged:
            extent = system.extent(places)
            values = [total / extent for total in self._totals.tolist()]
        else:
            values = system.columns_of(self._counts, places).tolist()
        if len(self._names) > len(values):
            occupied = self._work.occupied.reshape(self._counts.shape).sum(axis=0) if is_merged else self._work.occupied
            values += [held / places.habitable for held in occupied.tolist()]
        return dict(zip(self._names, values, strict=True))

    def attempts_per_step(self) -> float:
        """Return about how many events a unit of time holds now."""
        with np.errstate(all="ignore"):
            return mean_flows(self.rules, self.places, self._counts, self.time)[0]

    def __getstate__(self) -> dict[str, Any]:
        made_again = ("_work", "_run", "_held", "_totals", "_arguments")
        return {name: value for name, value in vars(self).items() if name not in made_again} | {"_counts": self.counts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._take(self._counts)

    def _prepare(self, rules: Rules, places: Places) -> None:
        if self.may_merge and can_merge(rules, places):
            rules, places = merged(rules, places)
        compiled = compile_rules(rules, places, self.may_be_direct)
        require_room(compiled, len(places))
        self._compiled, self._habitat, self._event_names = (
            compiled,
            places.habitat,
            [rule.name for rule in rules.events],
        )

    def _take(self, counts: np.ndarray) -> None:
        layout, tables = self._compiled.layout, self._compiled.tables
        self._work = work = new_work(self._compiled, counts.reshape(-1, layout.states), self._habitat)
        self._held = work.rows[:, : 3 * layout.states : 3]
        self._counts = self._held.reshape(counts.shape)  # a view, since it only splits an axis
        self._totals, self._run = work.registers[: layout.states, 0], work.run[0]
        self._arguments = tuple(layout), tuple(tables), tuple(work.groups), work[1:]  # numba is quick with plain tuples
        self._run["most_individuals"], self._may_leap = self._large, True
        self._names: list[str] | None = None

    def _require_no_fault(self) -> None:
        run, rules = self._run, self.rules
        time = self.time + float(run["time"])
        if run["fault"]:
            raise self._error(int(run["fault"]), int(run["fault_rule"]), int(run["fault_place"]), time)
        if run["crowded"]:
            require_bounded_growth(rules, self.places, self.counts, time)
            run["most_individuals"] = self._large = min(4.0 * self.counts.sum(), MAX_COUNT)

    def _error(self, fault: int, number: int, place: int, time: float) -> InputError:
        name = self._event_names[number]
        if fault == TOO_FAST:
            return TooLargeError(
                f"Event {name!r} happens over {MOST_RATE:.0e} times in a unit of time, at time {time:.6g}. "
                f"If the population explodes: {WAY_OUT[0].lower()}{WAY_OUT[1:]}"
            )
        if fault != UNBOUNDED and self._held.shape == self._counts.shape:
            rule = self.rules.events[number]
            return self.rules.bad_value(rule, fault == BAD_CHANCE, place, self.counts, self.places, time)
        for moment in (time, time + 2 * LEAST_SCALE):  # merged places lose track of where; and time may end a rate
            self.rules.require_sound(self.counts, self.places, moment)
        return unbounded_rate(name)
