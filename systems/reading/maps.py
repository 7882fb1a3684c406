"""What the cells of a map mean: habitat, a state, or a layer's number."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError, unknown_name, warn
from ..lattice.geometry import DESTROYED
from ..lattice.habitable import Habitable
from ..lattice.system import LatticeSystem
from ..palette import DESTROYED_COLOUR, state_colours
from ..tables.raw_grid import RawGrid
from .any_map import NO_DATA_WORDS, MapSource, first_cell, folded, has_data, is_picture, is_raster, number_in, read_map
from .bands import bands
from .pictures import greys_as_colours
from .rasters import read_raster

_HABITAT = {"habitable": 1, "true": 1, "yes": 1, "destroyed": 0, "false": 0, "no": 0}
_USE_HABITABLE = ' To say which values are habitat, give habitable, such as habitable=[41, 42] or habitable=">=0.5".'
_UNKNOWN = -2
_MOST_LISTED = 12


def habitat_map(source: MapSource, habitable: str | None = None, column: str | None = None) -> RawGrid:
    """Return 1 for each habitable site, and 0 for each site that is destroyed or has no data."""
    if habitable is None:
        grid = _coded(source, _HABITAT, {"#FFFFFF": 1, "#000000": 0}, column, _USE_HABITABLE)
        np.maximum(grid.values, 0, out=grid.values)
        return grid
    rule = Habitable.parse(habitable)
    if is_raster(source):
        unseen = set(rule.classes)
        grid = read_raster(source, column, lambda rows: _habitat_in(rows, slice(None), rule, None, unseen))
        if grid.values.any() and not unseen:  # otherwise it is read again, to say what it does hold
            return RawGrid(grid.values, georeference=grid.georeference)
    grid = _read(source, [name for name in rule.classes if np.isnan(number_in(name))], column)
    if isinstance(source, np.ndarray) and source.dtype == np.int8 and 0 <= source.min() <= source.max() <= 1:
        warn("habitable is applied to a map of 0 and 1. A stored run keeps only those; give the original map again.")
    return RawGrid(_chosen(grid, rule, habitable), georeference=grid.georeference)


def state_map(source: MapSource, system: LatticeSystem, column: str | None = None) -> RawGrid:
    """Return each site's state as its number, or `DESTROYED`."""
    legend = {state: code for code, state in enumerate(system.states)} | {"destroyed": DESTROYED}
    colours = list(state_colours(system.states).values())
    by_colour = {colour.upper(): code for code, colour in enumerate(colours) if colours.count(colour) == 1}
    return _coded(source, legend, by_colour | {DESTROYED_COLOUR: DESTROYED}, column)


def number_map(source: MapSource, column: str | None = None) -> RawGrid:
    """Return each site's number, with NaN where it has no data."""
    grid = read_raster(source, column, for_layer=True) if is_raster(source) else _read(source, [], column)
    if grid.names and is_picture(source):
        raise InputError(f"{source} is in colour, which gives no one number for a site. Save it in shades of grey.")
    values = _looked_up(grid, _numbers_of_names(grid)) if grid.names else grid.values
    if grid.missing is not None and grid.missing.any():
        is_ours = values.flags.writeable and isinstance(source, Path)
        values = values.astype(np.result_type(values, np.float32), copy=not is_ours)
        values[grid.missing] = np.nan
    return RawGrid(values, georeference=grid.georeference)


def _read(source: MapSource, known_words: list[str], column: str | None) -> RawGrid:
    grid = read_map(source, known_words, column)
    if not (grid.values.ndim and grid.values.size):
        raise InputError(f"{grid.origin} has no rows of sites; its shape is {grid.values.shape}.")
    return grid


def _looked_up(grid: RawGrid, meanings: np.ndarray, rows: slice = slice(None)) -> np.ndarray:
    return meanings.take(grid.values[rows], mode="clip")  # a site without data may hold any index


def _numbers_of_names(grid: RawGrid) -> np.ndarray:
    numbers = np.array([number_in(name) for name in grid.names])
    for rows in bands(grid.values.shape):
        if (words := _looked_up(grid, np.isnan(numbers), rows) & has_data(grid, rows)).any():
            place, cell = first_cell(grid, words, rows.start)
            raise InputError(f"{place}: {cell!r} is not a number. Write NA for no data.")
    return numbers


