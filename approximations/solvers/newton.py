"""Newton's method for residuals that exist only in part of space.

scipy's root finders cannot be told that a trial point is impossible, and they stop on a small residual, which says
little when rates differ by many orders. This one backs off, and stops on a small step.
"""

from collections.abc import Callable

import numpy as np

from .budget import check_budget

Residual = Callable[[np.ndarray], np.ndarray | None]


def jacobian(residual: Residual, point: np.ndarray, steps: np.ndarray, value: np.ndarray | None) -> np.ndarray | None:
    """Return forward differences from `value`, or central ones without it; None if a residual does not exist."""
    columns = []
    for shift, step in zip(np.diag(steps), steps, strict=True):
        check_budget()
        ahead, behind = residual(point + shift), residual(point - shift) if value is None else value
        if ahead is None or behind is None:
            return None
        columns.append((ahead - behind) / (2 * step if value is None else step))
    matrix = np.array(columns).reshape(len(point), -1).T
    return matrix if np.isfinite(matrix).all() else None


def newton(
    residual: Residual,
    start: np.ndarray,
    *,
    tolerance: float,
    difference: float = 1e-5,
    central: bool = True,
    iterations: int = 50,
    exact: Residual | None = None,
) -> np.ndarray | None:
    """Return a root, or None. The unknowns must be scaled so that a change of 1 is large.

    The Jacobian is taken by differences, unless `exact` gives it.
    """
    point, value = start, residual(start)
    for _ in range(iterations):
        if value is None or not np.isfinite(value).all():
            return None
        if not value.any():
            return point
        steps = np.full(len(point), difference)
        matrix = exact(point) if exact else jacobian(residual, point, steps, None if central else value)
        if matrix is None:
            return None
        rows = np.abs(matrix).max(axis=1) + np.abs(value) + 1e-300
        inverse = np.linalg.pinv(matrix / rows[:, None], rcond=1e-11) / rows
        step = -inverse @ value
        if (size := np.abs(step).max()) < tolerance:
            # On a singular matrix the step is small even far from a root.
            return point + step if np.abs((matrix @ step + value) / rows).max() < 1e-9 else None
        share = min(1.0, 2 / size)
        while True:
            trial = residual(point + share * step)
            if trial is not None and np.abs(inverse @ trial).max() < size:
                break
            if (share := share / 3) * max(size, 1) < 1e-3:
                return None
        point, value = point + share * step, trial
    return None


def broyden(residual: Residual, start: np.ndarray, *, tolerance: float, difference: float) -> np.ndarray | None:
    """Return the root close to a good start, for the price of one Jacobian; None if the steps do not shrink fast."""
    point, value, last = start, residual(start), 1.0
    if value is None or not value.any():
        return None if value is None else point
    if (matrix := jacobian(residual, point, np.full(len(point), difference), value)) is None:
        return None
    while True:
        step = -np.linalg.lstsq(matrix, value, rcond=1e-11)[0]
        if (size := np.abs(step).max()) < tolerance and np.abs(value).max() < 1e-9:
            return point + step
        if not 0 < size <= 0.7 * last or (value := residual(point + step)) is None or not np.isfinite(value).all():
            return None
        point, last = point + step, size
        matrix = matrix + np.outer(value, step) / (step @ step)
