"""Maps as short JSON objects, so that the record of a run holds its maps and not paths to them."""

import base64
import math
import zlib
from typing import Any, TypeGuard

import numpy as np

from ..errors import InputError

_KEYS = {"shape", "int8_zlib_base64"}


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
