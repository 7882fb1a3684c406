"""Carrying one run along a parameter and back, and testing each value at which its two paths differ."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....models.core.base import EcologyModel
from ...comparing.averages import Average, average
from .newcomers import density, restock

HOLD = 8  # a value at which the paths differ is held for this many dwells
# Without an Allee effect, a newcomer founds a lasting line with a chance of about the established density; for the
# contact process that is exact, by duality. So failures times density past this has a chance of about exp(-20).
_TELLING_FAILURES = 20
_KEPT = 0.9  # the share of a gap that must remain from the hold's second quarter to its last
_CLEAR = 5  # standard deviations between two states that are both alive

Verdict = Literal["same", "lag", "loop", "undecided"]


@dataclass(frozen=True)
class Stay:
    """The second half of the time at one value.

    Attributes:
        series: Each population's density at each step.
        newcomers: The individuals that were added on arrival, by population.
        extinct: The populations that were gone for good on leaving.
    """

    value: float
    averages: dict[str, Average]
    series: dict[str, np.ndarray]
    newcomers: dict[str, int]
    extinct: frozenset[str]


@dataclass(frozen=True)
class Trip:
    """How a run is carried.

    Attributes:
        keywords: What `model.change` takes to set the parameter to a value.
        stocked: The populations that get newcomers, each on this `share` of the sites.
        advance: Moves the progress bar on.
    """

    keywords: Callable[[float], dict[str, object]]
    dwell: int
    stocked: Sequence[str]
    share: float
    advance: Callable[[int], None]

    def stay(self, model: EcologyModel, value: float, stocked: Sequence[str] = ()) -> Stay:
        """Dwell at one value, with newcomers for those of `stocked` that are extinct."""
        model.change(**self.keywords(value))
        newcomers = restock(model, stocked, self.share)
        system, rows = model.system, []
        for _ in range(self.dwell):
            model.step()
            rows.append([model.observed[column] for column in system.columns])
        columns = dict(zip(system.columns, np.array(rows[self.dwell // 2 :], dtype=float).T, strict=True))
        series = {name: np.sum([columns[one] for one in parts], axis=0) for name, parts in system.populations.items()}
        self.advance(1)
        averages = {name: average(column) for name, column in columns.items()}
        return Stay(value, averages, series, newcomers, frozenset(model.extinctions))

    def there_and_back(
        self, model: EcologyModel, first: Stay, values: Sequence[float], population: str
    ) -> tuple[list[Stay], list[Stay], dict[float, Verdict]]:
        """Go on from the `first` stay through the other values and back. Return both paths and each value's verdict."""
        outward, twins = [first], [copy.deepcopy(model)]
        for value in values[1:]:
            outward.append(self.stay(model, value, self._others(population)))
            twins.append(copy.deepcopy(model))
        back: list[Stay] = []
        verdicts: dict[float, Verdict] = {}
        for there in reversed(outward):
            twin = twins.pop()
            back.append(self.stay(model, there.value, self.stocked))
            gap = there.series[population] - back[-1].series[population]
            if population in there.extinct or gap.min() <= 0 <= gap.max():
                verdicts[there.value] = "same"
            else:
                verdicts[there.value] = self._hold(twin, copy.deepcopy(model), population, np.sign(gap[0]))
            self.advance(1)
        return outward, back, verdicts

    def _others(self, population: str) -> list[str]:
        """They get newcomers on both paths, or the loss of one of them would pass for a second state, or hide one."""
        return [name for name in self.stocked if name != population]

    def _hold(self, there: EcologyModel, back: EcologyModel, population: str, sign: float) -> Verdict:
        """Run a copy of each path for much longer. Lag closes the gap, and two stable states keep it."""
        for twin in (there, back):
            twin.reset_rng(int(twin.rng.integers(2**48)))
        rows, failed, on_trial, sown = [], 0, 0, 0.0
        for _ in range(HOLD * self.dwell):
            restock(there, self._others(population), self.share)
            if given := restock(back, self.stocked, self.share).get(population):
                failed, on_trial, sown = failed + on_trial, given, density(back, population)
            there.step()
            back.step()
            rows.append((density(there, population), density(back, population)))
            if sign * (rows[-1][0] - rows[-1][1]) <= 0:
                return "lag"
        outward, returning = np.array(rows).T
        if returning.mean() >= sown:  # neutral newcomers fail too, but on average they do not dwindle
            failed = 0
        return "loop" if stay_apart(outward, returning, failed) else "undecided"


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
