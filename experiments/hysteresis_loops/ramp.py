"""Carrying one run along a parameter and back, and testing each value at which its two paths differ."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...models.changes import make_change, read_change
from ...models.core.base import EcologyModel, extinct_in
from ...models.core.copies import Snapshot
from ...models.kinds.change import Change
from ...models.registry import kind_of
from ...systems.errors import InputError
from ..simulation.averages import Average, average
from ..simulation.loop import Observer, advance
from ..simulation.observers import Course
from ..simulation.summary import averages_of, forcing_in

HOLD = 8  # a value at which the paths differ is held for this many dwells
# Without an Allee effect, a newcomer founds a lasting line with a chance of about the established density; for the
# contact process that is exact, by duality. So failures times density past this has a chance of about exp(-20).
_TELLING_FAILURES = 20
_KEPT = 0.9  # the share of a gap that must remain from the hold's second quarter to its last
_CLEAR = 5  # standard deviations between two states that are both alive

Verdict = Literal["same", "lag", "loop", "undecided"]


@dataclass(frozen=True)
class Dwell:
    """The second half of the time at one value.

    Attributes:
        series: Each population's density at each step.
        newcomers: The individuals that were added on arrival, by population.
        extinct: The populations that were gone for good on leaving.
        length: The whole time there.
    """

    value: float
    averages: dict[str, Average]
    series: dict[str, np.ndarray]
    newcomers: dict[str, int]
    extinct: frozenset[str]
    length: int


@dataclass(frozen=True)
class ParameterRamp:
    """How a run is carried along a parameter.

    Attributes:
        length: The time at each value that was asked for. Seasons lengthen it.
        stocked: The populations that get newcomers, each on this `share` of the sites.
    """

    parameter: str
    length: int
    stocked: Sequence[str]
    share: float
    move_bar: Callable[[int], None]

    def change_to(self, model: EcologyModel, value: float) -> Change:
        """Return the change that gives the parameter a value."""
        return read_change({self.parameter: value}, model.steps, model.system, model.setup)[0]

    def dwell(self, model: EcologyModel, value: float, stocked: Sequence[str] = ()) -> Dwell:
        """Stay at one value, with newcomers for those of `stocked` that are extinct."""
        make_change(model, self.change_to(model, value))
        newcomers = self._restock(model, stocked)
        system, forcing = model.system, forcing_in(model)
        length, course = in_whole_seasons(self.length, forcing and forcing.period), Course(system.columns)
        _advance_by(model, length, [course])
        columns = dict(zip(system.columns, course.values[length // 2 :].T, strict=True))
        series = {name: np.sum([columns[one] for one in parts], axis=0) for name, parts in system.populations.items()}
        averages = averages_of(columns, np.arange(length // 2, length, dtype=float), forcing)
        self.move_bar(1)
        return Dwell(value, averages, series, newcomers, frozenset(extinct_in(model)), length)

    def there_and_back(
        self, model: EcologyModel, first: Dwell, values: Sequence[float], population: str
    ) -> tuple[list[Dwell], list[Dwell], dict[float, Verdict]]:
        """Go on from the `first` dwell through the other values and back. Return both paths and each verdict."""
        outward, snapshots = [first], {}
        for place, value in enumerate(values):
            if place:
                outward.append(self.dwell(model, value, self._others(population)))
            if population not in outward[-1].extinct:
                snapshots[value] = Snapshot(model)
        back: list[Dwell] = []
        verdicts: dict[float, Verdict] = {}
        for there in reversed(outward):
            back.append(self.dwell(model, there.value, self.stocked))
            gap, earlier = there.series[population] - back[-1].series[population], snapshots.pop(there.value, None)
            verdicts[there.value] = "same"
            if earlier and not gap.min() <= 0 <= gap.max():
                twins = earlier.restored(), Snapshot(model).restored()
                verdicts[there.value] = self._hold(*twins, population, np.sign(gap[0]), HOLD * there.length)
            self.move_bar(1)
        return outward, back, verdicts

    def _others(self, population: str) -> list[str]:
        """They get newcomers on both paths, or the loss of one of them would pass for a second state, or hide one."""
        return [name for name in self.stocked if name != population]

    def _restock(self, model: EcologyModel, populations: Sequence[str]) -> dict[str, int]:
        """Give newcomers to those of the populations that cannot return by themselves. Return how many each got."""
        if all(density(model, name) for name in populations):
            return {}
        kind, given = kind_of(model.system), {}
        gone = set(extinct_in(model)).intersection(kind.populations(model.system))
        for name in populations:  # the background is last, and the others may bring it back
            if name in gone or (name in kind.background(model.system) and not kind.can_arise(model, name)):
                given |= make_change(model, Change(model.steps, newcomers={name: self.share}))
        return given

    def _hold(self, there: EcologyModel, back: EcologyModel, population: str, sign: float, length: int) -> Verdict:
        """Run a copy of each path for much longer. Lag closes the gap, and two stable states keep it."""
        for twin in (there, back):
            twin.reset_rng(int(twin.rng.integers(2**48)))
        rows, failed, on_trial, sown = [], 0, 0, 0.0
        for _ in range(length):
            self._restock(there, self._others(population))
            if given := self._restock(back, self.stocked).get(population):
                failed, on_trial, sown = failed + on_trial, given, density(back, population)
            for twin in (there, back):
                _advance_by(twin, 1)
            rows.append((density(there, population), density(back, population)))
            if sign * (rows[-1][0] - rows[-1][1]) <= 0:
                return "lag"
        outward, returning = np.array(rows).T
        if returning.mean() >= sown:  # neutral newcomers fail too, but on average they do not dwindle
            failed = 0
        forcing = forcing_in(back)
        if forcing and not forcing.period:  # the two are at different times, which alone may keep them apart
            return "undecided"
        return "loop" if stay_apart(outward, returning, failed) else "undecided"


def in_whole_seasons(length: int, period: float | None) -> int:
    """Return a length whose halves each span whole periods: at least the two that a standard error needs."""
    if not period:
        return length
    return 2 * round(period * max(2, math.ceil(length / 2 / period - 1e-9)))


def density(model: EcologyModel, population: str) -> float:
    """Return a population's present density, or the background's."""
    return sum(model.observed[column] for column in model.system.populations.get(population, [population]))


def _advance_by(model: EcologyModel, steps: int, observers: Sequence[Observer] = ()) -> None:
    advance(model, until := model.steps + steps, observers=observers)
    if model.steps < until:
        raise InputError(
            f"{type(model).__name__} set running to False at t = {model.steps}, but hysteresis has to carry one run "
            "all the way there and back."
        )


def stay_apart(outward: np.ndarray, returning: np.ndarray, failed: int) -> bool:
    """Tell whether two held series that never met are two stable states. So many newcomers `failed` in the second."""
    _, early, _, late = (float(part.mean()) for part in np.array_split(abs(outward - returning), 4))
    if late < _KEPT * early:
        return False
    if failed * late >= _TELLING_FAILURES:
        return True
    settled = [series[len(series) // 4 :] for series in (outward, returning)]
    steady = not any(one.drifting or one.too_short for one in map(average, settled))
    return steady and bool(settled[1].all()) and late > _CLEAR * max(float(series.std()) for series in settled)
