"""What both engines of a life cycle share: on a line or a grid, how far it has spread and when."""

import math
from collections.abc import Mapping

import numpy as np

from ...systems.errors import InputError
from ...systems.life_cycle.front import Origin, held_cells
from ...systems.life_cycle.jumps import require_fitting_kernels
from ...systems.life_cycle.rules import LifeCycleRules, rules_of
from ...systems.places.places import Places
from ..in_places import EngineInPlaces


class Colonisation:
    """When each cell was first reached, and how far it is from those of the start.

    The arrays are made as zeros, which take no memory until they are written.
    """

    def __init__(self, held: np.ndarray, places: Places, time: int) -> None:
        self.origin = Origin(held, places)
        self._reached_by = np.zeros(len(places), dtype=np.int32)  # the generation plus 1; 0 for never
        self._distances = np.zeros(len(places))
        self._reached_by[held] = time + 1

    def front(self, held: np.ndarray, time: int) -> float:
        """Note which cells are held at a time, and return the distance of the furthest; NaN if there is none."""
        self._reach(held[self._reached_by[held] == 0], time)
        return float(self._distances[held].max()) if len(held) else math.nan

    def arrival(self) -> np.ndarray:
        """Return the generation in which each cell was first reached, or NaN."""
        return np.where(self._reached_by > 0, self._reached_by - 1, np.nan)

    def snapshot(self) -> dict[str, np.ndarray]:
        """Return what a checkpoint must keep."""
        reached = np.flatnonzero(self._reached_by)
        return {"origin": self.origin.cells, "reached": reached, "arrival": self._reached_by[reached] - 1}

    @classmethod
    def restored(cls, arrays: Mapping[str, np.ndarray], places: Places) -> "Colonisation":
        """Return the one that gave a snapshot."""
        for cells in (arrays["origin"], arrays["reached"]):
            if cells.dtype.kind != "i" or (np.diff(cells, prepend=-1, append=len(places)) <= 0).any():
                raise InputError("the cells that were reached do not fit the places.")
        spread = cls(arrays["origin"], places, 0)
        spread._reach(arrays["reached"], arrays["arrival"])
        return spread

    def _reach(self, cells: np.ndarray, times: int | np.ndarray) -> None:
        if len(cells):
            self._reached_by[cells], self._distances[cells] = times + 1, self.origin.distances(cells)


class LifeCycleEngine(EngineInPlaces[LifeCycleRules]):
    """An engine whose columns, on a line or a grid, end with `front`.

    Attributes:
        spread: Only on cells.
    """

    rules_of = staticmethod(rules_of)
    spread: Colonisation | None = None

    def observe(self) -> dict[str, float]:
        row = self._densities()
        if self.places.cell_sides:
            row["front"] = self._front()
        return row

    def snapshot(self) -> dict[str, np.ndarray]:
        return self._population() | (self.spread.snapshot() if self.spread else {})

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._restore_population(arrays)
        if self.places.cell_sides:
            self.spread = Colonisation.restored(arrays, self.places)

    def _follow(self, rules: LifeCycleRules, places: Places, counts: np.ndarray) -> None:
        known = getattr(self, "rules", None)
        if known is None or [event.dispersal for event in known.events] != [event.dispersal for event in rules.events]:
            require_fitting_kernels(rules, places)
        super()._follow(rules, places, counts)

    def _front(self) -> float:
        """The start is whatever is held before the first generation, or else whatever comes first."""
        held, time = self._held_cells(), int(self.time)
        is_start = self.spread is None or not time or not len(self.spread.origin.cells)
        if self.spread is None or (is_start and not np.array_equal(held, self.spread.origin.cells)):
            self.spread = Colonisation(held, self.places, time)
        return self.spread.front(held, time)

    def _densities(self) -> dict[str, float]:
        return super().observe()

    def _held_cells(self) -> np.ndarray:
        return held_cells(self.counts, self.rules.one_per_patch)

    def _population(self) -> dict[str, np.ndarray]:
        return super().snapshot()

    def _restore_population(self, arrays: Mapping[str, np.ndarray]) -> None:
        super().restore(arrays)
