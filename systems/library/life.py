"""Conway's Game of Life."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import SiteEvent
from ..lattice.geometry import LatticeKind
from ..lattice.system import LatticeSystem, Updating
from ..parameters.fields import parameter


class Life(LatticeSystem):
    """A site comes alive with three live neighbours, and stays alive with two or three."""

    states: ClassVar[tuple[str, ...]] = ("empty", "alive")
    start: ClassVar[Mapping[str, float]] = {"alive": 0.3}

    lattice: LatticeKind = parameter("moore", "the kind of lattice")
    updating: Updating = parameter("synchronous", "events one at a time, or all sites at once with rates as chances")

    def events(self) -> Iterator[SiteEvent]:
        yield SiteEvent("be born", "empty", "alive", rate=lambda near: 1 if near["alive"] == 3 else 0)
        yield SiteEvent("die", "alive", "empty", rate=lambda near: 0 if near["alive"] in (2, 3) else 1)
