"""Travelling waves: the speed of one that its tip pulls along, and of one that is measured as it is solved."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ..results import SolverError

WAKE = 60  # jumps kept behind the front, when only the front is followed
_FIRST_SPAN, _LONG_SPAN, _LAST_SPAN = 60, 500, 1000  # generations over which a speed is measured


def least_speed(log_growth: Callable[[float], float], scale: float, steepest: float) -> tuple[float, float]:
    """Return the least of ln λ(s)/s, and that s.

    Args:
        log_growth: ln λ(s), the growth in one generation of a tip that falls off as exp(−s x).
        scale: A typical length of a jump.
        steepest: The growth is finite below this s.
    """
    top = min(steepest * (1 - 1e-12), 1e9 / scale)
    best: Any = minimize_scalar(
        lambda log: log_growth(math.exp(log)) / math.exp(log),
        bounds=(math.log(1e-7 / scale), math.log(top)),
        method="bounded",
        options={"xatol": 1e-10},
    )
    return float(best.fun), math.exp(best.x)


def followed_part(density: np.ndarray, faintest: float, crowded: float, wake: int | None) -> slice:
    """Return the cells of a wave that are above `faintest`, and at most `wake` behind the last that is `crowded`."""
    kept = np.flatnonzero(density > faintest)
    start, stop = (kept[0], kept[-1] + 1) if len(kept) else (0, 0)
    if wake is not None and len(full := np.flatnonzero(density > crowded)):
        start = max(start, full[-1] - wake)
    return slice(int(start), int(stop))


def last_above(density: np.ndarray, level: float) -> float | None:
    """Return where a wave falls below a level for the last time, in cells from its first; None if it is all below."""
    if not len(above := np.flatnonzero(density[:-1] >= level)):
        return None
    drop = density[above[-1]] - density[above[-1] + 1]
    return above[-1] + ((density[above[-1]] - level) / drop if drop else 0)


def settled_speed(method: str, edges: Iterable[float], scale: float, precision: float) -> float:
    """Follow a front's place in each generation, until its speed changes by less than `precision` of a jump."""
    seen, span = [], _FIRST_SPAN
    for edge in edges:
        seen.append(edge)
        if len(seen) == 3 * span + 1:
            earlier, later = np.diff(seen[span::span]) / span
            if abs(later - earlier) < (precision if span < _LONG_SPAN else 2e-3) * scale:
                return float(later)
            if (span := 2 * span) > _LAST_SPAN:
                break
    raise SolverError(f"{method}: the front's speed did not settle.")
