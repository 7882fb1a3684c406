"""Dryland vegetation with local facilitation (Kéfi et al. 2007), and grazing."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from ..lattice.events import Neighbours, SiteEvent
from ..lattice.system import LatticeSystem
from ..parameters.fields import Probability, Rate, parameter


class Drylands(LatticeSystem):
    """Plants restore the soil beside them and shield each other from grazers, but all compete for water."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant", "degraded")
    start: ClassVar[Mapping[str, float]] = {"plant": 0.8, "degraded": 0.1}

    establishment: Rate = parameter(0.4, "success of seeds with no competition", symbol="b", slider=(0, 1))
    competition: Rate = parameter(0.2, "what full plant cover takes from that", symbol="c", slider=(0, 1))
    far_seeds: Probability = parameter(0.1, "share of seeds that land anywhere", symbol="δ", slider=(0, 1))
    death: Rate = parameter(0.05, "death rate of a sheltered plant", symbol="m", slider=(0, 0.5))
    grazing: Rate = parameter(0.1, "further death rate of a lone plant", symbol="g", slider=(0, 0.5))
    regeneration: Rate = parameter(0.01, "rate at which degraded soil recovers alone", symbol="r", slider=(0, 0.1))
    facilitation: Rate = parameter(0.9, "further rate of recovery among plants", symbol="f", slider=(0, 1))
    degradation: Rate = parameter(0.1, "rate at which empty soil degrades", symbol="d", slider=(0, 0.5))

    def events(self) -> Iterator[SiteEvent]:
        def establish(near: Neighbours) -> float:
            seeds = self.far_seeds * near.overall["plant"] + (1 - self.far_seeds) * near.share["plant"]
            return seeds * np.maximum(self.establishment - self.competition * near.overall["plant"], 0)

        def recover(near: Neighbours) -> float:
            return self.regeneration + self.facilitation * near.share["plant"]

        yield SiteEvent("establish", "empty", "plant", rate=establish)
        yield SiteEvent(
            "die", "plant", "empty", rate=lambda near: self.death + self.grazing * (1 - near.share["plant"])
        )
        yield SiteEvent("degrade", "empty", "degraded", rate=self.degradation)
        yield SiteEvent("recover", "degraded", "empty", rate=recover)
