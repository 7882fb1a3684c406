"""Parameters that take one number for all patches or species, or one for each."""

from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from .fields import Rate

Rates = Rate | tuple[Rate, ...]
RateMatrix = Rate | tuple[tuple[Rate, ...], ...]
Initial = Rates | dict[str, Rate] | None


def spread(name: str, value: Any, shape: tuple[int, ...], each: str) -> np.ndarray:
    """Return a parameter as an array of the given shape, or say why it cannot be."""
    if not isinstance(value, tuple):
        return np.full(shape, float(value))
    if len(value) != shape[0] or (len(shape) > 1 and any(len(row) != shape[1] for row in value)):
        wanted = f"{shape[0]} numbers" if len(shape) == 1 else f"a {shape[0]} × {shape[1]} matrix"
        raise InputError(f"{name} must be one number, or {wanted} for the {shape[0]} {each}; got {value!r}.")
    return np.array(value, dtype=float)


def by_column(given: Any, columns: tuple[str, ...], each: str) -> np.ndarray:
    """Return initial densities from one number, a sequence, or a mapping by column name (the others are then 0)."""
    if hasattr(given, "keys"):
        for name in set(given.keys()) - set(columns):
            raise InputError("initial: " + unknown_name("column", name, columns))
        given = [given.get(column, 0.0) for column in columns]
    densities = spread("initial", tuple(given) if np.ndim(given) else given, (len(columns),), each)
    if not (np.isfinite(densities) & (densities >= 0)).all():
        raise InputError(f"initial densities must be finite numbers, at least 0; got {given!r}.")
    return densities
