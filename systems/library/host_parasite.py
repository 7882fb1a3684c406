"""A host and a parasite that kills it, in generations (Keeling 2000)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import SiteEvent
from ..lattice.system import LatticeSystem, Updating
from ..parameters.fields import Probability, parameter


class HostParasite(LatticeSystem):
    """Hosts grow into empty sites. A parasite spreads to the hosts beside it, and kills its own in one step."""

    states: ClassVar[tuple[str, ...]] = ("empty", "host", "parasite")
    start: ClassVar[Mapping[str, float]] = {"host": 0.4, "parasite": 0.02}

    updating: Updating = parameter("synchronous", "events one at a time, or all sites at once with rates as chances")
    growth: Probability = parameter(0.05, "chance that a host fills an empty site beside it", symbol="g", slider=(0, 1))
    transmission: Probability = parameter(0.6, "chance of infecting a host beside it", symbol="T", slider=(0, 1))

    def events(self) -> Iterator[SiteEvent]:
        yield SiteEvent("grow", "empty", "host", rate=lambda near: 1 - (1 - self.growth) ** near["host"])
        yield SiteEvent("infect", "host", "parasite", rate=lambda near: 1 - (1 - self.transmission) ** near["parasite"])
        yield SiteEvent("kill", "parasite", "empty", rate=1)
