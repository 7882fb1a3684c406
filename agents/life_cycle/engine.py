"""The agent engine of a life cycle."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ...spaces.life_cycle.base import LifeCycleEngine
from ...spaces.limits import require_agents
from ...systems.errors import InputError, unknown_name
from ...systems.life_cycle.rules import LifeCycleRules
from ...systems.places.places import Places
from ..hosts import agents_of
from ..place_spaces import mesa_space, require_one_in_each, show_ground
from .agent import LifeCycleAgent, require_room_for
from .census import LifeCycleHost, OpenGeneration, PlaceCensus


class AgentLifeCycle(LifeCycleEngine):
    """Takes a census, and then lets each individual live through one generation."""

    def __init__(self, model: LifeCycleHost, places: Places, counts: np.ndarray) -> None:
        self._model, model.grid = model, mesa_space(places, model.random)
        self._cells = list(model.grid.all_cells)
        self._number_at = {cell.coordinate: number for number, cell in enumerate(self._cells)}
        super().__init__(model.system, model.setup, places, counts)

    @property
    def counts(self) -> np.ndarray:
        counts = np.zeros((len(self.places), len(self.rules.states)), np.int64)
        np.add.at(counts, tuple(self._places_and_states().T), 1)
        return counts

    def check_step(self) -> None:
        """Refuse to go on if a user's code has put agents where none can be."""
        counts = self.counts
        require_agents(counts.sum())
        for place in np.flatnonzero(counts.any(axis=1) & ~self.places.habitat)[:1].tolist():
            raise InputError(f"There is an agent in {self.places.name_of(place)}, which is no habitat.")
        if self.rules.one_per_patch:
            require_one_in_each(counts, self.places)

    def advance(self) -> None:
        model = self._model
        self.observe()  # a user's code may have changed the agents since the last census
        census = model.census
        model.census = generation = OpenGeneration(census)
        try:
            with np.errstate(all="ignore"):
                self._require_room(generation)
                for agent in agents_of(model, LifeCycleAgent):  # those born now wait for the next generation
                    if model.has_not_removed(agent):  # another may have eaten it
                        agent.live()
        finally:  # events are code, which a copy of the model must not need
            model.census = census
        self.time += 1

    def attempts_per_step(self) -> float:
        """Return how many individuals a generation starts with."""
        return len(self._model.agents)

    def _require_room(self, generation: OpenGeneration) -> None:
        """Foresee a generation that is too large, which would take a minute to reach the limit."""
        if self._model.agent_class(LifeCycleAgent).mean_of is LifeCycleAgent.mean_of:
            for state, counts in zip(self.rules.states, generation.counts.T, strict=True):
                held = [(counts[place], generation.here(self._cells[place])) for place in np.flatnonzero(counts)]
                for brood in generation.broods[state]:
                    require_room_for(brood, sum(count * generation.value(brood, here) for count, here in held))

    def _densities(self) -> dict[str, float]:
        self._model.census = PlaceCensus(self._model, self.rules, self.places, self._cells, self.counts, self.time)
        return super()._densities()

    def _places_and_states(self) -> np.ndarray:
        number_of, rows = {state: number for number, state in enumerate(self.rules.states)}, []
        for agent in agents_of(self._model, LifeCycleAgent):
            if agent.state not in number_of:
                raise InputError(f"Agent {agent.unique_id}: " + unknown_name("state", agent.state, number_of))
            if agent.cell is None:
                raise InputError(f"Agent {agent.unique_id} is in no place. Remove it, or give it a cell.")
            rows.append((self._number_at[agent.cell.coordinate], number_of[agent.state]))
        return np.array(rows, dtype=np.int64).reshape(-1, 2)

    def _population(self) -> dict[str, np.ndarray]:
        return {"individuals": self._places_and_states()}

    def _restore_population(self, arrays: Mapping[str, np.ndarray]) -> None:
        for place, state in arrays["individuals"].tolist():
            self._found(place, state)

    def _found(self, place: int, state: int) -> None:
        self._model.agent_class(LifeCycleAgent)(self._model, self._cells[place], self.rules.states[state])

    def _prepare(self, rules: LifeCycleRules, places: Places) -> None:
        show_ground(self._model.grid, places)

    def _take(self, counts: np.ndarray) -> None:
        require_agents(counts.sum())
        model, members = self._model, defaultdict(list)
        model.census = PlaceCensus(model, self.rules, self.places, self._cells, counts, self.time)
        for agent, (place, state) in zip(
            agents_of(model, LifeCycleAgent), self._places_and_states().tolist(), strict=True
        ):
            members[place, state].append(agent)
        for place in np.flatnonzero((counts != self.counts).any(axis=1)).tolist():
            surplus, missing = [], []
            for state, count in enumerate(counts[place].tolist()):
                surplus += model.random.sample(members[place, state], max(len(members[place, state]) - count, 0))
                missing += [state] * (count - len(members[place, state]))
            if self.rules.one_per_patch and surplus and missing:  # it stands for the place, and keeps its traits
                surplus.pop().state = self.rules.states[missing.pop()]
            for agent in surplus:
                agent.remove()
            for state in missing:
                self._found(place, state)
