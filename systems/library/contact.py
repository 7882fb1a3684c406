"""The contact process: the simplest population on a lattice."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import Event, PairEvent, SiteEvent
from ..lattice.geometry import LatticeKind
from ..lattice.system import LatticeSystem
from ..parameters.fields import Rate, parameter


class ContactSystem(LatticeSystem):
    """Plants seed a neighbouring site, which takes if it is empty, and die."""

    states: ClassVar[tuple[str, ...]] = ("empty", "occupied")
    start: ClassVar[Mapping[str, float]] = {"occupied": 0.5}

    lattice: LatticeKind = parameter("ring", "the kind of lattice")
    birth: Rate = parameter(5.0, "rate at which a plant seeds a neighbouring site", symbol="β", slider=(0, 10))
    death: Rate = parameter(1.0, "death rate of a plant", symbol="δ", slider=(0, 3))

    @property
    def columns(self) -> tuple[str, ...]:
        return self.states[1:]

    def events(self) -> Iterator[Event]:
        yield PairEvent(
            "seed", ("occupied", "empty"), ("occupied", "occupied"), rate=lambda near: self.birth / near.total
        )
        yield SiteEvent("die", "occupied", "empty", rate=self.death)
