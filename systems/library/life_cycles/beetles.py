"""Flour beetles that eat their own eggs and pupae (Costantino et al. 1997, Science 275: 389-391)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from ...life_cycle.events import Brood, Transition
from ...life_cycle.system import LifeCycleSystem
from ...parameters.fields import Probability, Rate, parameter
from ...places.here import Here


class Beetles(LifeCycleSystem):
    """Larvae, pupae and adults (the LPA model). Cannibalism makes their numbers cycle, and by default chaotic.

    A generation is two weeks, and an area of 1 is one of the paper's cultures.
    """

    states: ClassVar[tuple[str, ...]] = ("larva", "pupa", "adult")
    start: ClassVar[Mapping[str, float]] = {"larva": 250, "pupa": 5, "adult": 100}

    recruits: Rate = parameter(6.598, "larvae of one adult if no egg is eaten", symbol="b", slider=(0, 15))
    eggs_by_larvae: Rate = parameter(0.01209, "cannibalism of eggs by larvae", symbol="c_el", slider=(0, 0.05))
    eggs_by_adults: Rate = parameter(0.01155, "cannibalism of eggs by adults", symbol="c_ea", slider=(0, 0.05))
    pupae_by_adults: Rate = parameter(0.35, "cannibalism of pupae by adults", symbol="c_pa", slider=(0, 1))
    larval_death: Probability = parameter(0.2055, "chance that a larva dies", symbol="μ_l", slider=(0, 1))
    adult_death: Probability = parameter(0.96, "chance that an adult dies", symbol="μ_a", slider=(0, 1))

    def events(self) -> Iterator[Transition | Brood]:
        def larvae(here: Here) -> float:
            eaten = self.eggs_by_larvae * here.density["larva"] + self.eggs_by_adults * here.density["adult"]
            return self.recruits * np.exp(-eaten)

        yield Brood("lay", "adult", "larva", mean=larvae)
        yield Transition("pupate", "larva", "pupa", chance=1 - self.larval_death)
        yield Transition("emerge", "pupa", "adult", lambda here: np.exp(-self.pupae_by_adults * here.density["adult"]))
        yield Transition("survive", "adult", "adult", chance=1 - self.adult_death)
