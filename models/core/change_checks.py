"""What may be changed in a running model, and how a change is written down."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...systems.base import Setup, System
from ...systems.errors import InputError, unknown_name
from ...systems.names import layer_named, owner_of
from ...systems.parameters.keys import Key
from ...systems.places.counts import require_countable
from ..records.encoding import is_storable

_BY_STATES = ("initial", "habitat", "destroyed")


def require_changeable(fields: Mapping[str, object], system: System, setup: Setup) -> None:
    """Refuse, by name, a keyword that belongs to the set-up."""
    for name in (Key.parse(key).name for key in fields):
        if owner_of(name, type(system), type(setup)) == "setup":
            way_out = "Assign to model.states instead." if name in _BY_STATES else "Build a new model."
            raise InputError(f"{name} cannot be changed in a running model. {way_out}")


def layers_apart(keywords: Mapping[str, Any], system: System, setup: Setup) -> tuple[dict[str, Any], Any]:
    """Return a change's other keywords, and its new layers, given as `layers` or as "layers[rain]"; or None."""
    others, layers = dict(keywords), None
    if owner_of("layers", type(system), type(setup)) == "setup":
        layers = others.pop("layers", None)
    for key in list(others):
        if name := layer_named(key, type(system), type(setup)):
            layers = {**(layers or {}), name: others.pop(key)}
    return others, layers


def require_same_structure(old: System, new: object) -> None:
    """Refuse, by name, a change that the model's state could not follow."""
    if not isinstance(new, System) or type(new) is not type(old):
        raise InputError(f"system must be a {type(old).__name__}, such as model.system.replace(...); got {new!r}.")
    for name, value in old.fixed_in_a_run.items():
        if new.fixed_in_a_run.get(name) != value:
            raise InputError(f"{name} is part of the model's structure, and cannot be changed. Build a new model.")


def changed_fields(old: System, new: System) -> list[tuple[str, object, object]]:
    """Return (name, before, after) for each field that differs."""
    pairs = (
        (name, _plain(old, name), _plain(new, name))
        for name in type(old).model_fields
        if vars(old)[name] is not vars(new)[name]
    )
    return [(name, before, after) for name, before, after in pairs if not _same(before, after)]


def _same(one: object, other: object) -> bool:
    return np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other  # pyright: ignore


def _plain(system: System, name: str) -> object:
    """Return a field's value in a form that a checkpoint can hold."""
    if is_storable(value := getattr(system, name)):
        return value
    try:
        return system.model_dump(mode="json", include={name})[name]
    except ValueError:
        return repr(value)


def checked_counts(given: Any, columns: Sequence[str], present: np.ndarray) -> np.ndarray:
    """Return a count for each column, from a sequence of them or from some by name."""
    if hasattr(given, "keys"):
        for name in set(given.keys()) - set(columns):
            raise InputError("states: " + unknown_name("column", name, columns))
        given = [given.get(column, count) for column, count in zip(columns, present.tolist(), strict=True)]
    try:
        counts = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        counts = np.array(np.nan)
    if counts.shape != present.shape or not (np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts))).all():
        raise InputError(f"states must be a whole number, at least 0, for each of {', '.join(columns)}; got {given!r}.")
    require_countable(counts.sum(), "The population", "Use fewer.")
    return counts.astype(np.int64)
