"""The set-up of a life cycle: places, and perhaps a start as one colony."""

from typing import Any, ClassVar

import numpy as np

from ..errors import InputError
from ..parameters.fields import Rate, parameter
from ..places.counts import whole_counts
from ..places.places import Places
from ..places.setup import PlaceSetup, default_places
from .rules import rules_of


class LifeCycleSetup(PlaceSetup):
    """The set-up of a life cycle that a user states."""

    default_until: ClassVar[int] = 200

    colony_radius: Rate | None = parameter(
        None, "start only in the cells within this distance of colony_at", slider=(0, 20)
    )
    colony_at: float | tuple[float, ...] | None = parameter(
        None, "the colony's cell, by row and column; or its x and y on a map that has them; the middle by default"
    )

    def mean_counts(self, system: Any, places: Places) -> np.ndarray:
        if (colony := self._colony(system, places)) is None:
            return super().mean_counts(system, places)
        return self._with_colony(system, places, colony, self._means_in(system, places, colony))

    def first_counts(self, system: Any, places: Places, rng: np.random.Generator) -> np.ndarray:
        if isinstance(self.initial, np.ndarray) or (colony := self._colony(system, places)) is None:
            return super().first_counts(system, places, rng)
        counts = whole_counts(self._means_in(system, places, colony), system.one_per_patch, rng)
        return self._with_colony(system, places, colony, counts)

    def _needs_links(self, system: Any) -> bool:
        """Links take most of the memory of a large grid, and a life cycle seldom uses them there."""
        return rules_of(system).uses_links

    def _means_in(self, system: Any, places: Places, colony: np.ndarray) -> np.ndarray:
        densities = system.start_densities(self.initial if isinstance(self.initial, dict) else None)
        return np.outer(np.ones(len(colony)) if system.one_per_patch else places.areas[colony], densities)

    def _with_colony(self, system: Any, places: Places, colony: np.ndarray, held: np.ndarray) -> np.ndarray:
        counts = np.zeros((len(places), len(system.states)), dtype=held.dtype)
        if system.one_per_patch:
            counts[:, 0] = places.habitat
        counts[colony] = held
        return counts

    def _colony(self, system: Any, places: Places) -> np.ndarray | None:
        """Return the cells of the start, if it is a colony. A system's own radius holds on any cells."""
        is_possible = bool(places.cell_sides) and not isinstance(self.initial, np.ndarray)
        is_asked = self.colony_radius is not None or self.colony_at is not None
        if is_asked and not is_possible:
            raise InputError(
                "colony_radius and colony_at choose cells to start in, so they need size or a map, and initial as "
                "densities. Among patches, give the table a column of counts for each state."
            )
        usual = default_places(type(self), type(system)).colony_radius
        if not (places.cell_sides and is_possible and (is_asked or usual is not None)):
            return None
        radius = (usual or 0.0) if self.colony_radius is None else self.colony_radius
        cells = _within(places, self._centre(places), radius)
        if not len(cells := cells[places.habitat[cells]]):
            raise InputError(
                f"colony_at: there is no habitat within {radius:g} of {self.colony_at}. Choose another place, or a "
                "larger colony_radius."
            )
        return cells

    def _centre(self, places: Places) -> np.ndarray:
        """Return the colony's cell: the one given, or the habitat that is nearest to the middle."""
        shape = np.array(places.shape)
        if self.colony_at is None:
            if places.habitat.reshape(places.shape)[tuple(shape // 2)]:
                return shape // 2
            cells = np.argwhere(places.habitat.reshape(places.shape))
            return cells[((cells - shape // 2) ** 2).sum(axis=1).argmin()]
        given, wanted = np.atleast_1d(self.colony_at), f"a cell's numbers from 0, in a grid of the shape {places.shape}"
        if self.georeference and len(shape) == 2:
            (west, south), (east, north) = np.sort(self.georeference.corners(places.shape), axis=0)[[0, -1]]
            wanted = f"x and y on this map, from {west:.10g} to {east:.10g} and from {south:.10g} to {north:.10g}"
            if len(given) == 2:
                a, b, c, d, e, f = self.georeference.transform
                given = np.floor(np.linalg.solve([[b, a], [e, d]], given - [c, f]))
        if len(given) != len(shape) or (given % 1).any() or (given < 0).any() or (given >= shape).any():
            raise InputError(f"colony_at must be {wanted}; got {self.colony_at}.")
        return given.astype(int)


def _within(places: Places, centre: np.ndarray, radius: float) -> np.ndarray:
    """Return the cells whose centres are within a distance of one cell's."""
    lines, squares = [], []
    for middle, cells, side in zip(centre, places.shape, places.cell_sides or (), strict=True):
        apart = np.abs(np.arange(cells) - middle)
        apart = side * (np.minimum(apart, cells - apart) if places.periodic else apart)
        lines.append(np.flatnonzero(apart <= radius * (1 + 1e-9)))
        squares.append(apart[lines[-1]] ** 2)
    is_inside = sum(np.ix_(*squares)) <= radius**2 * (1 + 1e-9)
    return np.ravel_multi_index(np.ix_(*lines), places.shape)[is_inside]
