"""Individuals of an invading population, and their engine."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

from ..spaces.limits import require_agents
from ..spaces.line import census_of, checked_positions, leaders_needed, require_near
from ..systems.invasion import InvasionSetup, InvasionSystem
from .hosts import Host, agents_of
from .own_step import Unstepped


class InvasionHost(Host[InvasionSystem, InvasionSetup]):
    """An invasion on the agent engine.

    Attributes:
        space: The stretch of the line that holds this generation.
        crowds: The count in each bin.
        owed: Without noise in reproduction, the fraction of an offspring that each bin has still to bear.
    """

    space: ContinuousSpace
    crowds: Counter[int]
    owed: dict[int, float]


class Disperser(Unstepped, ContinuousSpaceAgent):
    """Lives one generation at one place, and leaves offspring that jump away from it."""

    model: InvasionHost

    def __init__(self, model: InvasionHost, place: float) -> None:
        super().__init__(model.space, model)
        self.position = np.array([place])

    @property
    def place(self) -> float:
        """The position on the line."""
        return float(self.position[0])

    def remove(self) -> None:
        if self.model.has_not_removed(self):
            super().remove()

    def brood_size(self) -> int:
        """Draw the number of offspring, whose mean falls with the number of individuals in this bin."""
        system, rng, here = self.model.system, self.model.rng, _bin_of(self)
        mean = float(system.mean_brood(self.model.crowds[here] / system.crowding_width))
        if not system.reproduction_noise:  # pass the fraction on to the next parent here
            brood, self.model.owed[here] = divmod(self.model.owed[here] + mean, 1)
            return int(brood)
        if system.offspring == "binomial":
            return rng.binomial(system.trials, min(mean / system.trials, 1))
        if system.offspring == "poisson":
            return rng.poisson(mean)
        return math.floor(mean) + (rng.random() < mean % 1)

    def disperse(self, brood: int) -> list[float]:
        """Return where each of the offspring lands."""
        return (self.place + self.model.system.dispersal.sample(self.model.rng, brood)).tolist()


def _bin_of(agent: Disperser) -> int:
    return math.floor(agent.place / agent.model.system.crowding_width)


class AgentLine:
    """Counts the crowds, lets each individual breed, and puts the offspring in their parents' place."""

    def __init__(self, model: InvasionHost, positions: np.ndarray) -> None:
        self._model = model
        self.adopt(model.system)
        self._settle(positions)

    @property
    def positions(self) -> np.ndarray:
        """Where the individuals are."""
        return self.states

    @property
    def states(self) -> np.ndarray:
        return np.array([agent.place for agent in agents_of(self._model, Disperser)], dtype=float)

    def set_states(self, states: np.ndarray) -> None:
        require_agents(len(states))
        wanted, staying = Counter(states.tolist()), []
        for agent in agents_of(self._model, Disperser)[::-1]:
            if wanted[agent.place]:
                wanted[agent.place] -= 1
                staying.append(agent)
            else:
                agent.remove()
        self._settle(np.array(list(wanted.elements())), staying[::-1])

    def adopt(self, system: InvasionSystem) -> None:
        self._leaders = leaders_needed(system) if self._model.setup.front_only else math.inf

    def advance(self) -> None:
        model = self._model
        parents = agents_of(model, Disperser)
        model.crowds = Counter(map(_bin_of, parents))
        model.owed = defaultdict(model.rng.random)
        breeding, ahead = set(), 0
        for here in sorted(model.crowds, reverse=True):
            if ahead < self._leaders:
                breeding.add(here)
            ahead += model.crowds[here]
        landings: list[float] = []
        for parent in parents:
            if model.has_not_removed(parent) and _bin_of(parent) in breeding and (brood := parent.brood_size()):
                require_agents(len(landings) + brood)
                landings += parent.disperse(brood)
        model.owed = {}
        for parent in reversed(parents):  # Mesa's space removes its last agent in constant time
            parent.remove()
        self._settle(np.array(landings))

    def observe(self) -> dict[str, float]:
        return census_of(self.states)

    def snapshot(self) -> dict[str, np.ndarray]:
        return {"positions": self.states}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._settle(checked_positions(arrays["positions"]))

    def _settle(self, positions: np.ndarray, staying: Sequence[Disperser] = ()) -> None:
        """Put newcomers in a space that is wide enough for all, so that nobody ever meets an edge."""
        model, kept = self._model, [agent.place for agent in staying]
        everyone = np.append(kept, positions)
        left, right = require_near(everyone) if len(everyone) else (0, 0)
        model.space = ContinuousSpace([[left - 1, right + 1]], random=model.random, n_agents=len(everyone) + 100)
        for agent, place in zip(staying, kept, strict=True):
            agent.space = model.space
            model.space._add_agent(agent)
            agent.position = np.array([place])
        for place in positions.tolist():
            model.agent_class(Disperser)(model, place)
