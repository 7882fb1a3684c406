"""Gaps in a forest canopy (Kubo, Iwasa and Furumoto 1996)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import SiteEvent
from ..lattice.system import LatticeSystem
from ..parameters.fields import Rate, parameter


class ForestGaps(LatticeSystem):
    """Seeds from the whole forest fill its gaps, and wind fells the trees at their edges."""

    states: ClassVar[tuple[str, ...]] = ("gap", "tree")
    start: ClassVar[Mapping[str, float]] = {"tree": 0.9}

    recruitment: Rate = parameter(0.2, "rate at which a gap closes in a full forest", symbol="α", slider=(0, 1))
    death: Rate = parameter(0.01, "death rate of a sheltered tree", symbol="d", slider=(0, 0.1))
    windthrow: Rate = parameter(0.17, "further death rate of a tree among gaps", symbol="δ", slider=(0, 0.5))

    def events(self) -> Iterator[SiteEvent]:
        yield SiteEvent("recruit", "gap", "tree", rate=lambda near: self.recruitment * near.overall["tree"])
        yield SiteEvent("fall", "tree", "gap", rate=lambda near: self.death + self.windthrow * near.share["gap"])
