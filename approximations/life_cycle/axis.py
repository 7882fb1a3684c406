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
from ..results import SolverError
from .flow import LifeCycleFlow
from .ground import cells_to_reach

_DEPTHS = (1e-30, 1e-100, 1e-290)  # chances down to which a tail is followed, until the rest adds nothing
_MOST_CELLS = {1: 1_000_000, 2: 700}
_FINE = 20  # cells to a typical jump, from which on they hardly change its moments
_WAVE_TAIL = 1e-13


class Steps(NamedTuple):
    """The weight of each whole number of cells along an axis, with no step in the middle."""

    weights: np.ndarray
    spacing: float

    @property
    def lengths(self) -> np.ndarray:
        """The length of each step."""
        return (np.arange(len(self.weights)) - len(self.weights) // 2) * self.spacing

    @property
    def scale(self) -> float:
        """A typical length."""
        return max(float(self.weights @ np.abs(self.lengths) / self.weights.sum()), self.spacing)

    def log_terms(self, steepness: float) -> np.ndarray:
        """Return the logarithm of each step's part of the moment generating function."""
        with np.errstate(divide="ignore"):
            return np.log(self.weights / self.weights.sum()) + steepness * self.lengths

    def log_moment(self, steepness: float) -> float:
        """Return ln M(s), as if the weights summed to 1."""
        return float(np.logaddexp.reduce(self.log_terms(steepness)))

    def along(self, spacing: float) -> np.ndarray:
        """Return the weights, which are for their own cells."""
        return self.weights / self.weights.sum()


class Jumps:
    """A kernel on a line, or in the plane; as it is, or as some cells see it."""

    def __init__(self, kernel: Kernel, dimensions: int, cells: Places | None = None) -> None:
        self.kernel, self.scale, self._dimensions = kernel, kernel.scale, dimensions
        self._cells = None if cells is None else CellJumps(kernel, cells)
        self._depths = list(_DEPTHS)

    def log_moment(self, steepness: float) -> float:
        """Return ln M(s) along the axis."""
        if self._cells and self._steps:
            return self._steps.log_moment(steepness)
        exact = (self.kernel.log_moment if self._dimensions == 1 else self.kernel.log_moment_in_plane)(steepness)
        # Rounding a smooth kernel to fine cells is as good as adding an even jump within one cell (Sheppard).
        width = abs(steepness) * self._cells.sides[-1] if self._cells else 0
        return exact + (width / 2 + math.log(-math.expm1(-width) / width) if width else 0)

    def is_verified(self, steepness: float) -> bool:
        """Tell whether the tail that was left out adds nothing at this s. If it may, more of it is taken next time."""
        if not (self._cells and (steps := self._steps)):
            self.kernel.check_tail(steepness if self._dimensions == 1 else abs(steepness))
            return True
        reach, terms = len(steps.weights) // 2, steps.log_terms(steepness)
        outer = np.logaddexp.reduce(
            terms[np.abs(steps.lengths) >= 0.8 * reach * min(self._cells.sides)], initial=-np.inf
        )
        if not self._cells.beyond(reach) or outer - np.logaddexp.reduce(terms) < math.log(1e-8):
            return True
        self._depths.pop(0)
        if not self._depths:
            raise SolverError("The speed on these cells rests on jumps too rare to work out. Give dimensions=1 or 2.")
        del self._steps
        return False

    def along(self, spacing: float) -> np.ndarray:
        """Return the chance of each whole number of cells along the axis, as far as a solved wave needs."""
        kernel = self.kernel
        if self._cells and (steps := self._steps):
            reach, middle = cells_to_reach(self._cells, _WAVE_TAIL, len(steps.weights) // 2), len(steps.weights) // 2
            return steps.weights[middle - reach : middle + reach + 1]
        edges = (np.arange(math.ceil(kernel.reach() / spacing) + 1) + 0.5) * spacing
        edges = edges[: 1 + np.count_nonzero(kernel.longer(edges) > _WAVE_TAIL)]
        if self._dimensions == 1:
            return kernel.weights(spacing, len(edges))
        beyond = kernel.beyond_in_plane(edges)
        return np.concatenate([-np.diff(beyond)[::-1], [1 - 2 * beyond[0]], -np.diff(beyond)])

    @functools.cached_property
    def _steps(self) -> Steps | None:
        assert self._cells is not None
        most, sides = _MOST_CELLS[self._dimensions], self._cells.sides
        if (cells := cells_to_reach(self._cells, self._depths[0], most)) == most and self.scale >= _FINE * sides[-1]:
            return None
        return Steps(self._cells.weights(cells).reshape(-1, 2 * cells + 1).sum(axis=0), sides[-1])


def steps_of_links(flow: LifeCycleFlow) -> Steps:
    """Return the weights of the links from a cell by how far they lead along the last axis, were all cells habitat."""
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
    return Steps(np.bincount(lengths + reach, weights[weights > 0], 2 * reach + 1), places.cell_sides[-1])
