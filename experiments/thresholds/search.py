"""Closing in on a threshold.

From a dense start, a population levels off on one side of its threshold and falls ever faster on the other. Only at
the threshold does it fall as a power of time, whatever that power is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .fitting import fitted_root, recentred
from .runs import Plan, Run, Simulator

Kind = Literal["continuous", "jump", "unresolved", "none"]
SCAN = 7
_ZOOM, _MOST_ZOOMS, _BATCH, _BATCHES, _SPARSE_RUNS = 4, 9, 8, 4, 2
USUAL_RUNS = SCAN + 3 * _ZOOM + _SPARSE_RUNS + _BATCH * _BATCHES
_NARROW = 5e-4  # of the value: a population that is level so near to dying out altogether has a jump
_CLEAR_FALL = 0.12  # twice what counts as level
_MOST_SCATTER = 0.25  # in log density; above it, a lattice holds too few independent patches to stand for a large one
_MOST_SHORTENINGS = 3
FEW = 100  # so few individuals can all die by chance, wherever the threshold is
# Chance in N individuals acts as a change of about 1 / √N in their rates, and it only ever kills. These multiples of
# that widen a bracket, and the interval on a lattice that is fixed or moves as one. The statistical suite checks them.
_CHANCE_IN_A_BRACKET, _CHANCE_IN_A_FIT = 1.5, 0.35


@dataclass(frozen=True)
class Estimate:
    """What a search found. `fitted` are the runs behind a continuous threshold's interval."""

    kind: Kind
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    drift: float = math.nan
    fitted: Sequence[Run] = field(default=())


def crossings(runs: Sequence[Run]) -> list[int]:
    """Return each place in a row of runs after which the outcome changes."""
    if not any(run.has_dwindled for run in runs):  # then a slow cycle, or noise, has passed for a decline
        return []
    return [place for place in range(len(runs) - 1) if runs[place].persists != runs[place + 1].persists]


