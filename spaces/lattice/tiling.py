"""Cutting a large lattice into tiles, and running them on several threads. `kernels/tiles.py` has the method.

The tiles and their seeds depend only on the lattice and its rules, so no result depends on the number of threads.
"""

import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from ...systems.lattice.geometry import OFFSETS
from ..compiled.randomness import new_stream
from ..compiled.threads import share_out, thread_count
from .grid import Grid, Lattice
from .kernels.attempts import SCRATCH, draws_per_site
from .kernels.dense_tables import held_tables
from .kernels.tiles import Tile, apply_deferred, run_tile, sort_window
from .tables import Tables

_LEAST_SITES = 2**21  # a smaller lattice is nearly in the cache as it is
_SIDES = {1: 2**18, 2: 800, 3: 250}  # by the number of axes. A small cube would be all surface
_SLAB = {1: 8.0, 2: 1.25, 3: 0.5}  # in attempts a site: longer slabs defer more, and shorter ones copy more
_MOST_SURFACE = 0.04  # of a tile's sites
_WINDOW = 2**13  # deferred attempts that are sorted at once


def tile_side(shape: tuple[int, ...]) -> int | None:
    """Return the longest side of a lattice's tiles, or None if it is too small or too thin to gain from them."""
    side = _SIDES[len(shape)]
    surface = sum(2 * math.ceil(length / side) / length for length in shape)
    return side if math.prod(shape) >= _LEAST_SITES and surface <= _MOST_SURFACE else None


class _Bench:
    """What one thread works with."""

    def __init__(self) -> None:
        self.batch, self._copy, self._sides = np.zeros(SCRATCH, np.uint32), np.empty(0, np.uint8), ()
        self.make_room(0)

    def copy_for(self, tile: Tile, cells: int, frame: int) -> np.ndarray:
        """Return room for a tile, with its frame in place."""
        if self._sides != tile.sides:
            self._copy = np.empty(cells, np.uint8) if len(self._copy) < cells else self._copy
            self._copy[:cells], self._sides = frame, tile.sides
        return self._copy[:cells]

    def make_room(self, attempts: int) -> None:
        """Make the lists in which a tile notes its deferred attempts, their times and its held sites."""
        self.lists = np.empty((attempts, 3), np.uint64), np.empty(attempts), np.empty(attempts, np.int64)


class _Layout(NamedTuple):
    """A tile, with the size and steps of its copy, and the draws that make one attempt at each of its sites."""

    tile: Tile
    cells: int
    steps: np.ndarray
    draws: float


class Tiling:
    """The tiles of one lattice."""

    def __init__(self, lattice: Lattice, side: int) -> None:
        self._lattice, self._side = lattice, side
        cuts = [np.linspace(0, length, math.ceil(length / side) + 1).astype(int).tolist() for length in lattice.shape]
        boxes = itertools.product(*map(itertools.pairwise, cuts))
        self.layouts = sorted((self._layout(box) for box in boxes), key=lambda layout: layout.tile.sides)
        self._benches: dict[int, _Bench] = {}
        self._deferred, self._due = np.empty((0, 3), np.uint64), np.empty((0, 3), np.uint64)

    def __reduce__(self) -> tuple[object, ...]:
        """A copy makes its own room to work in."""
        return Tiling, (self._lattice, self._side)

    def advance(self, tables: Tables, duration: float, rng: np.random.Generator) -> None:
        """Simulate for some time."""
        attempts = tables.dense.attempt_rate * duration
        slabs = math.ceil(attempts / _SLAB[len(self._lattice.shape)])
        for _ in range(slabs):
            self.settle(tables, *self.run_tiles(tables, attempts / slabs, new_stream(rng, len(self.layouts))))

    def run_tiles(self, tables: Tables, attempts: float, seeds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Make some attempts a site in every tile. Return those deferred, and where each tile's start and stop."""
        grid, lists, lock = self._lattice.grid, np.zeros((len(self.layouts), 2), np.int64), threading.Lock()
        held, looking = held_tables(tables.dense, grid.periodic)
        rules, used = (tuple(tables.channels), tuple(held), looking), 0

        def run(place: int, thread: int) -> None:
            nonlocal used
            layout, bench = self.layouts[place], self._benches.get(thread) or self._benches.setdefault(thread, _Bench())
            copy = Grid(
                bench.copy_for(layout.tile, layout.cells, grid.states), layout.steps, grid.sides, grid.states, False
            )
            parts, draws = (tuple(grid), tuple(copy), tuple(layout.tile), *rules), attempts * layout.draws
            while (found := run_tile(*parts, draws, seeds[4 * place :], bench.batch, *bench.lists)) < 0:
                bench.make_room(2 * len(bench.lists[0]) + int(draws / 60) + 16)
            with lock:
                if used + found > len(self._deferred):
                    self._grow(used, max(found * len(self.layouts), used + found))
                self._deferred[used : used + found], lists[place] = bench.lists[0][:found], (used, used + found)
                used += found

        share_out(run, len(self.layouts), thread_count(self._lattice.threads))
        return self._deferred[:used], lists

    def settle(self, tables: Tables, deferred: np.ndarray, lists: np.ndarray) -> None:
        """Apply the deferred attempts in order of time, a window at a time so that the sorting stays in the cache."""
        window_bits = (len(deferred) // _WINDOW).bit_length()
        buckets = np.empty(2 << min(len(deferred), _WINDOW).bit_length(), np.int32)
        parts = tuple(self._lattice.grid), tuple(tables.channels), tuple(tables.dense)
        for window in range(2**window_bits):
            while (count := sort_window(deferred, lists, window, window_bits, buckets, self._due)) > len(self._due):
                self._due = np.empty((count * 5 // 4, 3), np.uint64)
            apply_deferred(*parts, self._due[:count])

    def _grow(self, used: int, needed: int) -> None:
        longer = np.empty((needed * 5 // 4, 3), np.uint64)
        longer[:used], self._deferred = self._deferred[:used], longer

    def _layout(self, box: tuple[tuple[int, int], ...]) -> _Layout:
        def strides_of(sides: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(math.prod(side + 2 for side in sides[axis + 1 :]) for axis in range(len(sides)))

        def on_three_axes(values: tuple[int, ...], filler: int) -> tuple[int, int, int]:
            first, second, third = (filler, filler, *values)[-3:]
            return first, second, third

        sides = tuple(stop - start for start, stop in box)
        outer, inner, cells = strides_of(self._lattice.shape), strides_of(sides), math.prod(side + 2 for side in sides)
        corner = sum((start + 1) * stride for (start, _), stride in zip(box, outer, strict=True))
        tile = Tile(corner, sum(inner), on_three_axes(sides, 1), on_three_axes(outer, 0), on_three_axes(inner, 0))
        steps = np.array(OFFSETS[self._lattice.kind], dtype=np.int64) @ inner
        return _Layout(tile, cells, steps, draws_per_site(cells - 2 * tile.first_site, len(steps)))
