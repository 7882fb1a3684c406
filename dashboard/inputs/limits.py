"""What a visitor may set: nothing that names a file, and nothing that would hold the server for long."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...experiments.recipes.source import Source
from ...spaces.lattice.grid import lattice_shape
from ...systems.base import System
from ...systems.errors import InputError, unknown_name
from ...systems.library.life_cycles.kernel_fields import KernelFields
from ...systems.life_cycle.system import LifeCycleSystem
from ...systems.parameters.fields import ParameterInfo
from ...systems.parameters.keys import Key
from ...systems.places.setup import PlaceSetup
from ...systems.places.system import SystemInPlaces, has_own_link

MOST_SITES = 250_000
MOST_INDIVIDUALS = 2_000_000
_MOST_IN_A_LIFE_CYCLE = 1_000_000_000  # whose generation costs little more as it grows
_MOST_PLACES = 10_000
_MOST_PLACES_WEIGHED = 1000  # by a system's `link`, which may join every pair
_MOST_ENTRIES = 8
_BEYOND_SLIDER = 10
_NOT_OFFERED = (
    *("habitat", "neighbourhoods", "front_only", "collect_every", "layers"),
    *("habitable", "coarsen", "column", "labels", "no_data", "categorical", "threads", "cell_size", "kernel_column"),
)
_NO_FILE_HERE = ("initial", "patches")  # they can name files, but are offered for densities and for a number
_DECIMAL = r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*"
_NUMBER = re.compile(f"{_DECIMAL}(/{_DECIMAL})?")
_WORDS = re.compile(r"[\w -]*")


def adjustable(source: Source) -> dict[str, ParameterInfo]:
    """Return the fields that get a control, the numbers first."""
    own = [name for name in source.fields if source.states_its_rules and source.owner(name) == "system"]
    if issubclass(source.system_type, KernelFields):
        own.remove("kernel_column")  # of a file
    left_out = (*_NOT_OFFERED, *_fixed_by_places(source))
    offered = [
        info
        for name, info in source.fields.items()
        if (name not in left_out or name in own) and (Path not in info.kinds or name in _NO_FILE_HERE)
    ]
    return {info.name: info for info in sorted(offered, key=lambda info: not is_numeric(info))}


def _fixed_by_places(source: Source) -> tuple[str, ...]:
    """A system that brings its own table, graph or map keeps it, because a visitor could not give another."""
    if not issubclass(source.model.setup_type, PlaceSetup):
        return ()
    own = source.system_type.default_places()
    if own.keys() & {"links", "habitat"} or not isinstance(own.get("patches", 1), int):
        return ("area", "patches", "size", "boundary", *(() if "habitat" in own else ("colony_radius", "colony_at")))
    of_patches = ("patches", "remove_patches") if "size" in own and source.system_type.discrete_time else ()
    return ("area", *of_patches) if source.system_type.one_per_patch else of_patches


def most_individuals(system: System) -> int:
    """Return how many individuals a run may start with, or grow to."""
    return _MOST_IN_A_LIFE_CYCLE if isinstance(system, LifeCycleSystem) else MOST_INDIVIDUALS


def is_numeric(info: ParameterInfo) -> bool:
    """Tell whether a field can have a slider."""
    return bool(info.kinds & {int, float}) and info.name != "initial" and not info.choices


def slider_range(info: ParameterInfo) -> tuple[float, float]:
    """Return a field's own slider range, or else one from its bounds and default."""
    if info.slider:
        return info.slider
    size = abs(info.default) if isinstance(info.default, int | float) else 250
    negative = isinstance(info.default, int | float) and info.default < 0
    low = info.bounds.get("ge", info.bounds.get("gt", -4 * size * negative))
    return low, info.bounds.get("le", info.bounds.get("lt", low + max(4 * size * (1 + negative), 1)))


def require_no_files(source: Source, given: Mapping[str, object]) -> None:
    """Refuse any value that could name a file. This must come first: a field's own check would open it."""
    fields = adjustable(source)
    for name, value in given.items():
        if name not in fields:
            if Key.parse(name).name in source.fields:
                raise InputError(f"{name} cannot be set on the dashboard; use a script.")
            raise InputError(unknown_name("parameter", name, fields))
        info = fields[name]
        if type(value) is type(info.default) and value == info.default:
            continue
        if Path in info.kinds and name == "patches":
            if not (isinstance(value, int | str) and re.fullmatch(r" *[0-9]+ *", str(value))):
                raise InputError("patches takes a whole number here, and no table or file.")
        elif Path in info.kinds:
            if not (isinstance(value, dict) and all(map(_is_number, value.values()))):
                raise InputError(f"{name} takes densities here, written as name=0.1,other=0.2.")
        elif info.choices:
            if value not in info.choices:
                raise InputError(unknown_name(name, value, [str(choice) for choice in info.choices]))
        elif not _is_plain(value):
            raise InputError(f"{name} takes numbers or plain words here, and no file; got {value!r}.")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) or (isinstance(value, str) and bool(_NUMBER.fullmatch(value)))


def _is_plain(value: object) -> bool:
    if isinstance(value, dict | list | tuple):
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or _is_number(value) or (isinstance(value, str) and bool(_WORDS.fullmatch(value)))


def modest_system(source: Source, keywords: Mapping[str, object]) -> Any:
    """Return the system that keywords stand for, unless it or its set-up is too large for a shared server."""
    definition = source.define(keywords)
    system, setup = definition.system, definition.setup
    values = vars(setup) | vars(system)
    for name, info in adjustable(source).items():
        _require_modest(info, values[name])
    if len(system.columns) > _MOST_ENTRIES and not source.states_its_rules:
        raise InputError(f"On the dashboard, shares or dispersal may have at most {_MOST_ENTRIES} entries.")
    if source.kind.has_sites and math.prod(shape := lattice_shape(system.lattice, setup.size, False)) > MOST_SITES:
        side = int(MOST_SITES ** (1 / len(shape)) + 1e-6)
        raise InputError(
            f"size: the dashboard shows a {system.lattice} lattice up to a side of {side}; lower it first."
        )
    if isinstance(setup, PlaceSetup):
        _require_modest_places(source, system, setup)
    return system


def _require_modest_places(source: Source, system: SystemInPlaces, setup: PlaceSetup) -> None:
    """What the system has by default is its author's choice, and is always allowed."""
    usual = source.define({})
    most_states = max(_MOST_ENTRIES + 1, len(usual.system.states))
    if len(system.states) > most_states:
        raise InputError(f"On the dashboard, this model may have at most {most_states} states.")
    most_places = _MOST_PLACES_WEIGHED if has_own_link(system) else _MOST_PLACES
    most_places = max(most_places, math.prod(usual.setup.shape(usual.system)))
    if math.prod(setup.shape(system)) > most_places:
        raise InputError(f"The dashboard runs this model in up to {most_places:,} places; lower patches or size.")
    if any(getattr(setup, name) is not None for name in ("area", "patches", "size", "initial")):
        places, most = setup.places(system), most_individuals(system)
        if max(system.extent(places), setup.mean_counts(system, places).sum()) > most:
            raise InputError(
                f"On the dashboard, the whole area and the individuals may each come to {most:,}; "
                "lower area, patches, size or initial."
            )


def _require_modest(info: ParameterInfo, value: object) -> None:
    """A typed rate of a million would make one step take hours."""
    if isinstance(value, tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            _require_modest(info, item)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        top = _BEYOND_SLIDER * max(map(abs, slider_range(info)))
        if abs(value) > top:
            raise InputError(f"{info.name} may be at most {top:g} on the dashboard; a script has no such limit.")
