"""What the varied values of a sweep are called in its tables and figures. A map is known by its file's name."""

import hashlib
import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...systems.errors import warn
from ..recipes.given_values import is_file

_LONGEST = 200  # characters of JSON; a longer value is numbered


def canonical(value: Any) -> str:
    """Return JSON in which equal values are equal text."""
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


def digest(value: Any) -> str:
    """Return a short name that depends on a value alone."""
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:20]


def labels_of(name: str, given: Sequence[Any], read: Sequence[Any], known: Mapping[str, str]) -> dict[str, str]:
    """Return by digest the labels of those values of a parameter that do not speak for themselves.

    Args:
        name: The parameter.
        given: Its values as the user gave them.
        read: The same as JSON holds them, with the contents of files in place of their names.
        known: The labels that a record brought.
    """
    bulky, sources = {}, defaultdict(list)
    for one, value in zip(given, read, strict=True):
        if isinstance(value, list | dict):
            bulky[key := digest(value)] = one, value
            sources[key].append(one)
    short = Counter(_files(one, whole_paths=False) for one, _ in bulky.values())
    labels = {}
    for place, (key, (one, value)) in enumerate(bulky.items(), 1):
        if _files(one, whole_paths=False):
            whole_paths = short[_files(one, whole_paths=False)] > 1
            alike = dict.fromkeys(filter(None, (_files(other, whole_paths) for other in sources[key])))
            labels[key] = " = ".join(alike)
            if len(alike) > 1:
                warn(f"{name}: {' and '.join(alike)} give the same values, so they count as one.")
        elif key in known:
            labels[key] = known[key]
        elif "base64" in (text := json.dumps(value)):
            labels[key] = f"map {place}"
        elif len(text) > _LONGEST:
            labels[key] = f"{name} {place}"
    return labels


def _files(given: Any, whole_paths: bool) -> str:
    """Return the name of the file that a value was read from, or the names of several, or ""."""
    if isinstance(given, Mapping):
        if not any(map(is_file, given.values())) or not all(
            isinstance(one, str | Path | int | float) for one in given.values()
        ):
            return ""
        return ", ".join(f"{key}={_files(one, whole_paths) or one}" for key, one in given.items())
    return "" if not is_file(given) else str(given) if whole_paths else Path(given).name
