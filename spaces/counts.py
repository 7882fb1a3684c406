"""Checking the counts that a checkpoint holds."""

import numpy as np

from ..systems.errors import InputError


def checked_counts(saved: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return saved counts, once they are known to be whole, not negative, and of the right shape."""
    if saved.shape != shape or saved.dtype.kind != "i" or (saved < 0).any():
        raise InputError("the counts do not fit the model.")
    return saved.astype(np.int64)
