"""A model's present state as something to look at, shared by figures, animations and the dashboard."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import singledispatch

import numpy as np

from ...models import Invasion, PatchCompetition, PatchMigration, StageStructured
from ...models.core.base import EcologyModel
from ...models.in_places import ModelInPlaces
from ...models.lattice import OnLattice, present_layers
from ...systems.errors import InputError
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.layers import Layer
from ...systems.palette import DESTROYED_COLOUR, EMPTY_COLOUR, state_colours
from ...systems.parameters.shares import apportion
from ...systems.places.places import Places
from .patch_layout import centres_of
from .patch_map import PatchMap, patch_map

_WIDEST = 1000  # pixels
_MOST_TILES = 10_000
_MOST_BARS = 600
_MOST_DISCS = 600
_SHADES = 4
_MARGIN_COLOUR = "#E4E4E4"
CORRELATION_DISTANCES = 12


@dataclass(frozen=True, eq=False)
class Mosaic:
    """A picture whose pixels are places in `colours`. The first ones have `names`."""

    title: str
    pixels: np.ndarray
    names: tuple[str, ...]
    colours: tuple[str, ...]
    aspect: float = 1.0  # a pixel's height over its width
    sites: np.ndarray | None = field(default=None, repr=False)  # of a lattice, or as many as a picture has
    layers: Mapping[str, Layer] = field(default_factory=dict, repr=False)  # those that differ from site to site

    @property
    def key(self) -> dict[str, str]:
        """The colour of each name."""
        return dict(zip(self.names, self.colours, strict=False))


@dataclass(frozen=True, eq=False)
class Profile:
    """Individuals per unit of length, in bins between `edges`."""

    title: str
    edges: np.ndarray
    density: np.ndarray


@dataclass(frozen=True, eq=False)
class StateProfiles:
    """The density of each state in `key` along a line, by bin and state. It is NaN where a bin has no habitat."""

    title: str
    edges: np.ndarray
    density: np.ndarray
    key: Mapping[str, str]


Scene = Mosaic | Profile | StateProfiles | PatchMap


@singledispatch
def scene_of(model: EcologyModel) -> Scene:
    """Return a model's present state."""
    raise InputError(f"There is no picture of a {type(model).__name__}.")


def _mosaic(
    title: str, pixels: np.ndarray, colours: dict[str, str], aspect: float = 1, sites: np.ndarray | None = None
) -> Mosaic:
    """Pixels of -1 are margin."""
    pixels = np.where(pixels < 0, len(colours), pixels).astype(np.uint16 if len(colours) > 255 else np.uint8)
    return Mosaic(title, pixels, tuple(colours), (*colours.values(), _MARGIN_COLOUR), aspect, sites)


def _folded(line: np.ndarray, height: int, margin: float = -1) -> np.ndarray:
    """Lay a line out in rows, with margin after its end."""
    width = math.ceil(len(line) / height)
    return np.append(line, np.full(width * height - len(line), margin)).reshape(height, width)


