"""Maps as short JSON objects, so that the record of a run holds its maps and not paths to them."""

import base64
import math
import zlib
from typing import Any, TypeGuard

import numpy as np

from ..errors import InputError

_KEYS = {"shape", "int8_zlib_base64"}
_FEW_NUMBERS = 1000


def pack(array: np.ndarray) -> dict[str, Any]:
    """Return a map of small whole numbers as its shape and its compressed bytes in row order."""
    data = zlib.compress(np.ascontiguousarray(array, dtype=np.int8).tobytes())
    return {"shape": list(array.shape), "int8_zlib_base64": base64.b64encode(data).decode()}


def is_packed(value: object) -> TypeGuard[dict[str, Any]]:
    """Tell whether a value came from `pack`."""
    return isinstance(value, dict) and value.keys() == _KEYS


def unpack(packed: dict[str, Any]) -> np.ndarray:
    """Return the map that `pack` was given."""
    try:
        shape = tuple(packed["shape"])
        data = zlib.decompressobj().decompress(base64.b64decode(packed["int8_zlib_base64"]), math.prod(shape) + 1)
        return np.frombuffer(data, dtype=np.int8).reshape(shape)
    except (ValueError, TypeError, OverflowError, zlib.error) as error:
        raise InputError(f"the stored map is damaged ({error}).") from None


def pack_numbers(array: np.ndarray) -> object:
    """Return any numbers exactly: as lists if they are few, and otherwise as their compressed bytes."""
    if array.size <= _FEW_NUMBERS and np.isfinite(array).all():
        return array.tolist()
    dtype = "<f8" if array.dtype.kind == "f" else "<i8"
    data = zlib.compress(np.ascontiguousarray(array, dtype=dtype).tobytes(), 1)
    return {"shape": list(array.shape), "type": dtype, "numbers_zlib_base64": base64.b64encode(data).decode()}


def unpack_numbers(value: Any) -> Any:
    """Return the array in what `pack_numbers` compressed, and any other value as it is."""
    if not (isinstance(value, dict) and "numbers_zlib_base64" in value):
        return value
    try:
        shape, dtype = tuple(value["shape"]), {"<f8": np.float64, "<i8": np.int64}[value["type"]]
        data = zlib.decompressobj().decompress(base64.b64decode(value["numbers_zlib_base64"]), 8 * math.prod(shape) + 1)
        return np.frombuffer(data, dtype=value["type"]).astype(dtype).reshape(shape)
    except (KeyError, ValueError, TypeError, OverflowError, zlib.error) as error:
        raise InputError(f"the stored numbers are damaged ({error}).") from None
