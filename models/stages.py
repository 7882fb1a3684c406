"""Juveniles and adults."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..agents.stages import Adult, AgentStages, Juvenile, StageHost
from ..spaces.lattice.mesa_grids import mesa_grid
from ..spaces.stages import FastStages
from ..systems.places.counts import require_countable
from ..systems.stages import StageSetup, StageSystem
from .core.base import EcologyModel
from .core.guards import OnlyWithAgents
from .keywords import StagesKeywords

_LONGEST_SIDE = 100


class StageStructured(StagesKeywords, EcologyModel[StageSystem, StageSetup], StageHost):
    """Mazaki and Takeuchi's map, with chance. Its keywords are the fields of `StageSystem` and `StageSetup`."""

    command = "stages"
    system_type = StageSystem
    setup_type = StageSetup
    builtin_agents = (Juvenile, Adult)
    if not TYPE_CHECKING:
        grid = OnlyWithAgents()

    def _first_counts(self) -> np.ndarray:
        counts = self.system.densities(self.setup.initial) * self.setup.area
        require_countable(counts.sum(), "The population", "Use a smaller area.")
        return np.rint(counts).astype(np.int64)

    def _agents_needed(self) -> float:
        return float(self._first_counts().sum())

    def _is_small(self) -> bool:
        # Crowding bites at a density of about 1 / weight, and a brood multiplies the adults by the fecundity.
        weight = min(self.system.juvenile_weight, self.system.adult_weight)
        return super()._is_small() and self.setup.area * max(1, self.system.fecundity / 10) <= weight * self.SMALL

    def _build_agents(self) -> AgentStages:
        side = min(math.ceil(math.sqrt(self.setup.area)), _LONGEST_SIDE)
        self.grid = mesa_grid("square", (side, side), False, self.random)
        self.vital_rates = self.system.vital_rates(*self._first_counts() / self.setup.area)
        return AgentStages(self, self._first_counts())

    def _build_fast(self) -> FastStages:
        return FastStages(self.system, self.setup.area, self._first_counts(), self.rng)
