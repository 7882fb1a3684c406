"""The mean field of any lattice system."""

import numpy as np

from ...systems.lattice.system import LatticeSystem
from .flow import LatticeFlow, orderings, state_changes


class MeanField(LatticeFlow[LatticeSystem]):
    """Every site is independent of every other, so a neighbourhood is a multinomial draw from the densities."""

    method = "mean_field"
    meaning = "ignores space"

    def __init__(self, system: LatticeSystem) -> None:
        super().__init__(system)
        self._counts = self.rules.counts[:, : len(system.states)]
        self._rates = self.rules.site_rates * orderings(self._counts)[:, None]
        self._centres = np.array([transition.centre for transition in self.rules.transitions], dtype=int)
        self._changes = sum(state_changes(self.rules, len(system.states)))

    def derivative(self, state: np.ndarray) -> np.ndarray:
        events = state[self._centres] * ((state**self._counts).prod(axis=1) @ self._rates)
        return events @ self._changes
