"""A model's present state as something to look at, shared by figures, animations and the dashboard."""

import math
from dataclasses import dataclass, field
from functools import singledispatch

import numpy as np

from ...models import Invasion, PatchCompetition, PatchMigration, StageStructured
from ...models.core.base import EcologyModel
from ...models.lattice import OnLattice
from ...systems.errors import InputError
from ...systems.lattice.geometry import DESTROYED
from ...systems.palette import DESTROYED_COLOUR, EMPTY_COLOUR, state_colours
from ...systems.parameters.shares import apportion

_WIDEST = 1000  # pixels
_MOST_TILES = 10_000
_MOST_BARS = 600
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


@dataclass(frozen=True, eq=False)
class Profile:
    """Individuals per unit of length, in bins between `edges`."""

    title: str
    edges: np.ndarray
    density: np.ndarray


Scene = Mosaic | Profile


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


def _folded(line: np.ndarray, height: int) -> np.ndarray:
    """Lay a line out in rows, with margin after its end."""
    width = math.ceil(len(line) / height)
    return np.append(line, np.full(width * height - len(line), -1)).reshape(height, width)


def lattice_mosaic(states: np.ndarray, names: tuple[str, ...], lattice: str) -> Mosaic:
    """Return the picture of an array of states."""
    colours, title, aspect = state_colours(names), " × ".join(map(str, states.shape)), 1.0
    sites = states[tuple(slice(round(_WIDEST ** (2 / states.ndim))) for _ in states.shape)].copy()
    if lattice == "ring":
        states, title = _folded(sites, math.isqrt(len(sites))), f"Ring of {title}, folded into rows"
        states = np.where(np.arange(states.size).reshape(states.shape) < len(sites), states, -2)
    elif lattice == "cubic":
        states, title = states[len(states) // 2], f"{title}, middle layer"
    every = math.ceil(max(states.shape) / _WIDEST)
    pixels = states[::every, ::every].astype(np.int16)
    if (destroyed := pixels == DESTROYED).any():
        pixels[destroyed], colours = len(colours), colours | {"destroyed": DESTROYED_COLOUR}
    if lattice == "hex":  # each row sits half a site further right
        height, width = pixels.shape
        sheared = np.full((height, 2 * width + height - 1), -1)
        sheared[np.arange(height)[:, None], np.arange(height)[:, None] + np.arange(2 * width)] = pixels.repeat(
            2, axis=1
        )
        pixels, aspect = sheared, math.sqrt(3)
    return _mosaic(title + (f", one site in {every} each way" if every > 1 else ""), pixels, colours, aspect, sites)


@scene_of.register
def _(model: OnLattice) -> Scene:
    return lattice_mosaic(model.states, model.system.states, model.system.lattice)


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
    densities = [model.observed[column] for column in model.system.columns]
    room = max(20.0, 2.0 ** math.ceil(math.log2(sum(densities) or 1)))
    pixels = _scattered([room - sum(densities), *densities], 2500).reshape(50, 50)
    colours = {"empty": EMPTY_COLOUR} | state_colours(model.system.columns)
    return _mosaic(f"Individuals in an area of {2500 / room:.3g}, in no order", pixels, colours)


@scene_of.register
def _(model: Invasion) -> Scene:
    positions = model.positions
    left, right = (math.floor(positions.min()), math.floor(positions.max()) + 1) if len(positions) else (0, 1)
    width = math.ceil((right - left) / _MOST_BARS)
    bars = math.ceil((right - left) / width)
    counts, edges = np.histogram(positions, bars, (left, left + bars * width))
    return Profile("Individuals along the line", edges, counts / width)
