"""The fast engine of the two-stage model."""

import numpy as np

from ..systems.places.counts import require_countable
from ..systems.stages import StageSystem
from .counts import CountEngine


class FastStages(CountEngine):
    """Sums of independent fates are binomial or Poisson, so a generation of any size is four draws."""

    def __init__(self, system: StageSystem, area: float, counts: np.ndarray, rng: np.random.Generator) -> None:
        super().__init__(system.columns, counts, area)
        self._system, self._rng = system, rng

    def adopt(self, system: StageSystem) -> None:
        self._system = system

    def advance(self) -> None:
        juveniles, adults = self.counts.tolist()
        rng, rates = self._rng, self._system.vital_rates(juveniles / self._size, adults / self._size)
        way_out = "Use a smaller area, or raise juvenile_weight or adult_weight so that crowding stops the growth."
        require_countable(juveniles + adults * (1 + rates.fecundity), "The population", way_out)
        survivors = rng.binomial(juveniles, rates.survival)
        matured = rng.binomial(survivors, rates.maturation)
        self.counts[0] = survivors - matured + rng.poisson(rates.fecundity * adults)
        self.counts[1] = matured + rng.binomial(adults, self._system.adult_survival)