def _coded(
    source: MapSource, legend: Mapping[str, int], colours: Mapping[str, int], column: str | None, hint: str = ""
) -> RawGrid:
    """Read names in any letter case, numbers, the colours of the project's own pictures, or dark greys as numbers."""
    highest = max(legend.values())
    allowed = [*legend, *map(str, range(DESTROYED, highest + 1))]
    grid = _read(source, allowed, column)
    if is_picture(source) and not grid.names and not 0 < grid.values.max(where=has_data(grid), initial=0) <= highest:
        grid = greys_as_colours(grid)
    by_colour = is_picture(source) and bool(grid.names)
    words = dict.fromkeys(NO_DATA_WORDS, DESTROYED)
    words |= {folded(name): code for name, code in (colours if by_colour else legend).items()}
    meanings = _codes_of(np.array([words.get(folded(name), number_in(name)) for name in grid.names], float), highest)
    codes = np.empty(grid.values.shape, np.int8)
    for rows in bands(codes.shape):
        found = _looked_up(grid, meanings, rows) if grid.names else _codes_of(grid.values[rows], highest)
        codes[rows] = np.where(has_data(grid, rows), found, DESTROYED)
        if (unknown := codes[rows] == _UNKNOWN).any():
            place, cell = first_cell(grid, unknown, rows.start)
            if by_colour:
                listed = ", ".join(f"{colour} for {code}" for colour, code in colours.items())
                raise InputError(f"{place}: the colour {cell} has no meaning. Use {listed}, unblended.{hint}")
            if np.isnan(number_in(cell)):
                raise InputError(f"{place}: {unknown_name('value', cell, allowed)}{hint}")
            raise InputError(f"{place}: Unknown value {cell!r}. Allowed: {', '.join(allowed)}.{hint}")
    return RawGrid(codes, georeference=grid.georeference)


def _codes_of(numbers: np.ndarray, highest: int) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        codes = numbers.astype(np.int8)
        return np.where((codes == numbers) & (codes >= DESTROYED) & (codes <= highest), codes, np.int8(_UNKNOWN))


def _habitat_in(
    grid: RawGrid, rows: slice, rule: Habitable, numbers: np.ndarray | None, unseen: set[str]
) -> np.ndarray:
    """Return which sites of some rows are habitat, and strike the classes that occur from `unseen`."""
    known = has_data(grid, rows)
    habitat = np.zeros(known.shape, bool)
    if rule.bounds:
        habitat = rule.within_bounds(grid.values[rows] if numbers is None else _looked_up(grid, numbers, rows)) & known
    for name in rule.classes:
        if (matches := _is_class(grid, name, rows) & known).any():
            unseen.discard(name)
            habitat |= matches
    return habitat


def _chosen(grid: RawGrid, rule: Habitable, text: str) -> np.ndarray:
    habitat, unseen = np.zeros(grid.values.shape, np.int8), set(rule.classes)
    numbers = _numbers_of_names(grid) if grid.names and rule.bounds else None
    for rows in bands(habitat.shape):
        habitat[rows] = _habitat_in(grid, rows, rule, numbers, unseen)
    if not habitat.any():
        raise InputError(f"{grid.origin} has no site that is {text}, as habitable asks. {_contents(grid)}")
    if unseen:
        listed = ", ".join(name for name in rule.classes if name in unseen)
        warn(f"habitable: {grid.origin} has no site of class {listed}. {_contents(grid)}")
    return habitat


def _is_class(grid: RawGrid, wanted: str, rows: slice) -> np.ndarray:
    if not grid.names:
        return grid.values[rows] == number_in(wanted)
    same = [folded(name) == folded(wanted) or number_in(name) == number_in(wanted) for name in grid.names]
    return _looked_up(grid, np.array(same), rows)


def _contents(grid: RawGrid) -> str:
    """Say what values a map has."""
    found = np.zeros(0, grid.values.dtype)
    for rows in bands(grid.values.shape):
        found = np.union1d(found, grid.values[rows][has_data(grid, rows)])
        found = np.append(found[:_MOST_LISTED], found[_MOST_LISTED:][-1:])
    cells = [grid.names[value] if grid.names else f"{value:g}" for value in found]
    if len(cells) > _MOST_LISTED:
        return f"It has {', '.join(cells[:3])}, … {cells[-1]}."
    return f"It has {', '.join(cells) or 'no data'}."
