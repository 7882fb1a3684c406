"""An epidemic along the edges of a graph (after Mesa's example of a virus on a network)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from ...metapopulation.events import LocalEvent
from ...metapopulation.system import MetapopulationSystem
from ...parameters.fields import Probability, Rate, parameter


class NetworkEpidemic(MetapopulationSystem):
    """Each node is one host, which infects those that it is linked to. It is SIS with `immunity=0`, and SIRS with 1."""

    states: ClassVar[tuple[str, ...]] = ("susceptible", "infected", "immune")
    start: ClassVar[Mapping[str, float]] = {"infected": 0.1}
    one_per_patch: ClassVar[bool] = True

    infection: Rate = parameter(0.6, "rate of infection along a link of weight 1", symbol="β", slider=(0, 2))
    recovery: Rate = parameter(1.0, "rate of recovery", symbol="γ", slider=(0, 3))
    immunity: Probability = parameter(0.5, "chance that recovery gives immunity", symbol="p", slider=(0, 1))
    waning: Rate = parameter(0.5, "rate at which immunity is lost", symbol="ω", slider=(0, 2))

    def events(self) -> Iterator[LocalEvent]:
        yield LocalEvent("infect", "susceptible", "infected", lambda here: self.infection * here.linked["infected"])
        yield LocalEvent("recover", "infected", "susceptible", rate=self.recovery * (1 - self.immunity))
        yield LocalEvent("become immune", "infected", "immune", rate=self.recovery * self.immunity)
        yield LocalEvent("wane", "immune", "susceptible", rate=self.waning)

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return a random graph of 150 nodes, with about six links to a node."""
        random = np.random.RandomState(1)  # whose numbers no release of NumPy changes
        edges = np.triu(random.uniform(size=(150, 150)) < 6 / 149, 1)
        return {"links": (edges | edges.T).astype(float)}
