"""Grass, fire and trees in a savanna (after Staver and Levin 2012)."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from ..lattice.events import Neighbours, SiteEvent
from ..lattice.reach import Reach
from ..lattice.system import LatticeSystem
from ..parameters.fields import Probability, Rate, parameter


class Savanna(LatticeSystem):
    """Trees seed the grass in reach. Where there is enough grass to carry fire, few saplings grow up."""

    states: ClassVar[tuple[str, ...]] = ("grass", "sapling", "tree")
    start: ClassVar[Mapping[str, float]] = {"sapling": 0.2, "tree": 0.2}

    seeding: Rate = parameter(0.25, "rate at which a tree seeds a site in reach", symbol="β", slider=(0, 1))
    growth: Rate = parameter(0.9, "rate at which a sapling grows up with no fire", symbol="ω₀", slider=(0, 1))
    burnt_growth: Rate = parameter(0.05, "the same where fires burn", symbol="ω₁", slider=(0, 1))
    threshold: Probability = parameter(0.4, "share of grass in reach that carries fire", symbol="θ", slider=(0, 1))
    width: PositiveFloat = parameter(0.02, "how gradual that threshold is", symbol="s", slider=(0.01, 0.2))
    sapling_death: Rate = parameter(0.1, "death rate of a sapling", symbol="μ", slider=(0, 0.5))
    tree_death: Rate = parameter(0.05, "death rate of a tree", symbol="ν", slider=(0, 0.5))
    radius: Annotated[float, Field(ge=1)] = parameter(3.0, "how far seeds and fire reach", symbol="R", slider=(1, 6))

    def events(self) -> Iterator[SiteEvent]:
        reach = Reach(self.radius)

        def grow_up(near: Neighbours) -> float:
            fire = (1 + np.tanh((near.within(reach)["grass"] - self.threshold) / (2 * self.width))) / 2
            return self.growth + (self.burnt_growth - self.growth) * fire

        yield SiteEvent("seed", "grass", "sapling", rate=lambda near: self.seeding * near.within(reach)["tree"])
        yield SiteEvent("grow up", "sapling", "tree", rate=grow_up)
        yield SiteEvent("sapling dies", "sapling", "grass", rate=self.sapling_death)
        yield SiteEvent("tree dies", "tree", "grass", rate=self.tree_death)
