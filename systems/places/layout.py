"""Laying out the places that a set-up describes."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..lattice.layers import Layer
from ..lattice.system import environment_of
from ..memory import require_memory
from .link_table import LinkTable
from .linking import by_link_method, nearest_neighbours
from .links import Links
from .patch_table import PatchTable
from .places import Places
from .system import SystemInPlaces, has_own_link

DEFAULT_AREA = 1000.0
_BYTES_PER_PLACE = 80
_BYTES_PER_LINKED_PLACE = 400  # with an engine's tables, and a cell's links while they are made


class Cells(NamedTuple):
    """The cells of a line or a grid: how many along each axis, their length along each, and whether edges join."""

    shape: tuple[int, ...]
    sides: tuple[float, ...]
    periodic: bool


def shape_of(layout: Cells | PatchTable) -> tuple[int, ...]:
    """Return the places' shape, once they are known to fit in memory."""
    shape = layout.shape if isinstance(layout, Cells) else (layout.count,)
    _require_room(math.prod(shape), _BYTES_PER_PLACE)
    return shape


def _require_room(places: int, bytes_each: int) -> None:
    require_memory(bytes_each * float(places), f"{places:,} places", "Use fewer.")


def laid_out(
    system: SystemInPlaces,
    layout: Cells | PatchTable,
    area: float | None,
    habitat: np.ndarray,
    layers: Mapping[str, Layer],
    links: LinkTable | None,
    is_linked: bool,
) -> Places:
    """Return the places, with their areas and layers, and with their links if those are wanted."""
    _require_room(len(habitat), _BYTES_PER_LINKED_PLACE * is_linked)
    if not habitat.any():
        raise InputError("habitat and remove_patches leave no habitable place; at least one is needed.")
    count, no_links = len(habitat), Links(habitat)
    if isinstance(layout, Cells):
        areas = np.full(count, area or math.prod(layout.sides), dtype=float)
        places = Places(layout.shape, areas, {}, no_links, cell_sides=layout.sides, periodic=layout.periodic)
        listed = {}
    else:
        columns, usual = layout.columns, 1.0 if system.one_per_patch else DEFAULT_AREA
        areas = columns["area"] if "area" in columns else np.full(count, area or usual, dtype=float)
        positions = np.column_stack([columns["x"], columns.get("y", np.zeros(count))]) if "x" in columns else None
        places = Places((count,), areas, {}, no_links, layout.names, positions)
        listed = {name: columns[heading] for name in environment_of(system) if (heading := layout.heading_of(name))}
    values = {name: np.full(count, value) for name, value in environment_of(system).items()} | listed
    values |= {name: np.array(layer.doubles(places.shape), dtype=float).ravel() for name, layer in layers.items()}
    for name, layer in values.items():
        for place in np.flatnonzero(~np.isfinite(layer) & habitat)[:1].tolist():
            raise InputError(
                f"layers, {name}: {places.name_of(place)} has no number. Give it one, or leave it out of the habitat."
            )
    places = dataclasses.replace(places, layers={name: np.nan_to_num(one) for name, one in values.items()})
    return dataclasses.replace(places, links=_links(system, places, links)) if is_linked else places


def _links(system: SystemInPlaces, places: Places, listed: LinkTable | None) -> Links:
    if listed is not None:
        _warn_of_idle_fields(system)
        numbers = listed.among(places.names, len(places))
        return Links.of(places.habitat, numbers[listed.sources], numbers[listed.targets], listed.weights)
    if len(places) == 1:
        return places.links
    if has_own_link(system):
        return by_link_method(system, places)
    if places.cell_sides:
        return nearest_neighbours(places.shape, places.habitat, places.periodic)
    return Links(places.habitat, even=1 / (len(places) - 1))


def _warn_of_idle_fields(system: SystemInPlaces) -> None:
    """Someone who has set a field that `link` reads expects the weights to follow it."""
    fields, code = type(system).model_fields, getattr(type(system).link, "__code__", None)
    for name in fields.keys() & set(code.co_names if code else ()):
        if not np.array_equal(getattr(system, name), fields[name].default):
            warn(f"links takes the place of {type(system).__name__}.link, so {name} has no effect on the weights.")
