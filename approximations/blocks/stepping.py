"""A time course of thousands of mildly stiff equations, with no Jacobian.

The method is the second-order Runge–Kutta–Chebyshev one (Sommeijer, Shampine and Verwer 1998): s evaluations make a
step that is stable for about 0.65 s² times the fastest time scale.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..results import SolverError
from .patterns import BlockPatterns

_DAMPING = 2.0  # more than the usual 2/13, because cycles of states put eigenvalues far off the real axis
_MOST_STAGES = 40


class Step(NamedTuple):
    """The chances and their rates of change at one time."""

    time: float
    chances: np.ndarray
    slope: np.ndarray


def between(before: Step, after: Step, times: np.ndarray, view: np.ndarray | None = None) -> np.ndarray:
    """Return the chances at times within a step, or `view` times them, by Hermite's cubic."""
    length = after.time - before.time
    x = (times - before.time) / length
    ends = np.array([before.chances, after.chances, length * before.slope, length * after.slope])
    weights = np.column_stack([(1 + 2 * x) * (1 - x) ** 2, x**2 * (3 - 2 * x), x * (1 - x) ** 2, x**2 * (x - 1)])
    return np.maximum(weights @ (ends if view is None else ends @ view.T), 0)


def steps(
    patterns: BlockPatterns, chances: np.ndarray, start: float, stop: float, tolerance: float, longest: float = math.inf
) -> Iterator[Step]:
    """Yield the start and then each step. `tolerance` bounds a step's error, relative to each state's density."""
    now = Step(start, chances, patterns.change(chances, start))
    yield now
    length = 0.1 / max(patterns.master.fastest, 1e-9)
    while now.time < stop:
        radius = 1.5 * patterns.master.fastest + 1e-9
        length = min(length, longest, _scheme(_MOST_STAGES)[0] / radius, stop - now.time)
        stages = next(count for count in range(2, _MOST_STAGES + 1) if _scheme(count)[0] * 1.001 >= length * radius)
        reached = _advanced(patterns, now, length, stages)
        time = stop if length == stop - now.time else now.time + length
        slope = patterns.change(reached, time)
        errors = 0.8 * (now.chances - reached) + 0.4 * length * (now.slope + slope)
        # A state that has only just arisen has no relative accuracy to keep.
        scales = np.maximum(patterns.scales(np.abs(now.chances) + np.abs(reached)) / 2, 1e-6 * (now.chances == 0))
        error = float(np.abs(errors / scales).sum()) / tolerance
        if error <= 1:
            now = Step(time, reached, slope)
            yield now
        elif length * radius < 1e-12:
            raise SolverError(f"block: the time course could not be followed past t = {now.time:.4g}.")
        length *= min(max(0.8 / (error + 1e-9) ** (1 / 3), 0.1), 3) if math.isfinite(error) else 0.1


def _advanced(patterns: BlockPatterns, now: Step, length: float, stages: int) -> np.ndarray:
    _, first, rows = _scheme(stages)
    # Stages are kept as changes since the start, so that what does not change gathers no rounding.
    older, old = np.zeros(len(now.chances)), first * length * now.slope
    for mu, nu, of_slope, of_start, when in rows:
        slope = patterns.change(now.chances + old, now.time + when * length)
        older, old = old, mu * old + nu * older + length * of_slope * slope + length * of_start * now.slope
    return now.chances + old


@functools.cache
def _scheme(stages: int) -> tuple[float, float, list[tuple[float, ...]]]:
    """Return how far along the real axis it is stable, the first stage's weight, and the later stages' weights."""
    w0 = 1 + _DAMPING / stages**2
    chebyshev = [np.polynomial.Chebyshev.basis(degree) for degree in range(stages + 1)]
    value, slope, bend = ([float(one.deriv(order)(w0)) for one in chebyshev] for order in range(3))
    w1 = slope[-1] / bend[-1]
    b = [bend[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(stages + 1)]
    rows = []
    for j in range(2, stages + 1):
        of_slope = 2 * b[j] * w1 / b[j - 1]
        of_start = -(1 - b[j - 1] * value[j - 1]) * of_slope
        rows.append((2 * b[j] * w0 / b[j - 1], -b[j] / b[j - 2], of_slope, of_start, w1 * b[j - 1] * slope[j - 1]))
    return (1 + w0) / w1, b[1] * w1, rows
