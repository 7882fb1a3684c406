"""What the engines share whose whole state is a few counts."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..systems.errors import InputError


def checked_counts(saved: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Return saved counts, once they are known to be whole, not negative, and of the right shape."""
    if saved.shape != shape or saved.dtype.kind != "i" or (saved < 0).any():
        raise InputError("the counts do not fit the model.")
    return saved.astype(np.int64)


class CountEngine:
    """An engine whose columns are counts over a fixed size."""

    def __init__(self, columns: Sequence[str], counts: np.ndarray, size: float) -> None:
        self._columns, self.counts, self._size = columns, counts, size

    @property
    def states(self) -> np.ndarray:
        return self.counts[: len(self._columns)].copy()

    def set_states(self, states: np.ndarray) -> None:
        self.counts = states.copy()

    def observe(self) -> dict[str, float]:
        counts, size = self.counts.tolist(), self._size
        return {name: counts[place] / size for place, name in enumerate(self._columns)}

    def snapshot(self) -> dict[str, np.ndarray]:
        return {"counts": self.counts.copy()}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.counts = checked_counts(arrays["counts"], self.counts.shape)
