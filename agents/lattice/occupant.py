"""The general agent, which follows the events of any lattice system."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from mesa.discrete_space import Cell

from ...systems.lattice.events import Neighbours, PairEvent, SiteEvent
from ...systems.lattice.rules import rate_of
from ...systems.lattice.system import LatticeSystemT
from ..clocks import Action
from .host import LatticeHost
from .organisms import Organism


class _CountedState:
    """Keeps the landscape's counts true whoever sets an occupant's state. Reading it costs nothing extra."""

    def __set__(self, occupant: "Occupant", state: str) -> None:
        counts, own = occupant.model.wider_lattice.counts, vars(occupant)
        if "state" in own:
            counts[own["state"]] -= 1
        own["state"] = state
        counts[state] += 1


class Occupant(Organism[LatticeSystemT]):
    """Whatever is on a habitable site. Events change its `state`, and mixing moves it."""

    if not TYPE_CHECKING:
        state = _CountedState()

    def __init__(self, model: LatticeHost[LatticeSystemT], cell: Cell, state: str) -> None:
        super().__init__(model, cell)
        self.state = state

    def actions(self) -> Sequence[Action]:
        return ((self.model.top_rates[self.state], self.follow_rules),)

    def follow_rules(self) -> None:
        """Start one of the system's events, each with chance (its rate here) / (the top rate of this state)."""
        near, draw = seen_by(self), self.random.random() * self.model.top_rates[self.state]
        for event in self.model.events_of[self.state]:
            ways = 1 if isinstance(event, SiteEvent) or event.reach else near[event.before[1]]
            if ways and (draw := draw - rate_of(event, near) * ways) < 0:
                return self.become(event.after) if isinstance(event, SiteEvent) else self.act_on_partner(event)
        return None

    def act_on_partner(self, event: PairEvent) -> None:
        """Pick a partner among the neighbours, or a site in reach, which may turn out to be no partner."""
        if event.reach is None:
            others = self.neighbours
        else:
            cell = self.model.wider_lattice.draw_from(event.reach, self.cell, self.random)
            others = [] if cell is None or cell is self.cell else cell.agents
        if partners := [other for other in others if isinstance(other, Occupant) and other.state == event.before[1]]:
            self.random.choice(partners).become(event.after[1])
            self.become(event.after[0])

    def become(self, state: str) -> None:
        """Change to a state, and take up its rates."""
        self.state = state
        self.model.clocks.wind(self)

    def _leave(self) -> None:
        self.model.wider_lattice.counts[self.state] -= 1
        self.model.clocks.soon(partial(refill, self.model, self.cell))


def refill(model: LatticeHost, cell: Cell) -> None:
    """Put the first state on a habitable cell whose occupant was removed. Without an agent, it would never change."""
    if cell.is_empty:
        model.agent_class(Occupant)(model, cell, model.system.states[0])


def seen_by(occupant: Occupant) -> Neighbours:
    """Return what a rate function sees from an occupant's site, now."""
    around, counts, cell = occupant.neighbours, dict.fromkeys(occupant.system.states, 0), occupant.cell
    for other in around:
        counts[other.state] += 1
    return Neighbours(counts, len(cell.connections) - len(around), occupant.model.wider_lattice.around(cell))
