"""Keeping a large map within memory."""

import math
from collections.abc import Iterator
from pathlib import Path

from ..memory import require_memory

SMALLER_MAP = "Crop it, or resample it to larger cells, before it is read."
_SITES_IN_A_BAND = 2**20


def bands(shape: tuple[int, ...], multiple_of: int = 1) -> Iterator[slice]:
    """Yield runs of rows, so that the work on a map never copies it whole."""
    rows = max(_SITES_IN_A_BAND // max(math.prod(shape[1:]), 1) // multiple_of, 1) * multiple_of
    for start in range(0, shape[0], rows):
        yield slice(start, min(start + rows, shape[0]))


def require_room(path: Path, shape: tuple[int, ...], bytes_per_value: int) -> None:
    """Refuse a map whose values, no-data mask and codes would not fit in memory."""
    sides = " × ".join(f"{side:,}" for side in shape)
    require_memory(math.prod(shape) * (bytes_per_value + 2), f"{path}, with {sides} sites,", SMALLER_MAP)
