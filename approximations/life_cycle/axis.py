"""Jumps and links as a straight front meets them: their lengths along one axis, in unbroken habitat."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...systems.dispersal import Kernel
from ...systems.errors import InputError
from ...systems.lattice.layers import Layer
from ...systems.life_cycle.jumps import CellJumps
from ...systems.places.places import PlaceGround, Places
from .flow import LifeCycleFlow
from .ground import cells_to_reach

_MOST_CELLS = {1: 5000, 2: 150}  # by dimensions: jumps across so many are followed to their own cells
_WAVE_TAIL = 1e-13


class Steps(NamedTuple):
    """The chance of each whole number of cells along an axis, with no step in the middle."""

    weights: np.ndarray
    spacing: float

    @property
    def lengths(self) -> np.ndarray:
        """The length of each step."""
        return (np.arange(len(self.weights)) - len(self.weights) // 2) * self.spacing

    @property
    def scale(self) -> float:
        """A typical length."""
        return max(float(self.weights @ np.abs(self.lengths)), self.spacing)

    def log_moment(self, steepness: float) -> float:
        """Return ln M(s)."""
        with np.errstate(divide="ignore"):
            return float(np.logaddexp.reduce(np.log(self.weights) + steepness * self.lengths))

    def along(self, spacing: float) -> np.ndarray:
        """Return the weights, which are for their own cells."""
        return self.weights


class Jumps:
    """A kernel on a line, or in the plane; as it is, or as some cells see it."""

    def __init__(self, kernel: Kernel, dimensions: int, cells: Places | None = None) -> None:
        self.kernel, self.scale, self._dimensions = kernel, kernel.scale, dimensions
        self._cells = None if cells is None else CellJumps(kernel, cells)

    def log_moment(self, steepness: float) -> float:
        """Return ln M(s) along the axis."""
        if self._cells is None:
            return self.kernel.log_moment_along_axis(steepness, self._dimensions)
        longest = self._cells.length_of(len(self._steps.weights) // 2)
        rest = self.kernel.log_moment_along_axis(steepness, self._dimensions, longest)
        # Rounding such long jumps to cells is as good as adding an even jump within one cell (Sheppard's correction).
        width = abs(steepness) * self._steps.spacing
        rest += width / 2 + math.log(-math.expm1(-width) / width) if width else 0
        return float(np.logaddexp(self._steps.log_moment(steepness), rest))

    def require_known_tail(self, steepness: float) -> None:
        """Raise `InputError` if `log_moment` cannot be trusted at this argument."""
        for argument in (steepness,) if self._dimensions == 1 else (steepness, -steepness):
            self.kernel.check_tail(argument)

    def along(self, spacing: float) -> np.ndarray:
        """Return the chance of each whole number of cells along the axis, as far as a solved wave needs."""
        kernel = self.kernel
        if self._cells and (cells := cells_to_reach(self._cells, _WAVE_TAIL, self._most)) < self._most:
            return self._in_cells(cells)
        edges = (np.arange(math.ceil(kernel.reach() / spacing) + 1) + 0.5) * spacing
        edges = edges[: 1 + np.count_nonzero(kernel.longer(edges) > _WAVE_TAIL)]
        if self._dimensions == 1:
            return kernel.weights(spacing, len(edges))
        beyond = kernel.beyond_in_plane(edges)
        return np.concatenate([-np.diff(beyond)[::-1], [1 - 2 * beyond[0]], -np.diff(beyond)])

    @property
    def _most(self) -> int:
        return _MOST_CELLS[self._dimensions]

    @functools.cached_property
    def _steps(self) -> Steps:
        assert self._cells is not None
        return Steps(self._in_cells(cells_to_reach(self._cells, 0.0, self._most)), self._cells.sides[-1])

    def _in_cells(self, cells: int) -> np.ndarray:
        assert self._cells is not None
        return self._cells.weights(cells).reshape(-1, 2 * cells + 1).sum(axis=0)


def steps_of_links(flow: LifeCycleFlow) -> tuple[Steps, float]:
    """Return how far the links from a cell lead along the last axis, and their total weight, were all cells habitat."""
    places = flow.given.places
    if not places.habitat.all():
        layers = {name: Layer.everywhere(layer[places.habitat][0]) for name, layer in places.layers.items()}
        places = flow.given.setup.places(flow.system, PlaceGround(np.ones(len(places), dtype=bool), layers))
    assert places.cell_sides is not None
    cells, middle = places.shape[-1], int(np.ravel_multi_index([one // 2 for one in places.shape], places.shape))

    def steps_from(cell: int) -> np.ndarray:
        weights = places.links.from_sources(1.0 * (np.arange(len(places)) == cell)).reshape(-1, cells).sum(axis=0)
        return np.roll(weights, cells // 2 - cell % cells)

    weights = steps_from(middle)
    is_cut_short = cells < 5 or max(weights[0], weights[-1]) > 1e-9 * weights.max()
    if (
        is_cut_short
        or not weights.any()
        or not np.allclose(weights, steps_from(middle - 1), 1e-9, 1e-9 * weights.max())
    ):
        raise InputError(
            "A speed needs links that are the same from every cell, and that end well within the map. Use a wider "
            "map, or follow the spread with fronts(times)."
        )
    lengths = np.flatnonzero(weights) - cells // 2
    reach = int(np.abs(lengths).max())
    chances = np.bincount(lengths + reach, weights[weights > 0] / weights.sum(), 2 * reach + 1)
    return Steps(chances, places.cell_sides[-1]), float(weights.sum())
