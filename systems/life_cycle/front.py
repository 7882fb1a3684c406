"""How far cells are from those that a population held at the start."""

import functools
import math

import numpy as np
from scipy.spatial import KDTree

from ..places.places import Places

_MOST_TRIED = 20_000


def held_cells(counts: np.ndarray, one_per_patch: bool) -> np.ndarray:
    """Return which rows of counts by place and state have anybody. With `one_per_patch`, the first state is nobody."""
    return np.flatnonzero(counts[:, int(one_per_patch) :].any(axis=1))


class Origin:
    """The cells that were held at the start, by their rising numbers."""

    def __init__(self, cells: np.ndarray, places: Places) -> None:
        assert places.cell_sides is not None
        self.cells, self._places, self._sides = cells, places, np.array(places.cell_sides)

    def __deepcopy__(self, memo: object) -> "Origin":
        return self  # it never changes

    @property
    def is_colony(self) -> bool:
        """Whether there is room for a front: it holds under half of the habitat, and not scattered all over it."""
        return 0 < len(self.cells) < self._places.habitable / 2 and self.furthest > 10 * self._sides.max()

    @functools.cached_property
    def furthest(self) -> float:
        """About the distance of the furthest habitat."""
        habitat = np.flatnonzero(self._places.habitat)
        tried = np.linspace(0, len(habitat) - 1, min(len(habitat), _MOST_TRIED)).astype(int)
        return float(self.distances(habitat[tried]).max())

    def distances(self, cells: np.ndarray) -> np.ndarray:
        """Return the distance of each of some cells from the nearest of these, centre to centre."""
        if not len(self.cells):
            return np.full(len(cells), math.nan)
        distances, outside = np.zeros(len(cells)), ~self._holds(cells)
        if outside.any():
            distances[outside] = self._rim.query(self._centres(cells[outside]))[0]
        return distances

    def _holds(self, cells: np.ndarray) -> np.ndarray:
        return self.cells[np.minimum(np.searchsorted(self.cells, cells), len(self.cells) - 1)] == cells

    def _centres(self, cells: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(cells, self._places.shape)) * self._sides

    @functools.cached_property
    def _rim(self) -> KDTree:
        """Only a cell that has a neighbour outside can be the nearest."""
        shape, is_rim = self._places.shape, np.zeros(len(self.cells), dtype=bool)
        indices = np.array(np.unravel_index(self.cells, shape))
        for step in (*np.eye(len(shape), dtype=int), *-np.eye(len(shape), dtype=int)):
            beside = np.ravel_multi_index(tuple(indices + step[:, None]), shape, mode="wrap")
            is_rim |= ~self._holds(np.asarray(beside))
        return KDTree(self._centres(self.cells[is_rim]), boxsize=self._sides * shape if self._places.periodic else None)
