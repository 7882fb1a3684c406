"""The spread of a population with stages (after Neubert and Caswell 2000, Ecology 81: 1613-1628)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from ...life_cycle.events import Brood, Transition
from ...life_cycle.system import LifeCycleSystem
from ...parameters.fields import Probability, Rate, parameter
from ...places.here import Here
from .kernel_fields import KernelFields


class StageSpread(KernelFields, LifeCycleSystem):
    """A plant with seedlings and adults. Only its seeds move, and adults that are crowded set fewer.

    `kernel` is "laplace" or "gaussian", scaled by `mean_distance`; or a frozen `scipy.stats` distribution, measured
    distances, or a file of them. Distances are in the units of `cell_size`.
    """

    states: ClassVar[tuple[str, ...]] = ("seedling", "adult")
    start: ClassVar[Mapping[str, float]] = {"seedling": 100, "adult": 100}

    seeds: Rate = parameter(2.0, "seedlings of an adult that is not crowded", symbol="φ", slider=(0, 10))
    waiting: Probability = parameter(0.3, "chance that a seedling stays one", symbol="w", slider=(0, 0.6))
    maturation: Probability = parameter(0.4, "chance that a seedling becomes an adult", symbol="γ", slider=(0, 0.7))
    survival: Probability = parameter(0.6, "chance that an adult survives", symbol="σ", slider=(0, 1))
    crowding: Rate = parameter(0.01, "how fast seeds fall with the density of adults", symbol="c", slider=(0.001, 0.1))

    def events(self) -> Iterator[Transition | Brood]:
        def seedlings(here: Here) -> float:
            return self.seeds * np.exp(-self.crowding * here.density["adult"])

        yield Transition("wait", "seedling", "seedling", chance=self.waiting)
        yield Transition("mature", "seedling", "adult", chance=self.maturation)
        yield Transition("survive", "adult", "adult", chance=self.survival)
        yield Brood("seed", "adult", "seedling", mean=seedlings, dispersal=self.distances())

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return a closed line of length 400 with a colony in its middle, which takes over 200 generations to fill."""
        return {"size": (2000,), "cell_size": 0.2, "boundary": "closed", "colony_radius": 2}
