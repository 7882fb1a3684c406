"""Coordinates for the states that keep some linear combinations of their variables."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from .newton import newton

Coordinates = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]


def coordinates(state: np.ndarray, combinations: np.ndarray, totals: np.ndarray) -> Coordinates:
    """Return the variables that can change freely, and the whole state as a function of them.

    What is absent stays so. The largest variables follow from the rest, so that small ones keep their digits. The rows
    of `combinations` may depend on each other.
    """
    left, bound = combinations * (state > 0), []
    for variable in np.argsort(-state, kind="stable").tolist():
        if (length := np.linalg.norm(column := left[:, variable])) > 1e-9:
            bound.append(variable)
            left = left - np.outer(column, column @ left) / length**2
            if np.abs(left).max() <= 1e-9:
                break
    free = np.setdiff1d(np.flatnonzero(state > 0), bound)
    solved = np.linalg.pinv(combinations[:, bound]) @ np.column_stack([totals, combinations[:, free]])
    solved[np.abs(solved) < 1e-14] = 0

    def expand(values: np.ndarray) -> np.ndarray:
        whole = np.zeros(len(state))
        whole[free], whole[bound] = values, solved[:, 0] - solved[:, 1:] @ values
        return whole

    return free, expand


def kept_by(changes: np.ndarray) -> np.ndarray:
    """Return the combinations of the columns, other than their sum, that no row of `changes` alters; a row each."""
    return null_space(np.vstack([changes, np.ones(changes.shape[1])]), rcond=1e-9).T


def levelled(weights: np.ndarray, combinations: np.ndarray, totals: np.ndarray) -> np.ndarray | None:
    """Return shares near `weights`, with the same ones positive, whose combinations have these totals; or None."""

    def tilted(tilt: np.ndarray) -> np.ndarray:
        shares = weights * np.exp(tilt @ combinations)
        return shares / shares.sum()

    def unmet(tilt: np.ndarray) -> np.ndarray:
        gap = combinations @ tilted(tilt) - totals
        return gap * (np.abs(gap).max(initial=0) > 1e-15)

    tilt = newton(unmet, np.zeros(len(totals)), tolerance=1e-9, difference=1e-5, central=True, iterations=25)
    return None if tilt is None else tilted(tilt)
