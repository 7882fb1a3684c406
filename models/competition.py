"""Competition for patches."""

import numpy as np

from ..agents.competition import AgentCompetition, Patch
from ..spaces.competition import FastCompetition
from ..spaces.counts import require_countable
from ..systems.competition import CompetitionSetup, CompetitionSystem
from ..systems.parameters.shares import apportion
from .core.base import EcologyModel


class PatchCompetition(EcologyModel[CompetitionSystem, CompetitionSetup]):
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
        return AgentCompetition(self, self._first_counts())

    def _build_fast(self) -> FastCompetition:
        return FastCompetition(self.system, self._first_counts(), self.rng)
