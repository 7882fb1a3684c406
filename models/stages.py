"""Juveniles and adults."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..agents.stages import Adult, AgentStages, Juvenile, StageHost
from ..spaces.lattice.mesa_grids import mesa_grid
from ..spaces.life_cycle.engine import FastLifeCycle
from ..systems.errors import InputError
from ..systems.life_cycle.rules import LifeCycleRules, checked_events
from ..systems.places.counts import require_countable
from ..systems.stages import StageSetup, StageSystem
from .core.base import EcologyModel
from .core.guards import OnlyWithAgents
from .keywords import StagesKeywords

_LONGEST_SIDE = 100


class FastStages(FastLifeCycle):
    """The fast engine, whose `states` are the two counts."""

    @property
    def states(self) -> np.ndarray:
        return self.counts[0]


class StagesWithOwnRates(FastStages):
    """For a subclass's own `vital_rates`, which may be any Python, and so is called with numbers in each generation."""

    def advance(self) -> None:
        system: Any = self.system
        (juveniles, adults), rng = self.states.tolist(), self._rng
        rates = system.vital_rates(*self.observe().values())
        way_out = "Use a smaller area, or let crowding stop the growth."
        require_countable(juveniles + adults * (1 + rates.fecundity), "The population", way_out)
        survivors = rng.binomial(juveniles, rates.survival)
        matured = rng.binomial(survivors, rates.maturation)
        young = survivors - matured + rng.poisson(rates.fecundity * adults)
        self._take(np.array([[young, matured + rng.binomial(adults, system.adult_survival)]]))

    def leap(self, steps: int) -> None:
        return None

    @staticmethod
    def rules_of(system: StageSystem) -> LifeCycleRules:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Return rules without events."""
        return LifeCycleRules(StageSystem.states, False, ())


class StageStructured(StagesKeywords, EcologyModel[StageSystem, StageSetup], StageHost):
    """Mazaki and Takeuchi's map, with chance. Its keywords are the fields of `StageSystem` and `StageSetup`."""

    command = "stages"
    system_type = StageSystem
    setup_type = StageSetup
    builtin_agents = (Juvenile, Adult)
    if not TYPE_CHECKING:
        grid = OnlyWithAgents()

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        system, setup = super().resolve_keywords(keywords, base)
        if type(system).events is not StageSystem.events and _states_a_life_cycle(system):
            raise InputError(
                f"{type(system).__name__} has events of its own, which juveniles and adults would not follow. State it "
                "as a LifeCycleSystem, and run it with LifeCycleModel."
            )
        return system, setup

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
        is_ours = all(
            getattr(type(self.system), name) is getattr(StageSystem, name) for name in ("events", "vital_rates")
        )
        engine = FastStages if is_ours else StagesWithOwnRates
        return engine(self.system, self.setup, self.setup.places(self.system), self._first_counts()[None], self.rng)

    def _restore_engine(self, arrays: Mapping[str, np.ndarray]) -> None:
        if isinstance(self._engine, FastStages):
            self._engine.time = self._now
        super()._restore_engine(arrays)


def _states_a_life_cycle(system: StageSystem) -> bool:
    """A subclass may have had a method `events` for a purpose of its own, before we had one."""
    try:
        return bool(checked_events(system))
    except InputError:
        return False
