"""Juveniles and adults."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..agents.stages import Adult, AgentStages, Juvenile, StageHost
from ..spaces.lattice.mesa_grids import mesa_grid
from ..spaces.life_cycle.engine import FastLifeCycle
from ..systems.life_cycle.rules import LifeCycleRules, rules_of
from ..systems.stages import StageSetup, StageSystem, VitalRates
from .core.base import EcologyModel
from .core.guards import OnlyWithAgents
from .keywords import StagesKeywords

_LONGEST_SIDE = 100


class FastStages(FastLifeCycle):
    """The fast engine, whose `states` are the two counts."""

    @property
    def states(self) -> np.ndarray:
        return self.counts[0]


class _UnderGivenRates(StageSystem):
    rates: VitalRates

    def vital_rates(self, juveniles: float, adults: float) -> VitalRates:
        return self.rates


class StagesWithOwnRates(FastStages):
    """For a subclass's own `vital_rates`, which may be any Python. It is called with numbers, in each generation."""

    def advance(self) -> None:
        system: Any = self.system
        rates = system.vital_rates(*self.observe().values())
        given = rules_of(_UnderGivenRates(rates=rates, adult_survival=system.adult_survival))
        self._follow(given, self.places, self.counts)
        super().advance()

    def leap(self, steps: int) -> None:
        return None

    @staticmethod
    def rules_of(system: StageSystem) -> LifeCycleRules:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Return rules that stand in until the first generation."""
        return rules_of(StageSystem())


class StageStructured(StagesKeywords, EcologyModel[StageSystem, StageSetup], StageHost):
    """Mazaki and Takeuchi's map, with chance. Its keywords are the fields of `StageSystem` and `StageSetup`."""

    command = "stages"
    system_type = StageSystem
    setup_type = StageSetup
    builtin_agents = (Juvenile, Adult)
    if not TYPE_CHECKING:
        grid = OnlyWithAgents()

    def _first_counts(self) -> np.ndarray:
        return self.setup.first_counts(self.system, self.setup.places(self.system), self.rng)[0]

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
        engine = FastStages if type(self.system).vital_rates is StageSystem.vital_rates else StagesWithOwnRates
        return engine(self.system, self.setup, self.setup.places(self.system), self._first_counts()[None], self.rng)

    def _restore_engine(self, arrays: Mapping[str, np.ndarray]) -> None:
        if isinstance(self._engine, FastStages):
            self._engine.time = self._now
        super()._restore_engine(arrays)
