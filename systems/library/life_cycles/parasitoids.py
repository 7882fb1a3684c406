"""Hosts and parasitoids on a grid (after Hassell, Comins and May 1991, Nature 353: 255-258)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from ...life_cycle.events import Brood, Transition
from ...life_cycle.system import LifeCycleSystem
from ...parameters.fields import Probability, Rate, parameter
from ...places.here import Here


class Parasitoids(LifeCycleSystem):
    """The Nicholson-Bailey model in each cell. One cell's cycles grow until it empties, but a grid of them persists.

    A host that is found yields one parasitoid. A share of each new generation moves to the four cells next door.
    """

    states: ClassVar[tuple[str, ...]] = ("host", "parasitoid")
    start: ClassVar[Mapping[str, float]] = {"host": 100, "parasitoid": 50}

    growth: Rate = parameter(2.0, "young of a host that is not found", symbol="λ", slider=(1, 4))
    search: Rate = parameter(0.01, "area that one parasitoid searches", symbol="a", slider=(0.001, 0.1))
    host_dispersal: Probability = parameter(0.5, "share of hosts that move", symbol="μ_N", slider=(0, 1))
    parasitoid_dispersal: Probability = parameter(0.5, "share of parasitoids that move", symbol="μ_P", slider=(0, 1))

    def events(self) -> Iterator[Transition | Brood]:
        def escapes(here: Here) -> float:
            return np.exp(-self.search * here.density["parasitoid"])

        hosts, parasitoids = self.host_dispersal, self.parasitoid_dispersal
        yield Brood("host stays", "host", "host", lambda here: (1 - hosts) * self.growth * escapes(here))
        yield Brood("host moves", "host", "host", lambda here: hosts * self.growth * escapes(here), "links")
        yield Transition("parasitoid stays", "host", "parasitoid", lambda here: (1 - parasitoids) * (1 - escapes(here)))
        yield Transition(
            "parasitoid moves", "host", "parasitoid", lambda here: parasitoids * (1 - escapes(here)), "links"
        )

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return a closed grid of 50 × 50 cells, with both species in the middle. An even start would cycle as one."""
        return {"size": (50, 50), "boundary": "closed", "colony_radius": 2}
