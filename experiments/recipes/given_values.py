"""Values that a class of the user's works on, stored so that it gets them back as they were given."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...systems.parameters.fields import plain_numbers
from ...systems.parameters.packed_arrays import is_packed, unpack


def as_given(value: Any, whole_paths: bool = True) -> Any:
    """Return a value as JSON holds it, if it can. An array stays known as one, and a file gets its whole path."""
    if isinstance(value, Mapping):
        return {name: as_given(item, whole_paths) for name, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return {"array": np.where(np.isnan(value), np.array(None), value).tolist(), "dtype": value.dtype.name}
    if whole_paths and is_file(value) and (file := Path(str(value))).exists():
        return str(file.resolve())
    return plain_numbers(value)


def restored(value: Any) -> Any:
    """Return a stored value with its arrays and maps as arrays again."""
    if is_packed(value):
        return unpack(value).copy()
    if isinstance(value, dict) and value.keys() == {"array", "dtype"}:
        return np.array(value["array"], dtype=value["dtype"])
    if isinstance(value, dict) and any(isinstance(item, dict) and "dtype" in item for item in value.values()):
        return {name: restored(item) for name, item in value.items()}
    return value


def is_file(given: Any) -> bool:
    """Tell whether a value is the name of a file."""
    return isinstance(given, Path) or (isinstance(given, str) and Path(given).suffix[1:2].isalpha())


def is_json(value: object) -> bool:
    """Tell whether JSON can hold a value."""
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_json(item) for key, item in value.items())
    if isinstance(value, list):
        return all(map(is_json, value))
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, str | int | None)


def is_same(one: Any, other: Any) -> bool:
    """Tell whether two values of any keyword are equal."""
    if one is other or type(one) is not type(other):
        return one is other
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=one.dtype.kind == other.dtype.kind == "f")
    return bool(one.equals(other) if hasattr(one, "equals") else one == other)
