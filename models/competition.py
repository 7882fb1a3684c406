"""Competition for patches."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..agents.competition import AgentCompetition, CompetitionHost, Dispersers, Patch
from ..spaces.lattice.mesa_grids import mesa_grid
from ..spaces.metapopulation.engine import FastMetapopulation
from ..systems.competition import CompetitionSetup, CompetitionSystem
from ..systems.errors import InputError
from ..systems.places.places import Places
from .core.base import EcologyModel
from .core.guards import OnlyWithAgents
from .keywords import CompetitionKeywords


class FastCompetition(FastMetapopulation):
    """The fast engine, whose `states` are the patches that each species holds. The others are empty."""

    @property
    def states(self) -> np.ndarray:
        return self.counts[0, :-1]

    def set_states(self, states: np.ndarray) -> None:
        super().set_states(np.append(states, self.counts.sum() - states.sum()))


class PatchCompetition(CompetitionKeywords, EcologyModel[CompetitionSystem, CompetitionSetup], CompetitionHost):
    """Kamide's ranked competitors. Its keywords are the fields of `CompetitionSystem` and `CompetitionSetup`."""

    command = "competition"
    system_type = CompetitionSystem
    setup_type = CompetitionSetup
    builtin_agents = (Patch,)
    if not TYPE_CHECKING:
        grid = OnlyWithAgents()

    def _start(self) -> tuple[Places, np.ndarray]:
        places = self.setup.places(self.system)
        return places, self.setup.first_counts(self.system, places, self.rng)

    def _agents_needed(self) -> float:
        return self.setup.patches

    def _build_agents(self) -> AgentCompetition:
        side = math.isqrt(self.setup.patches - 1) + 1
        self.grid = mesa_grid("square", (side, side), False, self.random)
        self.dispersers = Dispersers(self.system, self.setup.patches, self.random)
        return AgentCompetition(self, self._start()[1][0])

    def _build_fast(self) -> FastCompetition:
        return FastCompetition(self.system, self.setup, *self._start(), self.rng)

    def _checked_states(self, states: Any) -> np.ndarray:
        if (counts := super()._checked_states(states)).sum() > self.setup.patches:
            raise InputError(f"states: there are {self.setup.patches} patches, and these counts sum to {counts.sum()}.")
        return counts

    def _events_per_step(self, system: CompetitionSystem) -> float:
        settlement, dispersal, extinction = map(system.entries, ("settlement", "dispersal", "extinction"))
        # Each settlement fills a patch that an extinction has emptied, but agents go on trying.
        tries = settlement.max() * max(1, dispersal.max()) if self.engine == "agents" else 0
        return float(2 * extinction.max() + tries) * self.setup.patches
