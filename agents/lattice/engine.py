"""The agent engine of lattice models."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from mesa.discrete_space import Cell

from ...spaces.lattice.census import Census
from ...spaces.lattice.grid import Lattice
from ...systems.errors import InputError
from ...systems.lattice.geometry import DESTROYED
from ..hosts import agents_of
from .host import LatticeHost
from .organisms import Organism


class AgentLattice:
    """Mesa agents on a Mesa grid.

    Args:
        model: The model that the agents belong to.
        lattice: The first states; afterwards a copy of the agents' states, for counting.
        census: The counts of that lattice.
        mixing: The rate of swaps per bond.
        settle: Puts the agent of a state on a cell, if that state has one.
    """

    def __init__(
        self, model: LatticeHost, lattice: Lattice, census: Census, mixing: float, settle: Callable[[Cell, str], object]
    ) -> None:
        self._model, self.lattice, self._census, self._settle = model, lattice, census, settle
        self._cells = list(model.grid.all_cells)  # in the order of the array's sites
        states = lattice.states.reshape(-1)
        model.destroyed_cells.update(self._cells[site] for site in np.flatnonzero(states == DESTROYED))
        self._habitable = np.flatnonzero(states != DESTROYED)
        self._site_of = {self._cells[site]: site for site in self._habitable.tolist()}
        self._vacant = np.where(states == DESTROYED, DESTROYED, 0).astype(np.int8)
        self._bonds = [
            (cell, other)
            for cell, site in self._site_of.items()
            for other in cell.connections.values()
            if site < self._site_of.get(other, -1)
        ]
        self._swap_rate = mixing * len(self._bonds)
        self._populate(self._habitable)

    def advance(self) -> None:
        self._model.clocks.run(agents_of(self._model, Organism), steady=(self._swap_rate, self._swap))

    def _swap(self) -> None:
        """Swap whatever is at the two ends of one bond."""
        here, there = self._bonds[int(self._model.random.random() * len(self._bonds))]
        leaving, arriving = here.agents, there.agents
        for agent in leaving:
            agent.cell = there
        for agent in arriving:
            agent.cell = here

    def observe(self) -> dict[str, float]:
        self.synchronise()
        self._census.scan()
        return self._census.columns()

    def synchronise(self) -> None:
        """Copy the agents' states into the lattice."""
        agents = agents_of(self._model, Organism)
        sites = self._sites(agents)
        if len(set(sites)) < len(sites):
            raise InputError("Two agents share a cell, but a site of the lattice holds at most one.")
        code_of = {state: code for code, state in enumerate(self._model.system.states)}
        states = self._vacant.copy()
        states[sites] = [code_of[agent.state] for agent in agents]
        self.lattice.set_states(states.reshape(self.lattice.shape))

    def snapshot(self) -> dict[str, np.ndarray]:
        self.synchronise()
        return {
            "states": self.lattice.states,
            "sites": np.array(self._sites(agents_of(self._model, Organism)), dtype=np.int64),
        }

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.lattice.restore(arrays["states"])
        self._populate(arrays["sites"])

    def _sites(self, agents: Iterable[Organism]) -> list[int]:
        try:
            return [self._site_of[agent.cell] for agent in agents]
        except KeyError:
            raise InputError("An agent is on a destroyed cell, or on none; each needs a habitable cell.") from None

    def _populate(self, sites: np.ndarray) -> None:
        names, states = self._model.system.states, self.lattice.states.reshape(-1).tolist()
        for site in sites.tolist():
            self._settle(self._cells[site], names[states[site]])
