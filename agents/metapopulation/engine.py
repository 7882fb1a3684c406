"""The agent engine of a metapopulation."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from ...spaces.in_places import EngineInPlaces
from ...spaces.limits import require_agents
from ...systems.errors import InputError
from ...systems.metapopulation.rules import Rules, checked_events, rules_of
from ...systems.places.places import Places
from ..hosts import agents_of
from ..place_spaces import mesa_space, require_one_in_each, show_ground
from .individual import Individual
from .local_population import LocalPopulations, MetapopulationHost, between_steps
from .place_clock import PlaceClock


class AgentMetapopulation(EngineInPlaces[Rules]):
    """Individuals that start events when the clock of their place rings."""

    rules_of = staticmethod(rules_of)

    def __init__(self, model: MetapopulationHost, places: Places, counts: np.ndarray) -> None:
        self._model, individual = model, model.agent_class(Individual)
        model.grid = mesa_space(places, model.random)
        rates_differ = individual.rate_of is not Individual.rate_of
        model.local_populations = LocalPopulations(
            model, model.grid.all_cells, partial(individual, model), rates_differ
        )
        super().__init__(model.system, model.setup, places, counts)

    @property
    def counts(self) -> np.ndarray:
        return np.array([list(map(len, one.members.values())) for one in self._model.local_populations], dtype=np.int64)

    def advance(self) -> None:
        model, populations = self._model, self._model.local_populations
        for population in populations:
            for members in population.members.values():
                members.sort(key=lambda member: member.unique_id)  # an order that a checkpoint can repeat
        events, populations.step_start = checked_events(model.system), self.time
        clocks = [PlaceClock(populations[number], events) for number in populations.habitable]
        try:
            for number, clock in zip(populations.habitable, clocks, strict=True):
                populations[number].note_change = clock.note_change
            with np.errstate(all="ignore"):
                model.clocks.run([*clocks, *agents_of(model, Individual)])
        finally:  # events are code, which a copy of the model must not need
            populations.readers.clear()
            for population in populations:
                population.note_change = between_steps
        self.time = populations.step_start = self.time + 1

    def check_step(self) -> None:
        """Refuse to go on with too many agents, or if a user has broken `one_per_patch`."""
        require_agents(self._model.local_populations.totals.total())
        if self.rules.one_per_patch:
            require_one_in_each(self.counts, self.places)

    def attempts_per_step(self) -> float:
        """Return about how many events a step holds, where each individual takes part in one."""
        return self._model.local_populations.totals.total()

    def snapshot(self) -> dict[str, np.ndarray]:
        individuals, states = agents_of(self._model, Individual), self.rules.states
        if any(one.population is None for one in individuals):
            raise InputError("Cannot save an individual that is in no place. Remove it, or give it a cell.")
        rows = [(one.population.number, states.index(one.state)) for one in individuals if one.population]
        return {"individuals": np.array(rows, dtype=np.int64).reshape(-1, 2)}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        populations = self._model.local_populations
        populations.step_start = self.time
        for place, state in arrays["individuals"].tolist():
            populations.found(populations[place].cell, self.rules.states[state])

    def _prepare(self, rules: Rules, places: Places) -> None:
        self._model.local_populations.settle_in(places)
        show_ground(self._model.grid, places)

    def _take(self, counts: np.ndarray) -> None:
        require_agents(counts.sum())
        model, populations = self._model, self._model.local_populations
        for place in np.flatnonzero((counts != self.counts).any(axis=1)).tolist():
            population, surplus, missing = populations[place], [], []
            for (state, members), count in zip(population.members.items(), counts[place].tolist(), strict=True):
                oldest_first = sorted(members, key=lambda member: member.unique_id)
                surplus += model.random.sample(oldest_first, max(len(members) - count, 0))
                missing += [state] * (count - len(members))
            if self.rules.one_per_patch and surplus and missing:  # it stands for the place, and keeps its traits
                surplus.pop().state = missing.pop()
            for individual in surplus:
                individual.remove()
            for state in missing:
                populations.found(population.cell, state)
