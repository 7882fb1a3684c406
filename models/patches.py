"""Migration between patches of finite capacity."""

from typing import TYPE_CHECKING, Any

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ..agents.patch_engine import AgentPatches
from ..agents.patches import Habitat, PatchHost, Resident
from ..spaces.limits import require_agents
from ..spaces.metapopulation.engine import FastMetapopulation
from ..systems.errors import InputError
from ..systems.parameters.shares import apportion
from ..systems.patches import PatchSetup, PatchSystem
from ..systems.places.counts import require_countable
from ..systems.places.places import Places
from .core.base import EcologyModel
from .core.guards import OnlyWithAgents
from .keywords import PatchesKeywords


class FastPatches(FastMetapopulation):
    """The fast engine, whose `states` are one count for each patch."""

    @property
    def states(self) -> np.ndarray:
        return self.counts[:, 0]


class PatchMigration(PatchesKeywords, EcologyModel[PatchSystem, PatchSetup], PatchHost):
    """Tainaka and colleagues' metapopulation. Its keywords are the fields of `PatchSystem` and `PatchSetup`."""

    command = "patches"
    system_type = PatchSystem
    setup_type = PatchSetup
    builtin_agents = (Resident,)
    if not TYPE_CHECKING:
        space = OnlyWithAgents()

    @property
    def patch_sizes(self) -> np.ndarray:
        """The number of cells in each patch: the shares, to the nearest whole cells."""
        require_countable(self.setup.cells, "cells", "Use fewer.")
        return apportion(self.system.entries("shares"), self.setup.cells)

    def _start(self) -> tuple[Places, np.ndarray]:
        places = self.setup.places(self.system)
        return places, self.setup.first_counts(self.system, places, self.rng)

    def _agents_needed(self) -> float:
        return self.setup.cells

    def _build_agents(self) -> AgentPatches:
        self.patches = [
            Habitat(self, index, [Cell((index, place), random=self.random) for place in range(size)])
            for index, size in enumerate(self.patch_sizes.tolist())
        ]
        self.cells = [cell for patch in self.patches for cell in patch.cells]
        self.space = DiscreteSpace(random=self.random)
        for cell in self.cells:
            self.space.add_cell(cell)
        return AgentPatches(self, self._start()[1][:, 0])

    def _build_fast(self) -> FastPatches:
        return FastPatches(self.system, self.setup, *self._start(), self.rng)

    def _checked_states(self, states: Any) -> np.ndarray:
        counts = super()._checked_states(states)
        most = np.maximum(self.patch_sizes, self._engine.states)
        if self.system.movement == "vacancy" and (counts > most).any():
            raise InputError(f"states: the patches have {self.patch_sizes.tolist()} cells; got {counts.tolist()}.")
        if self.engine == "agents":
            require_agents(counts.sum())
        return counts

    def _events_per_step(self, system: PatchSystem) -> float:
        birth, death, migration = map(system.entries, ("birth", "death", "migration"))
        tries = birth.max() if self.engine == "agents" else 0  # on the fast engine, births only make up for deaths
        return float(tries + 2 * min(death.max(), birth.max()) + migration.sum(axis=1).max()) * self.setup.cells
