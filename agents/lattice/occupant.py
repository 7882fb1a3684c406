"""The general agent, which follows the events of any lattice system."""

from collections.abc import Sequence
from functools import partial
from typing import cast

from mesa.discrete_space import Cell

from ...systems.lattice.events import Neighbours, SiteEvent
from ...systems.lattice.rules import rate_of
from ...systems.lattice.system import LatticeSystemT
from ..clocks import Action
from .host import LatticeHost
from .organisms import Organism


class Occupant(Organism[LatticeSystemT]):
    """Whatever is on a habitable site. Events change its `state`, and mixing moves it."""

    def __init__(self, model: LatticeHost[LatticeSystemT], cell: Cell, state: str) -> None:
        super().__init__(model, cell)
        self.state = state

    def actions(self) -> Sequence[Action]:
        return ((self.model.top_rates[self.state], self.follow_rules),)

    def follow_rules(self) -> None:
        """Start one of the system's events, each with chance (its rate here) / (the top rate of this state)."""
        around = cast("list[Occupant[LatticeSystemT]]", self.neighbours)
        counts = dict.fromkeys(self.system.states, 0)
        for other in around:
            counts[other.state] += 1
        near = Neighbours(counts, destroyed=len(self.cell.connections) - len(around))
        draw = self.random.random() * self.model.top_rates[self.state]
        for event in self.model.events_of[self.state]:
            if isinstance(event, SiteEvent):
                if (draw := draw - rate_of(event, near)) < 0:
                    return self.become(event.after)
            elif partners := [other for other in around if other.state == event.before[1]]:
                draw -= rate_of(event, near) * len(partners)
                if draw < 0:
                    self.random.choice(partners).become(event.after[1])
                    return self.become(event.after[0])
        return None

    def become(self, state: str) -> None:
        """Change to a state, and take up its rates."""
        self.state = state
        self.model.clocks.wind(self)

    def _leave(self) -> None:
        self.model.clocks.soon(partial(refill, self.model, self.cell))


def refill(model: LatticeHost, cell: Cell) -> None:
    """Put the first state on a habitable cell whose occupant was removed. Without an agent, it would never change."""
    if cell.is_empty:
        model.agent_class(Occupant)(model, cell, model.system.states[0])
