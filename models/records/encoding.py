"""Plain Python values as JSON, with their tuples, dicts and arrays told apart."""

from typing import Any

import numpy as np

from ...systems.errors import InputError


def is_storable(value: object) -> bool:
    """Tell whether `encoded` takes a value."""
    try:
        encoded(value, "")
    except InputError:
        return False
    return True


def encoded(value: Any, what: str) -> Any:
    """Return a value as JSON holds it. `what` names it in the error."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is list:
        return [encoded(item, what) for item in value]
    if type(value) is tuple:
        return {"tuple": encoded(list(value), what)}
    if type(value) is dict:
        return {"dict": encoded(list(value.items()), what)}
    if type(value) is np.ndarray and value.dtype.kind in "biuf":
        return {"array": value.ravel().tolist(), "shape": value.shape, "dtype": value.dtype.name}
    raise InputError(
        f"Cannot save {what}: it holds a {type(value).__name__}. "
        "A checkpoint holds numbers, text, lists, tuples, dicts and numeric arrays."
    )


def decoded(value: Any) -> Any:
    """Return the value that `encoded` was given."""
    if isinstance(value, list):
        return [decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"], dtype=value["dtype"]).reshape(value["shape"])
    return tuple(decoded(value["tuple"])) if "tuple" in value else dict(decoded(value["dict"]))
