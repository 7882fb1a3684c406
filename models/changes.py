"""Reading changes as scenarios write them, making them, and writing them down again."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from ..systems.base import Setup, System
from ..systems.errors import InputError, unknown_name
from ..systems.lattice.setup import BY_MAP
from ..systems.names import owner_of
from ..systems.parameters.fields import plain_numbers
from .core.base import EcologyModel
from .core.change_checks import layers_apart, require_changeable, require_same_structure
from .core.changing import require_settable_states
from .kinds.change import Change
from .registry import kind_of

_MAPS = ("states", "habitat", "layers")
_PATCHES = ("remove_patches", "in_patches")


def read_changes(
    given: Sequence[Mapping[str, Any]],
    system: System,
    setup: Setup,
    first_reading: Mapping[str, object] = MappingProxyType({}),
) -> tuple[Change, ...]:
    """Return changes in the order of their times, with their maps read, once each is known to be possible.

    `first_reading` has the run's own `habitable` and `no_data`, which hold for its later files of habitat too.
    """
    for time in (keywords.get("time") for keywords in given):
        if isinstance(time, bool) or not isinstance(time, int | float | np.integer) or time < 0 or time % 1:
            raise InputError(f"changes: each needs a time, a whole number of at least 0; got {time!r}.")
    changes = []
    for keywords in sorted(given, key=lambda keywords: keywords["time"]):
        try:
            rest = {key: value for key, value in keywords.items() if key != "time"}
            change, system = read_change(rest, int(keywords["time"]), system, setup, first_reading)
        except InputError as error:
            raise InputError(f"changes, at time {keywords['time']:g}: {error}") from None
        changes.append(change)
    return tuple(changes)


def read_change(
    keywords: Mapping[str, Any],
    time: int,
    system: System,
    setup: Setup,
    first_reading: Mapping[str, object] = MappingProxyType({}),
) -> tuple[Change, System]:
    """Return one change, and the system that it leads to."""
    fields, layers = layers_apart(keywords, system, setup)
    kind = kind_of(system)
    ours = {
        name: fields.pop(name)
        for name in (*_MAPS, *_PATCHES, "remove", "habitable", *BY_MAP)
        if name in fields and owner_of(name, type(system)) != "system"
    }
    maps = {name: ours[name] for name in _MAPS if name in ours} | ({} if layers is None else {"layers": layers})
    if "habitable" in ours and "habitat" not in maps:
        raise InputError("habitable says which values of a map are habitat. Give that map as habitat.")
    if (how := [name for name in BY_MAP if name in ours]) and len(maps) != 1:
        raise InputError(f"{how[0]} says how to read one map. Give that map, and any other in a change of its own.")
    require_changeable(fields, system, setup)
    require_same_structure(system, system := system.replace(**fields))
    values, parts = system.as_json(), {}
    for name, source in maps.items():
        reading = {keyword: ours[keyword] for keyword in how}
        if name == "habitat":
            inherited = first_reading if isinstance(source, str | Path) else {}
            reading = {**inherited, **reading, **{key: one for key, one in ours.items() if key == "habitable"}}
        parts[name] = kind.read_state(name, source, reading, system, setup)
    if "remove" in ours:
        parts["remove"] = _checked_shares(ours["remove"], kind.removable(system))
    parts |= {name: kind.read_patches(name, ours[name], system, setup) for name in _PATCHES if name in ours}
    if "in_patches" in parts and not (parts["in_patches"] and "remove" in parts):
        raise InputError("in_patches says where to remove. Name at least one patch, and give remove too.")
    return Change(time, {key: values.get(key, plain_numbers(value)) for key, value in fields.items()}, **parts), system


def as_json(change: Change, system: System) -> dict[str, Any]:
    """Return a change that was read, as a record holds it."""
    write = kind_of(system).stored_state
    parts = {
        "states": None if change.states is None else write("states", change.states),
        "habitat": None if change.habitat is None else write("habitat", change.habitat),
        **{name: list(getattr(change, name)) or None for name in _PATCHES},
        "remove": dict(change.remove) or None,
        "layers": {name: layer.packed() for name, layer in change.layers.items()} or None,
    }
    return {"time": change.time, **change.fields, **{name: part for name, part in parts.items() if part is not None}}


def make_change(model: EcologyModel, change: Change) -> dict[str, int]:
    """Make a change now. Return how many newcomers each population got."""
    kind = kind_of(model.system)
    if change.sets_states or change.newcomers:
        require_settable_states(model)
    system = model.system.replace(**change.fields) if change.fields else model.system
    kind.apply(model, system, change)
    return {name: kind.add_newcomers(model, name, share) for name, share in change.newcomers.items()}


def systems_after(changes: Sequence[Change], system: System) -> Iterator[System]:
    """Yield each system that changes lead to."""
    for change in changes:
        if change.fields:
            yield (system := system.replace(**change.fields))


def _checked_shares(given: object, removable: Sequence[str]) -> dict[str, float]:
    shares = plain_numbers(given)
    if not isinstance(shares, dict) or not all(
        isinstance(share, int | float) and 0 <= share <= 1 for share in shares.values()
    ):
        raise InputError(f"remove takes a share from 0 to 1 for each population, by name; got {given!r}.")
    if unknown := shares.keys() - set(removable):
        raise InputError("remove: " + unknown_name("population", unknown.pop(), removable))
    return shares