class Search:
    """Narrows down the first change of outcome in a scan.

    Attributes:
        runs: Every run from a dense start so far.
        side: 1 if the population persists above the threshold, and -1 if below.
    """

    def __init__(self, simulator: Simulator, population: str, scan: Sequence[Run]) -> None:
        self._simulator, self._population, self.runs = simulator, population, list(scan)
        self._limits, place = (scan[0].value, scan[-1].value), crossings(scan)[0]
        self.side = 1 if scan[place + 1].persists else -1
        self._dying, self._lasting = scan[place : place + 2][:: self.side]

    def estimate(self) -> Estimate:
        """Do the runs."""
        near_power_law = self._zoom()
        centre, width = (self._dying.value + self._lasting.value) / 2, abs(self._dying.value - self._lasting.value)
        plan = self._simulator.plan(centre)
        collapses = not near_power_law and self._lasting.is_level and self._lasting.left >= FEW and not self._dying.left
        if collapses or self._needs_a_dense_start(plan):
            return self._bracket("jump", centre)
        if not near_power_law:  # noise has led the bracket astray, so reach back to a run that plainly declines
            steep = [run.value for run in self.runs if run.has_dwindled and run.fall() > 3 * _CLEAR_FALL]
            nearest = min(steep, key=lambda value: abs(value - centre), default=self._dying.value)
            centre, width = (centre + nearest) / 2, max(width, abs(centre - nearest) / 2)
        return self._refine(plan, centre, width) or self._bracket("unresolved", centre)

    def _zoom(self) -> bool:
        """Narrow the bracket until both its ends decline alike, and tell whether they came to."""
        for _ in range(_MOST_ZOOMS):
            dying, lasting = self._dying, self._lasting
            if lasting.fall() > _CLEAR_FALL and not lasting.is_level and dying.fall() < 3 * lasting.fall():
                return True
            if abs(dying.value - lasting.value) < _NARROW * abs(lasting.value):
                break
            row = [dying, *self._run(np.linspace(dying.value, lasting.value, _ZOOM + 2)[1:-1]), lasting]
            place = 1 + sum(not run.persists for run in row[1:-1])  # where noise mixes the outcomes, the middle
            self._dying, self._lasting = row[place - 1], row[place]
        return False

    def _needs_a_dense_start(self, plan: Plan) -> bool:
        """Tell whether a sparse population dies where a dense one lasts: two stable states, and so a jump."""
        lasting = [run for run in self.runs if run.persists and self.side * (run.value - self._lasting.value) >= 0]
        level = [run for run in lasting if run.fall() < self._lasting.fall() / 2 or run.is_level]
        if not level:
            return False
        run = min(level, key=lambda run: self.side * run.value)
        kept = min(0.1, 0.2 * run.means[-1] / run.means[0])
        if kept * run.means[0] * run.sites < 50:  # so few could all die by chance
            return False
        sparse = self._simulator.runs([run.value] * _SPARSE_RUNS, self._population, plan, kept)
        return all(one.fall() > 1 for one in sparse)

    def _refine(self, plan: Plan, centre: float, width: float) -> Estimate | None:
        """Spend the rest of the allowance about the root, in batches that each learn from the last."""
        runs: list[Run] = []
        shortenings = 0
        for _ in range(2 * _BATCHES):
            low, high = max(centre - width, self._limits[0]), min(centre + width, self._limits[1])
            batch = self._run(np.linspace(low, high, _BATCH), plan)
            runs += batch
            near = _within(runs, centre, width)
            scatter = math.inf
            if all(run.left for run in near):
                centre, width, scatter = recentred(near, centre, width, self.side)
                centre = float(np.clip(centre, *self._limits))
            if scatter > _MOST_SCATTER and len(runs) <= 2 * _BATCH and shortenings < _MOST_SHORTENINGS:
                plan, runs, shortenings = plan.shortened(), [], shortenings + 1
                width *= 1.5
            elif math.isinf(scatter):
                centre, width = float(np.clip(centre + self.side * width / 3, *self._limits)), width / 2
            elif len(runs) >= _BATCH * (_BATCHES - min(shortenings, 1)):
                near = _within(runs, centre, width)
                if all(run.left for run in near) and (root := fitted_root(near, centre, width, self.side)):
                    if np.median([run.left for run in near]) < (FEW / 2 if plan.is_local else FEW):
                        return None  # those that are left are the lucky ones, whose decline seems to slow
                    is_ample = plan.is_local and not self._simulator.fixed_size
                    chance = 0 if is_ample else _CHANCE_IN_A_FIT * self._shift_by_chance(root.value, near)
                    margin = math.hypot(root.margin, chance)
                    return Estimate(
                        "continuous", root.value, root.value - margin, root.value + margin, root.drift, near
                    )
        return None

    def _bracket(self, kind: Kind, centre: float) -> Estimate:
        """Reach to the nearest run that had plainly collapsed by half time, and as far the other way."""
        gone = [run for run in self.runs if run.bend(earlier=1) < -1 and self.side * (run.value - centre) < 0]
        dying_end = self._limits[0 if self.side > 0 else 1]
        margin = min(abs(value - centre) for value in [dying_end, *(run.value for run in gone)])
        if kind == "unresolved":  # one unlucky run can lie close by, so take in every run on the wrong side too
            wrong = [run.value for run in self.runs if run.persists != (self.side * (run.value - centre) > 0)]
            margin = max([margin, *(abs(value - centre) for value in wrong)])
        lasting = sorted((run for run in self.runs if run.persists), key=lambda run: abs(run.value - centre))
        margin = max(margin, _CHANCE_IN_A_BRACKET * self._shift_by_chance(centre, lasting[:_ZOOM]))
        return Estimate(kind, centre, max(centre - margin, self._limits[0]), min(centre + margin, self._limits[1]))

    def _shift_by_chance(self, value: float, runs: Sequence[Run]) -> float:
        """Return about how far chance can move a threshold, among as many individuals as these runs were left with."""
        scale = max(abs(value), (self._limits[1] - self._limits[0]) / 2)
        return scale / math.sqrt(np.median([run.left for run in runs]))

    def _run(self, values: np.ndarray, plan: Plan | None = None) -> list[Run]:
        runs = self._simulator.runs(values.tolist(), self._population, plan)
        self.runs += runs
        return runs


def _within(runs: Sequence[Run], centre: float, width: float) -> list[Run]:
    return [run for run in runs if abs(run.value - centre) <= 1.5 * width]
