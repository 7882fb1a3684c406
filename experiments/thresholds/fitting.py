"""The value at which the decline is a straight line on logarithmic axes, from runs near it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .runs import Run

_FURTHEST = 2  # half-widths from the centre, up to which the fitted curve is read


@dataclass(frozen=True)
class Root:
    """Where the fitted bend is zero.

    Attributes:
        noise: The half-width of the 95% interval from the scatter of the runs alone.
        drift: How far the root moves when only the first half of each run is read.
    """

    value: float
    noise: float
    drift: float

    @property
    def margin(self) -> float:
        """The half-width of the whole interval. What drift remains is taken to be no more than the last doubling's."""
        return math.hypot(self.noise, self.drift)


def recentred(runs: Sequence[Run], centre: float, width: float, side: int) -> tuple[float, float, float]:
    """Return a better centre and half-width for the next runs, and the scatter of these about a smooth curve.

    Within the half-width the rate of decline changes by half, which leaves the bend nearly a straight line.
    `side` is 1 if the population persists at higher values, and otherwise -1.
    """
    places = np.array([(run.value - centre) / width for run in runs])
    bends, falls = np.array([(run.bend(), run.fall()) for run in runs]).T
    (bend_slope, bend), (fall_slope, fall) = np.polyfit(places, bends, 1), np.polyfit(places, falls, 1)
    # The fall's slope is the better measured, and a noisy slope of the bend would throw the centre far off.
    slope = side * max(side * bend_slope, 0.4 * abs(fall_slope), 1e-9)
    move = float(np.clip(-bend / slope, -1.5, 1.5))
    stretch = float(np.clip(0.5 * (fall + fall_slope * move) / max(-side * fall_slope, 1e-9), 0.4, 2))
    residuals = bends - np.polyval(np.polyfit(places, bends, 2), places)
    return centre + move * width, stretch * width, math.sqrt(residuals @ residuals / (len(runs) - 3))


def fitted_root(runs: Sequence[Run], centre: float, width: float, side: int) -> Root | None:
    """Fit a parabola to the bends, and see where its 95% band holds zero. Return None if that has no bounds."""
    places = np.array([(run.value - centre) / width for run in runs])
    if len(runs) < 8 or len(set(places)) < 4:
        return None
    bends, design = np.array([run.bend() for run in runs]), np.vander(places, 3)
    inverse = np.linalg.inv(design.T @ design)
    coefficients = inverse @ design.T @ bends
    residuals, freedom = bends - design @ coefficients, len(runs) - 3
    grid = np.linspace(-_FURTHEST, _FURTHEST, 4001)
    rows = np.vander(grid, 3)
    curve = side * rows @ coefficients
    errors = np.sqrt(residuals @ residuals / freedom * np.einsum("ij,jk,ik->i", rows, inverse, rows))
    band = stdtrit(freedom, 0.975) * errors  # Student's t, without the wait for scipy.stats
    if not len(crossings := np.flatnonzero((curve[:-1] <= 0) & (curve[1:] > 0))):
        return None
    root = grid[crossings[0]]
    below, above = grid[(grid < root) & (curve < -band)], grid[(grid > root) & (curve > band)]
    if not len(below) or not len(above):
        return None
    shorter = np.array([run.bend(earlier=1) for run in runs])
    slope = np.polyfit(places, shorter, 1)[0]
    if side * slope <= 0:
        return None
    drift = np.polyval(inverse @ design.T @ shorter, root) / slope
    noise = max(root - below.max(), above.min() - root)
    return Root(float(centre + root * width), float(noise * width), float(drift * width))