def _in_a_plane(values: np.ndarray, lattice: str) -> tuple[np.ndarray, np.ndarray, str]:
    """Return a picture of a value at each site, which of its pixels are margin, and a title."""
    title, margin = " × ".join(map(str, values.shape)), None
    if lattice == "ring":
        line, title = values[: _WIDEST**2], f"Ring of {title}, folded into rows"
        values = _folded(line, math.isqrt(len(line)), 0)
        margin = np.arange(values.size).reshape(values.shape) >= len(line)
    elif lattice == "cubic":
        values, title = values[len(values) // 2], f"{title}, middle layer"
    every = math.ceil(max(values.shape) / _WIDEST)
    pixels = values[::every, ::every]
    margin = np.zeros(pixels.shape, dtype=bool) if margin is None else margin[::every, ::every]
    if lattice == "hex":  # each row sits half a site further right
        height, width = pixels.shape
        sheared = np.zeros((height, 2 * width + height - 1), dtype=pixels.dtype)
        margin, rows = np.ones(sheared.shape, dtype=bool), np.arange(height)[:, None]
        places = rows, rows + np.arange(2 * width)
        sheared[places], margin[places] = pixels.repeat(2, axis=1), False
        pixels = sheared
    return pixels, margin, title + (f", one site in {every} each way" if every > 1 else "")


def lattice_mosaic(states: np.ndarray, names: tuple[str, ...], lattice: str) -> Mosaic:
    """Return the picture of an array of states."""
    colours = state_colours(names)
    sites = states[tuple(slice(round(_WIDEST ** (2 / states.ndim))) for _ in states.shape)].copy()
    pixels, margin, title = _in_a_plane(states, lattice)
    pixels = pixels.astype(np.int16)
    if (destroyed := pixels == DESTROYED).any():
        pixels[destroyed], colours = len(colours), colours | {"destroyed": DESTROYED_COLOUR}
    pixels[margin] = -1
    return _mosaic(title, pixels, colours, math.sqrt(3) if lattice == "hex" else 1.0, sites)


def site_picture(shape: tuple[int, ...], lattice: str) -> np.ndarray:
    """Return the flat index of the site that each pixel of `lattice_mosaic` shows, with -1 for margin."""
    pixels, margin, _ = _in_a_plane(np.arange(math.prod(shape)).reshape(shape), lattice)
    return np.where(margin, -1, pixels)


def layer_picture(layer: Layer, lattice: str) -> np.ndarray:
    """Return a layer laid out as `lattice_mosaic` lays out the states, with NaN for margin and for no data."""
    few = len(layer.values) > 0  # their codes take an eighth of the room of their values
    pixels, margin, _ = _in_a_plane(layer.codes() if few else layer.array(layer.shape), lattice)
    return np.where(margin, np.nan, layer.values[pixels.astype(int)] if few else pixels)


@scene_of.register
def _(model: OnLattice) -> Scene:
    maps = {name: layer for name, layer in present_layers(model).items() if layer.varies}
    return replace(lattice_mosaic(model.states, model.system.states, model.system.lattice), layers=maps)


def _scattered(shares: list[float], tiles: int) -> np.ndarray:
    """Return tiles in the given shares. Their order is the same every time, so that a picture changes gently."""
    return np.repeat(np.arange(len(shares)), apportion(shares, tiles))[np.random.default_rng(0).permutation(tiles)]


@scene_of.register
def _(model: PatchMigration) -> Scene:
    sizes = model.patch_sizes
    tiles = np.maximum(apportion(sizes, min(sizes.sum(), _MOST_TILES)), 1)
    height, blocks = math.isqrt(int(tiles.sum())), []
    for index, (column, size) in enumerate(zip(model.system.columns, sizes, strict=True)):
        full = min(1.0, model.observed[column] * model.setup.cells / size)
        cells = np.where(_scattered([full, 1 - full], int(tiles[index])) == 0, index + 1, 0)
        blocks += [_folded(cells, height), np.full((height, 1), -1)]
    return _mosaic(
        "Occupied cells of each patch", np.hstack(blocks[:-1]), state_colours(("empty", *model.system.columns))
    )


@scene_of.register
def _(model: PatchCompetition) -> Scene:
    held, tiles = [model.observed[column] for column in model.system.columns], min(model.setup.patches, _MOST_TILES)
    pixels = _folded(_scattered([max(0, 1 - sum(held)), *held], tiles), math.isqrt(tiles))
    return _mosaic("Patches, in no order", pixels, state_colours(("empty", *model.system.columns)))


@scene_of.register
def _(model: StageStructured) -> Scene:
    return _well_mixed({column: model.observed[column] for column in model.system.columns}, model.setup.area, 20)


def _well_mixed(densities: Mapping[str, float], area: float, least_room: float) -> Mosaic:
    total = sum(densities.values())
    room = max(least_room, 2.0 ** math.ceil(math.log2(total or least_room)))
    shares = {"empty": 0.0, **densities}
    shares["empty"] += max(0, room - total)
    pixels = _scattered(list(shares.values()), 2500).reshape(50, 50)
    return _mosaic(f"Individuals in no order, {area * room / 2500:,.4g} to a dot", pixels, state_colours(list(shares)))


@scene_of.register
def _(model: Invasion) -> Scene:
    positions = model.positions
    unit = model.system.crowding_width
    ends = (positions.min() / unit, positions.max() / unit) if len(positions) else (0, 0)
    left, right = math.floor(ends[0]), math.floor(ends[1]) + 1
    bins = math.ceil((right - left) / _MOST_BARS)
    bars, width = math.ceil((right - left) / bins), bins * unit
    counts, edges = np.histogram(positions, bars, (left * unit, left * unit + bars * width))
    title = "Individuals along the line"
    if model.setup.front_only:
        title = "Only the leaders and their offspring (front_only): the range behind is not followed"
    return Profile(title, edges, counts / width)


@scene_of.register
def _(model: ModelInPlaces) -> Scene:
    places, system = model.places, model.system
    counts = model.states.reshape(len(places), -1)
    if len(places) == 1 and not system.one_per_patch:
        densities = dict(zip(system.states, counts[0] / places.total_area, strict=True))
        return _well_mixed(densities, places.total_area, 2 * system.start_densities().sum() or 1)
    if not places.cell_sides and len(places) <= _MOST_DISCS:
        return patch_map(model, places, counts)
    sizes = places.habitat * (1 if system.one_per_patch else places.areas)
    if places.cell_sides and len(places.shape) == 1:
        firsts = np.arange(0, len(places), math.ceil(len(places) / _MOST_BARS))
        room = np.add.reduceat(sizes, firsts)
        density = np.add.reduceat(counts, firsts) / np.where(room > 0, room, np.nan)[:, None]
        edges, key = np.append(firsts, len(places)) * places.cell_sides[0], state_colours(system.states)
        shown = [state != "empty" or len(key) == 1 for state in key]
        key = dict(itertools.compress(key.items(), shown))
        return StateProfiles(f"A line of {len(places):,} cells", edges, density[:, shown], key)
    return _shaded(places, counts / np.where(places.habitat, sizes, 1)[:, None], system.states, system.one_per_patch)


def _shaded(places: Places, densities: np.ndarray, states: tuple[str, ...], one_per_patch: bool) -> Mosaic:
    """Each place shows the state that is nearest to its own peak there, and is paler the further it is from that."""
    key = state_colours(states)
    if not places.habitat.all():
        key["no habitat" if places.cell_sides else "removed patch"] = DESTROYED_COLOUR
    relative = densities / np.maximum(densities.max(axis=0), 1e-300)
    shades = 1 if one_per_patch or len(key) * _SHADES > 250 else _SHADES  # a browser's palette has 256 colours
    paleness = shades - np.ceil(relative.max(axis=1) * shades).astype(int)
    colours = [_paler(colour, step / shades) for step in range(shades) for colour in key.values()]
    codes = np.where(paleness < shades, paleness * len(key) + relative.argmax(axis=1), len(colours))
    codes[~places.habitat] = len(key) - 1
    aspect, title = 1.0, f"{places.habitable:,} patches"
    if places.cell_sides:
        pixels, _, title = _in_a_plane(codes.reshape(places.shape), "square")
        aspect = places.cell_sides[0] / places.cell_sides[1]
    elif places.positions is None:
        shown = codes[: _WIDEST**2]
        pixels = _folded(shown, math.isqrt(len(shown)))
        title += ", in rows" if len(shown) == len(codes) else ", the first million"
    else:
        side = min(_WIDEST, 2 * math.isqrt(len(places)))
        across, up = np.round(centres_of(places) * (side - 1)).astype(int).T
        pixels = np.full((up.max() + 1, across.max() + 1), -1)
        pixels[up.max() - up, across] = codes
    pixels = np.where(pixels < 0, len(colours) + 1, pixels).astype(np.uint16)
    return Mosaic(title, pixels, tuple(key), (*colours, EMPTY_COLOUR, _MARGIN_COLOUR), aspect)


def _paler(colour: str, share: float) -> str:
    return "#" + bytes(round(level + share * (255 - level)) for level in bytes.fromhex(colour[1:])).hex().upper()
