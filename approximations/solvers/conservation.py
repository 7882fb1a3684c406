"""Coordinates for the states that keep some linear combinations of their variables."""

from collections.abc import Callable

import numpy as np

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
