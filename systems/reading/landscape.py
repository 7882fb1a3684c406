"""A set-up's maps together: read, lined up and coarsened."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple, cast

import numpy as np

from ..base import System
from ..errors import InputError, warn
from ..lattice.geometry import dimensions
from ..lattice.georeference import SOME_DEGREES, Georeference
from ..lattice.layers import Layer
from ..lattice.setup import BY_MAP, LatticeSetup
from ..lattice.system import LatticeSystem
from ..tables.files.projections import same_system
from ..tables.map_options import MapOptions
from ..tables.raw_grid import RawGrid
from .any_map import MapSource, is_table_file
from .coarsening import coarsened, habitat_by_majority, state_by_majority
from .ground import warn_unless_square
from .layers import coarsened_layer, require_known_layers
from .maps import habitat_map, number_map, state_map

_RULES = {"habitat": habitat_by_majority, "initial": state_by_majority, "states": state_by_majority}
_SHIFT_ALLOWED = 0.1  # of a site's side: text files round their coordinates


class _Map(NamedTuple):
    name: str
    cells: np.ndarray | Layer
    place: Georeference | None
    grid: RawGrid | None = None  # as it was read, for what its file says of it


class _Extent(NamedTuple):
    name: str
    shape: tuple[int, ...]
    place: Georeference | None


def with_maps_read(system: System, setup: LatticeSetup, lattice: str | None = None) -> LatticeSetup:
    """Return the set-up with arrays and layers in place of its sources.

    The keywords that say how to read them are used up, so that reading it again changes nothing. Only `categorical` and
    the layers' `no_data` stay, for layers that come later. `lattice` is the kind, for a system that has none.
    """
    lattice = lattice or cast("LatticeSystem", system).lattice
    if setup.coarsen == setup.coarsened > 1 and "size" in setup.model_fields_set:
        setup = setup.replace(coarsen=1)  # said again, beside the parameters of a run that has done it
    require_known_layers(setup.categorical or (), system, "categorical")
    maps = [_caught_up(one, setup) for one in _maps_of(system, setup, lattice)]
    _require_use(setup, bool(maps))
    extents = [_Extent(one.name, one.cells.shape, one.place) for one in maps]
    if setup.georeference:  # that of the maps which were read before
        extents = [one._replace(place=one.place or setup.georeference) for one in extents]
    placed = min((one for one in extents if one.place), key=_vagueness, default=None)
    for extent in extents:
        _require_lined_up(extent, placed or extents[0])
    if not setup.georeference and (first := next((one for one in maps if one.place), None)) and first.grid:
        warn_unless_square(first.grid.origin, first.place, first.cells.shape)
    read = {one.name: _coarser(one, setup.coarsen, setup).cells for one in maps}
    changes: dict[str, object] = {name: read[name] for name in ("habitat", "initial") if name in read}
    if setup.layers:
        changes["layers"] = _layers(setup.layers, read)
    place = placed.place.coarser(setup.coarsen) if placed and placed.place else setup.georeference
    used = {"habitable": None, "coarsen": 1, **dict.fromkeys(BY_MAP), "coarsened": setup.coarsened * setup.coarsen}
    used["no_data"] = no_data_of_layers(setup, setup.layers or ())
    return setup.replace(**changes, **used, georeference=place)


def no_data_of_layers(setup: LatticeSetup, layers: Iterable[str]) -> dict[str, str] | None:
    """Return `no_data` as it applies to some layers, by name."""
    return {name: codes for name in layers if (codes := setup.for_map("no_data", name))} or None


def later_states(source: MapSource, system: LatticeSystem, setup: LatticeSetup) -> np.ndarray:
    """Return the states for a running model, from a map at its own resolution or at that of its first maps."""
    with _named("states"):
        found = _on_lattice("states", state_map(source, system), system.lattice)
    return np.asarray(_fitted(found, system.lattice, setup))


def later_layers(
    given: Mapping[str, Layer | MapSource], system: System, setup: LatticeSetup, lattice: str
) -> dict[str, Layer]:
    """Return new layers for a running model, likewise."""
    maps = {one.name: _fitted(one, lattice, setup) for one in _layer_maps(given, system, setup, lattice)}
    return _layers(given, maps)


@contextmanager
def _named(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _options(setup: LatticeSetup, name: str) -> MapOptions:
    return MapOptions(*(setup.for_map(keyword, name) for keyword in MapOptions._fields))


def _maps_of(system: System, setup: LatticeSetup, lattice: str) -> list[_Map]:
    maps = []
    if setup.habitat is not None:
        with _named("habitat"):
            grid = habitat_map(setup.habitat, setup.habitable, _options(setup, "habitat"))
            maps.append(_on_lattice("habitat", grid, lattice))
    if isinstance(setup.initial, MapSource):
        with _named("initial"):
            grid = state_map(setup.initial, cast("LatticeSystem", system), _options(setup, "initial"))
            maps.append(_on_lattice("initial", grid, lattice))
    return [*maps, *_layer_maps(setup.layers or {}, system, setup, lattice)]


def _layer_maps(
    given: Mapping[str, Layer | MapSource], system: System, setup: LatticeSetup, lattice: str
) -> list[_Map]:
    require_known_layers(given, system)
    maps = []
    for layer, source in given.items():
        with _named(name := f"layers, {layer}"):
            if not isinstance(source, Layer):
                maps.append(_on_lattice(name, number_map(source, _options(setup, layer)), lattice))
            elif source.shape:
                maps.append(_Map(name, source, None))
    return maps


def _on_lattice(name: str, grid: RawGrid, lattice: str) -> _Map:
    axes, values = dimensions(lattice), grid.values
    if axes == 1 and values.ndim == 2 and 1 in values.shape:
        return _Map(name, values.reshape(-1), None, grid)
    if values.ndim != axes:
        raise InputError(f"the {lattice} lattice needs a map with {axes} axes; got shape {values.shape}.")
    return _Map(name, values, grid.georeference, grid)


def _layers(given: Mapping[str, Layer | MapSource], read: Mapping[str, np.ndarray | Layer]) -> dict[str, Layer]:
    layers = {}
    for name, source in given.items():
        with _named(key := f"layers, {name}"):
            cells = read.get(key, source)
            if isinstance(cells, np.ndarray):
                is_users = isinstance(source, np.ndarray) and np.may_share_memory(cells, source)
                cells = Layer.of(cells, may_keep=not is_users)
            layers[name] = cells
    return layers


def _require_use(setup: LatticeSetup, has_maps: bool) -> None:
    if setup.habitable is not None and setup.habitat is None:
        raise InputError("habitable says which values of a map are habitat. Give that map as habitat.")
    given = {keyword: value for keyword in BY_MAP if (value := getattr(setup, keyword)) is not None}
    if isinstance(setup.no_data, dict) and setup.no_data.keys() <= (setup.layers or {}).keys():
        del given["no_data"]  # a layer that is one number now may be a map later
    if not has_maps and (setup.coarsen > 1 or given):
        keyword = next(iter(given), "coarsen")
        raise InputError(f"{keyword} says how to read a map. Give one as habitat, initial or a layer.")
    sources = {"habitat": setup.habitat, "initial": setup.initial, **(setup.layers or {})}
    for keyword, value in given.items():
        if isinstance(value, dict) and (unknown := value.keys() - sources.keys()):
            raise InputError(f"{keyword}: there is no map {unknown.pop()!r}. Allowed: {', '.join(sources)}.")
    labelled = [source for name, source in sources.items() if setup.for_map("labels", name)]
    if labelled and not any(map(is_table_file, labelled)):
        warn("labels has no effect: it is for grids in text files and workbooks.")


def _coarser(one: _Map, factor: int, setup: LatticeSetup) -> _Map:
    if factor == 1:
        return one
    values = one.cells.array(one.cells.shape) if isinstance(one.cells, Layer) else one.cells
    with _named(one.name):
        if one.name in _RULES:
            cells = coarsened(values, factor, _RULES[one.name])
        else:
            layer, grid = one.name.removeprefix("layers, "), (one.grid or RawGrid(values))._replace(values=values)
            cells = coarsened_layer(layer, grid, factor, (setup.categorical or {}).get(layer))
    return one._replace(cells=cells, place=one.place and one.place.coarser(factor))


def _vagueness(extent: _Extent) -> bool:
    return extent.place is not None and extent.place.crs in ("", SOME_DEGREES)


def _sides(setup: LatticeSetup, axes: int) -> tuple[int, ...]:
    return setup.size if isinstance(setup.size, tuple) else (setup.size,) * axes


def _caught_up(one: _Map, setup: LatticeSetup) -> _Map:
    """Coarsen a new map as the set-up's first maps were, if that is what gives it the lattice's shape."""
    coarse = tuple(side // setup.coarsened for side in one.cells.shape)
    fits = "size" in setup.model_fields_set and coarse == _sides(setup, len(coarse))
    return _coarser(one, setup.coarsened, setup) if fits else one


def _fitted(one: _Map, lattice: str, setup: LatticeSetup) -> np.ndarray | Layer:
    one = _caught_up(one, setup)
    whole = _Extent("the lattice", _sides(setup, dimensions(lattice)), setup.georeference)
    _require_lined_up(_Extent(one.name, one.cells.shape, one.place), whole)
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
