"""Competition for patches."""

import math

import numpy as np
from mesa.discrete_space import OrthogonalVonNeumannGrid

from ..agents.competition import AgentCompetition, CompetitionHost, Dispersers, Patch
from ..spaces.competition import FastCompetition
from ..spaces.counts import require_countable
from ..systems.competition import CompetitionSetup, CompetitionSystem
from ..systems.parameters.shares import apportion
from .core.base import EcologyModel
from .keywords import CompetitionKeywords


class PatchCompetition(CompetitionKeywords, EcologyModel[CompetitionSystem, CompetitionSetup], CompetitionHost):
    """Kamide's ranked competitors. Its keywords are the fields of `CompetitionSystem` and `CompetitionSetup`."""

    command = "competition"
    system_type = CompetitionSystem
    setup_type = CompetitionSetup
    builtin_agents = (Patch,)

    def _first_counts(self) -> np.ndarray:
        require_countable(self.setup.patches, "patches", "Use fewer.")
        shares = self.system.densities(self.setup.initial)
        return apportion([*shares, max(0, 1 - shares.sum())], self.setup.patches)

    def _agents_needed(self) -> float:
        return self.setup.patches

    def _build_agents(self) -> AgentCompetition:
        side = math.isqrt(self.setup.patches - 1) + 1
        self.grid = OrthogonalVonNeumannGrid((side, side), random=self.random)
        self.dispersers = Dispersers(self.system, self.setup.patches, self.random)
        return AgentCompetition(self, self._first_counts())

    def _build_fast(self) -> FastCompetition:
        return FastCompetition(self.system, self._first_counts(), self.rng)
