"""A lattice as one byte a site, inside a frame one site wide."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.geometry import DESTROYED, OFFSETS, dimensions
from ..compiled.compiling import inlined, kernel, outlined
from ..compiled.processor import rarely
from ..limits import TooLargeError, require_memory

GHOST = 0x80
MAX_CELLS = 2**31 - 1


class Grid(NamedTuple):
    """A lattice as kernels see it.

    Attributes:
        cells: The framed lattice, flat. With k states, k marks a destroyed site and k + 1 the frame.
        steps: What to add to a cell's index to reach each neighbour.
        sides: The number of sites along each axis.
        states: k.
        periodic: Whether a step into the frame comes out at the opposite edge.
    """

    cells: np.ndarray
    steps: np.ndarray
    sides: np.ndarray
    states: int
    periodic: bool


@outlined
def wrapped(sides: np.ndarray, cell: int) -> int:
    """Return the site at the opposite edge, for which a cell of the frame stands."""
    rest, site, stride = np.uint32(cell), np.int64(cell), 1
    for axis in range(len(sides) - 1, -1, -1):
        side = sides[axis]
        rest, position = np.uint32(rest // np.uint32(side + 2)), rest % np.uint32(side + 2)
        if position == 0:
            site += side * stride
        elif np.int64(position) == side + 1:
            site -= side * stride
        stride *= side + 2
    return int(site)


@inlined
def neighbour(grid: Grid, site: int, direction: int) -> int:
    """Return the cell beside a site: a cell of the frame only at a closed edge."""
    cell = site + grid.steps[np.uint64(direction)]
    if rarely(grid.cells[np.uint64(cell)] > grid.states) and grid.periodic:
        return wrapped(grid.sides, cell)
    return cell


@kernel
def fill_frame(grid_parts: tuple, with_ghosts: bool) -> None:
    """Fill a periodic lattice's frame with ghosts of the opposite edges, or with its own code again."""
    grid = Grid(*grid_parts)
    cells, stride = grid.cells, len(grid.cells)
    kept, added = np.uint8(0xFF * with_ghosts), np.uint8(GHOST if with_ghosts else grid.states + 1)
    for axis in range(len(grid.sides) if grid.periodic else 0):
        side, whole = grid.sides[axis], stride
        stride //= side + 2
        for start in range(0, len(cells), whole):
            for cell in range(start, start + stride):
                cells[np.uint64(cell)] = cells[np.uint64(cell + side * stride)] & kept | added
                cells[np.uint64(cell + (side + 1) * stride)] = cells[np.uint64(cell + stride)] & kept | added


def lattice_shape(kind: str, size: int | tuple[int, ...], periodic: bool) -> tuple[int, ...]:
    """Return the shape that `size` stands for, once it is known to be possible."""
    axes = dimensions(kind)
    shape = (size,) * axes if isinstance(size, int) else tuple(size)
    if len(shape) != axes:
        raise InputError(
            f"size: the {kind} lattice has {axes} {'axis' if axes == 1 else 'axes'}; got the shape {shape}."
        )
    if periodic and min(shape) < 2:
        raise InputError(
            f"size: a periodic lattice needs at least 2 sites a side, or a site is its own neighbour; got {shape}."
        )
    cells = math.prod(side + 2 for side in shape)
    if cells > MAX_CELLS:
        raise TooLargeError(
            f"size: a lattice of shape {shape} is over the limit of {MAX_CELLS:,} sites (46,000 × 46,000). "
            "Use a smaller size."
        )
    require_memory(2 * cells, f"A lattice of shape {shape}", "Use a smaller size.")
    return shape


class Lattice:
    """The state of every site. All sites start in the first state.

    Attributes:
        threads: How many may work on it, if the user has said.
    """

    def __init__(
        self, kind: str, shape: tuple[int, ...], states: int, periodic: bool, threads: int | None = None
    ) -> None:
        self.kind, self.shape, self.periodic, self.threads = kind, shape, periodic, threads
        self.destroyed_code, self.frame_code = states, states + 1
        self._framed = np.full([side + 2 for side in shape], self.frame_code, dtype=np.uint8)
        self.first_site = sum(self._framed.strides)
        self.span = self._framed.size - 2 * self.first_site  # cells from the first site to the last
        self._make_views()
        self.codes[...] = 0

    def __getstate__(self) -> dict[str, object]:
        """A copied view would become an array of its own, so views are left out and made again."""
        return {name: value for name, value in vars(self).items() if name not in ("codes", "grid")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._framed = np.require(self._framed, requirements="W")  # it may have come in a read-only buffer
        self._make_views()

    def _make_views(self) -> None:
        framed, sides = self._framed, np.array(self.shape, dtype=np.int64)
        self.codes = framed[(slice(1, -1),) * framed.ndim]
        steps = np.array(OFFSETS[self.kind], dtype=np.int64) @ framed.strides
        self.grid = Grid(framed.reshape(-1), steps, sides, self.destroyed_code, self.periodic)

    @property
    def states(self) -> np.ndarray:
        """A read-only copy of the states, with `DESTROYED` for destroyed sites."""
        states = self.codes.astype(np.int8)
        if self.codes.max() == self.destroyed_code:
            states[self.codes == self.destroyed_code] = DESTROYED
        states.flags.writeable = False
        return states

    def set_states(self, states: np.ndarray) -> None:
        """Take an array like `states`."""
        known = states.dtype.kind in "iu" and states.min() >= DESTROYED and states.max() < self.grid.states
        if states.shape != self.shape or not known:
            raise InputError(f"the states do not fit a lattice of shape {self.shape} with {self.grid.states} states.")
        self.codes[...] = states
        np.minimum(self.codes, self.destroyed_code, out=self.codes)  # -1 has become 255

    @contextmanager
    def ghosts(self) -> Iterator[None]:
        """Fill the frame of a periodic lattice with the opposite edges, marked with `GHOST`, for a while."""
        parts = tuple(self.grid)
        try:
            fill_frame(parts, True)
            yield
        finally:
            fill_frame(parts, False)
