"""Waves that tear gaps in a mussel bed (Guichard et al. 2003)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import Neighbours, SiteEvent
from ..lattice.geometry import LatticeKind
from ..lattice.system import LatticeSystem
from ..parameters.fields import Rate, parameter


class MusselBed(LatticeSystem):
    """Mussels spread over bare rock. Waves tear some off, which exposes those beside them."""

    states: ClassVar[tuple[str, ...]] = ("empty", "mussel", "disturbed")
    start: ClassVar[Mapping[str, float]] = {"mussel": 0.5, "disturbed": 0.1}

    lattice: LatticeKind = parameter("moore", "the kind of lattice")
    growth: Rate = parameter(0.4, "rate at which rock among mussels is settled", symbol="r", slider=(0, 1))
    spread: Rate = parameter(0.3, "further rate of loss beside a disturbed site", symbol="d", slider=(0, 1))
    disturbance: Rate = parameter(0.02, "rate at which waves tear off any mussel", symbol="δ", slider=(0, 0.2))

    def events(self) -> Iterator[SiteEvent]:
        def dislodge(near: Neighbours) -> float:
            return self.disturbance + (self.spread if near["disturbed"] else 0)

        yield SiteEvent("settle", "empty", "mussel", rate=lambda near: self.growth * near.share["mussel"])
        yield SiteEvent("dislodge", "mussel", "disturbed", rate=dislodge)
        yield SiteEvent("clear", "disturbed", "empty", rate=1)
