"""The equations of competition for patches: (1) of Kamide."""

from typing import Any

import numpy as np
import pandas as pd

from ..systems.competition import CompetitionSystem
from .metapopulation.by_hand import WrittenOut
from .results import Equilibrium, SolverError
from .solvers.flow import RARE


class CompetitionEquations(WrittenOut[CompetitionSystem]):
    """Its variables are each species' share of the patches, and then the share that is empty."""

    meaning = "the limit of many patches"
    size_keyword = "patches"

    def __init__(self, system: CompetitionSystem, **keywords: object) -> None:
        super().__init__(system, **keywords)
        self._settlement, self._dispersal, self._extinction, self._takeover = map(
            system.entries, ("settlement", "dispersal", "extinction", "takeover")
        )
        self.pace = float(max(self._settlement.max(), self._extinction.max(), self._takeover.max())) or 1.0

    def derivative(self, state: np.ndarray) -> np.ndarray:
        held, empty = state[:-1], state[-1]
        dispersers = self._dispersal * held
        so_far = np.cumsum(dispersers)
        chance = dispersers / (so_far[-1] or 1)
        pressure = {"lottery": chance, "weighted_lottery": chance * dispersers, "mass_action": dispersers}
        settled = self._settlement * pressure[self.system.colonisation] * empty
        stronger = np.append(0, so_far[:-1])
        # taken[i, k] is the rate at which species i takes patches from species k
        taken = np.minimum(dispersers[:, None], stronger) / np.maximum(stronger, 1e-300)
        taken *= self._takeover * dispersers[:, None] * held
        lost = self._extinction * held
        return np.append(settled + taken.sum(axis=1) - taken.sum(axis=0) - lost, lost.sum() - settled.sum())

    def invasion_rates(self, point: Equilibrium | None = None) -> pd.Series:
        """Return each species' growth rate when rare.

        Args:
            point: The residents; species present there get NaN. By default each species meets the equilibrium that the
                others reach without it. Under the lottery, a species that meets nobody has an infinite rate.
        """
        rates = np.full(self.system.count, np.nan)
        for species, one in enumerate(np.eye(self.system.count + 1)[:-1]):
            state = self._without(species) if point is None else point.state
            if not state[species]:
                rates[species] = self.derivative(state + RARE * one)[species] / RARE
        return self._series(np.where(rates > self.pace / np.sqrt(RARE), np.inf, rates))

    def growth_when_rare(self, *states: str) -> float:
        """Return the growth rate of a species that is very rare, among the others at the equilibrium that they reach.

        Args:
            *states: Its name, such as "species_2", unless it is the only one.
        """
        return self._derived.growth_when_rare(*states)

    def _without(self, species: int) -> np.ndarray:
        start = self.system.densities(self._initial)
        start[species] = 0
        reached = self.attractor(start)
        if reached.kind != "equilibrium":
            raise SolverError(f"Without species_{species + 1} the others reach no equilibrium for it to invade.")
        return self._kinds_from(reached.mean.to_numpy())

    def _kinds_from(self, initial: Any) -> np.ndarray:
        shares = self.system.densities(self._initial if initial is None else initial)
        return np.append(shares, max(0, 1 - shares.sum()))
