"""A plant that spreads both by runners and by seed."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import SiteEvent
from ..lattice.system import LatticeSystem
from ..parameters.fields import Rate, parameter


class ClonalPlant(LatticeSystem):
    """Runners reach the neighbouring sites, and seeds land anywhere. A plant lives for one unit of time on average."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    start: ClassVar[Mapping[str, float]] = {"plant": 0.5}

    runners: Rate = parameter(1.0, "rate at which a plant sends out runners", symbol="a", slider=(0, 4))
    seeds: Rate = parameter(0.5, "rate at which a plant sheds seeds", symbol="b", slider=(0, 4))

    def events(self) -> Iterator[SiteEvent]:
        yield SiteEvent("root", "empty", "plant", rate=lambda near: self.runners * near.share["plant"])
        yield SiteEvent("germinate", "empty", "plant", rate=lambda near: self.seeds * near.overall["plant"])
        yield SiteEvent("die", "plant", "empty", rate=1)
