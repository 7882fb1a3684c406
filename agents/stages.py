"""Juveniles and adults, and their engine."""

from collections.abc import Mapping
from typing import cast

import numpy as np
from mesa.discrete_space import Cell, CellAgent

from ..spaces.lattice.mesa_grids import SiteGrid
from ..spaces.limits import require_agents
from ..systems.errors import warn
from ..systems.stages import StageSetup, StageSystem, VitalRates
from .hosts import Host, agents_of


class StageHost(Host[StageSystem, StageSetup]):
    """A model of stages on the agent engine.

    Attributes:
        grid: Places, for show.
        vital_rates: The rates of this generation, from the census at its start.
    """

    grid: SiteGrid
    vital_rates: VitalRates
    _is_stepping_agents = False


class Individual(CellAgent):
    """Has a place for show: crowding acts through the whole area's densities, in `model.vital_rates`."""

    model: StageHost

    def __init__(self, model: StageHost, cell: Cell | None = None) -> None:
        super().__init__(model)
        self.cell = cell or model.grid.all_cells.select_random_cell()

    def _warn_if_stepped_again(self) -> None:
        if not self.model._is_stepping_agents:
            warn(
                "The model steps its juveniles and adults itself, so stepping them too ages them twice in a "
                "generation. Take out your own call, or give your method another name than step."
            )


class Juvenile(Individual):
    """Survives or dies, and may then mature."""

    def step(self) -> None:
        """Live through one generation."""
        self._warn_if_stepped_again()
        if self.random.random() >= self.model.vital_rates.survival:
            self.remove()
        elif self.random.random() < self.model.vital_rates.maturation:
            self.mature()

    def mature(self) -> None:
        """Give way to an adult in the same place."""
        self.model.agent_class(Adult)(self.model, self.cell)
        self.remove()


class Adult(Individual):
    """Breeds, and then survives or dies."""

    def step(self) -> None:
        """Live through one generation."""
        self._warn_if_stepped_again()
        self.breed()
        if self.random.random() >= self.model.system.adult_survival:
            self.remove()

    def breed(self) -> None:
        """Leave a Poisson number of juveniles."""
        for _ in range(self.model.rng.poisson(self.model.vital_rates.fecundity)):
            self.model.agent_class(Juvenile)(self.model)


class AgentStages:
    """Takes a census, and then lets each individual live through one generation."""

    def __init__(self, model: StageHost, counts: np.ndarray) -> None:
        self._model = model
        self.set_states(counts)

    @property
    def states(self) -> np.ndarray:
        return np.array([len(agents_of(self._model, stage)) for stage in (Juvenile, Adult)], dtype=np.int64)

    def set_states(self, states: np.ndarray) -> None:
        model = self._model
        require_agents(states.sum())
        for stage, count in zip((Juvenile, Adult), states.tolist(), strict=True):
            present = agents_of(model, stage)
            for individual in model.random.sample(present, max(0, len(present) - count)):
                individual.remove()
            for _ in range(count - len(present)):
                model.agent_class(stage)(model)

    def adopt(self, system: StageSystem) -> None:
        """The agents read the model's system afresh in each generation."""

    def advance(self) -> None:
        model, census = self._model, self.observe()
        model.vital_rates = model.system.vital_rates(**census)
        require_agents(len(model.agents) + census["adults"] * model.setup.area * model.vital_rates.fecundity)
        model._is_stepping_agents = True
        for agent in list(model.agents):  # those born or matured now wait for the next generation
            if model.has_not_removed(agent):  # another may have eaten it
                agent.step()
        model._is_stepping_agents = False

    def observe(self) -> dict[str, float]:
        juveniles, adults = (self.states / self._model.setup.area).tolist()
        return {"juveniles": juveniles, "adults": adults}

    def snapshot(self) -> dict[str, np.ndarray]:
        individuals = agents_of(self._model, Individual)
        rows = [(isinstance(agent, Adult), *cast("Cell", agent.cell).coordinate) for agent in individuals]
        rates = {"vital_rates": np.array(self._model.vital_rates)} if hasattr(self._model, "vital_rates") else {}
        return {"individuals": np.array(rows, dtype=np.int64).reshape(-1, 3), **rates}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        if "vital_rates" in arrays:  # version 1 had none
            self._model.vital_rates = VitalRates(*arrays["vital_rates"].tolist())
        for adult, *place in arrays["individuals"].tolist():
            self._model.agent_class(Adult if adult else Juvenile)(self._model, self._model.grid[tuple(place)])
