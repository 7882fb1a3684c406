"""Shares as whole numbers."""

from collections.abc import Sequence

import numpy as np


def apportion(shares: Sequence[float] | np.ndarray, total: int) -> np.ndarray:
    """Split `total` into whole numbers as near as possible to the shares, which sum to 1 (largest remainders)."""
    exact = np.asarray(shares, dtype=float) / np.sum(shares) * total
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts
