"""A set-up's maps together: read, lined up and coarsened."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ..errors import InputError, warn
from ..lattice.geometry import dimensions
from ..lattice.georeference import Georeference
from ..lattice.layers import Layer
from ..lattice.setup import LatticeSetup
from ..lattice.system import LatticeSystem
from ..tables.raw_grid import RawGrid
from .any_map import MapSource
from .coarsening import coarsened, habitat_by_majority, mean_of_data, state_by_majority
from .layers import require_known_layers
from .maps import habitat_map, number_map, state_map
from .rasters import same_system

_RULES = {"habitat": habitat_by_majority, "initial": state_by_majority, "states": state_by_majority}
_SHIFT_ALLOWED = 0.01  # of a site's side: text files round their coordinates


class _Map(NamedTuple):
    name: str
    cells: np.ndarray | Layer
    place: Georeference | None


class _Extent(NamedTuple):
    name: str
    shape: tuple[int, ...]
    place: Georeference | None


def with_maps_read(system: LatticeSystem, setup: LatticeSetup) -> LatticeSetup:
    """Return the set-up with arrays and layers in place of its sources.

    `habitable`, `coarsen` and `column` are used up, so that reading it again changes nothing.
    """
    if setup.coarsen == setup.coarsened > 1 and "size" in setup.model_fields_set:
        setup = setup.replace(coarsen=1)  # said again, beside the parameters of a run that has done it
    maps = [_caught_up(one, setup) for one in _maps_of(system, setup)]
    _require_use(setup, bool(maps))
    extents = [_Extent(one.name, one.cells.shape, one.place) for one in maps]
    if setup.georeference:  # that of the maps which were read before
        extents = [one._replace(place=one.place or setup.georeference) for one in extents]
    placed = next((one for one in extents if one.place), None)
    for extent in extents:
        _require_lined_up(extent, placed or extents[0])
    read = {one.name: _coarser(one, setup.coarsen).cells for one in maps}
    changes: dict[str, object] = {name: read[name] for name in ("habitat", "initial") if name in read}
    if setup.layers:
        changes["layers"] = {name: _layer(name, read.get(f"layers, {name}", one)) for name, one in setup.layers.items()}
    place = placed.place.coarser(setup.coarsen) if placed and placed.place else setup.georeference
    used = {"habitable": None, "coarsen": 1, "column": None, "coarsened": setup.coarsened * setup.coarsen}
    return setup.replace(**changes, **used, georeference=place)


def later_states(source: MapSource, system: LatticeSystem, setup: LatticeSetup) -> np.ndarray:
    """Return the states for a running model, from a map at its own resolution or at that of its first maps."""
    with _named("states"):
        found = _on_lattice("states", state_map(source, system), system)
    return np.asarray(_fitted(found, system, setup))


def later_layers(
    given: Mapping[str, Layer | MapSource], system: LatticeSystem, setup: LatticeSetup
) -> dict[str, Layer]:
    """Return new layers for a running model, likewise."""
    maps = {one.name: _fitted(one, system, setup) for one in _layer_maps(given, system, setup)}
    return {name: _layer(name, maps.get(f"layers, {name}", one)) for name, one in given.items()}


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _maps_of(system: LatticeSystem, setup: LatticeSetup) -> list[_Map]:
    maps = []
    if setup.habitat is not None:
        with _named("habitat"):
            grid = habitat_map(setup.habitat, setup.habitable, setup.column_for("habitat"))
            maps.append(_on_lattice("habitat", grid, system))
    if isinstance(setup.initial, MapSource):
        with _named("initial"):
            maps.append(_on_lattice("initial", state_map(setup.initial, system, setup.column_for("initial")), system))
    return [*maps, *_layer_maps(setup.layers or {}, system, setup)]


def _layer_maps(given: Mapping[str, Layer | MapSource], system: LatticeSystem, setup: LatticeSetup) -> list[_Map]:
    require_known_layers(given, system)
    maps = []
    for layer, source in given.items():
        with _named(name := f"layers, {layer}"):
            if not isinstance(source, Layer):
                maps.append(_on_lattice(name, number_map(source, setup.column_for(layer)), system))
            elif source.shape:
                maps.append(_Map(name, source, None))
    return maps


def _on_lattice(name: str, grid: RawGrid, system: LatticeSystem) -> _Map:
    axes, values = dimensions(system.lattice), grid.values
    if axes == 1 and values.ndim == 2 and 1 in values.shape:
        return _Map(name, values.reshape(-1), None)
    if values.ndim != axes:
        raise InputError(f"the {system.lattice} lattice needs a map with {axes} axes; got shape {values.shape}.")
    return _Map(name, values, grid.georeference)


def _layer(name: str, cells: object) -> Layer:
    with _named(f"layers, {name}"):
        return cells if isinstance(cells, Layer) else Layer.of(np.asarray(cells), may_keep=True)


def _require_use(setup: LatticeSetup, has_maps: bool) -> None:
    if setup.habitable is not None and setup.habitat is None:
        raise InputError("habitable says which values of a map are habitat. Give that map as habitat.")
    if not has_maps and (setup.coarsen > 1 or setup.column is not None):
        raise InputError("coarsen and column say how to read a map. Give one as habitat, initial or a layer.")
    known = ["habitat", "initial", *(setup.layers or ())]
    if isinstance(setup.column, dict) and (unknown := setup.column.keys() - set(known)):
        raise InputError(f"column: there is no map {unknown.pop()!r}. Allowed: {', '.join(known)}.")


def _coarser(one: _Map, factor: int) -> _Map:
    if factor == 1:
        return one
    values = one.cells.array(one.cells.shape) if isinstance(one.cells, Layer) else one.cells
    with _named(one.name):
        cells = coarsened(values, factor, _RULES.get(one.name, mean_of_data))
    return _Map(one.name, cells, one.place and one.place.coarser(factor))


def _sides(setup: LatticeSetup, axes: int) -> tuple[int, ...]:
    return setup.size if isinstance(setup.size, tuple) else (setup.size,) * axes


def _caught_up(one: _Map, setup: LatticeSetup) -> _Map:
    """Coarsen a new map as the set-up's first maps were, if that is what gives it the lattice's shape."""
    coarse = tuple(side // setup.coarsened for side in one.cells.shape)
    fits = "size" in setup.model_fields_set and coarse == _sides(setup, len(coarse))
    return _coarser(one, setup.coarsened) if fits else one


def _fitted(one: _Map, system: LatticeSystem, setup: LatticeSetup) -> np.ndarray | Layer:
    one = _caught_up(one, setup)
    lattice = _Extent("the lattice", _sides(setup, dimensions(system.lattice)), setup.georeference)
    _require_lined_up(_Extent(one.name, one.cells.shape, one.place), lattice)
    return one.cells


def _require_lined_up(one: _Extent, other: _Extent) -> None:
    if one.shape == other.shape and (not (one.place and other.place) or _coincide(one.place, other.place, one.shape)):
        return
    message = (
        f"{one.name}: the map has {_described(one)}, but {other.name} has {_described(other)}. "
        "Maps must share one shape and one place: crop or resample them to one grid."
    )
    if one.shape != other.shape or one.name not in ("initial", "states"):
        raise InputError(message)
    warn(f"{message} The states are used site by site.")  # programs of earlier releases may rely on that


def _coincide(one: Georeference, other: Georeference, shape: tuple[int, ...]) -> bool:
    a, b, _, d, e, _ = one.transform
    shift = np.abs(np.subtract(one.corners(shape), other.corners(shape))).max()
    return shift <= _SHIFT_ALLOWED * min(np.hypot(a, d), np.hypot(b, e)) and same_system(one.crs, other.crs)


def _described(extent: _Extent) -> str:
    if not extent.place or len(extent.shape) != 2:
        return f"shape {extent.shape}"
    xs, ys = zip(*extent.place.corners(extent.shape), strict=True)
    system = f" in {found[1]}" if (found := re.search(r'"([^"]*)"', extent.place.crs)) else ""
    return f"shape {extent.shape} over x {min(xs):.10g} to {max(xs):.10g}, y {min(ys):.10g} to {max(ys):.10g}{system}"
