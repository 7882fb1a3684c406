"""An epidemic with waning immunity (SIRS), whose contacts may follow the seasons."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from ..lattice.events import Mixing, Neighbours, PairEvent, SiteEvent
from ..lattice.system import LatticeSystem
from ..parameters.fields import Probability, Rate, parameter


class Epidemic(LatticeSystem):
    """The infected pass the disease to their neighbours, recover, and in time lose their immunity."""

    states: ClassVar[tuple[str, ...]] = ("susceptible", "infected", "immune")
    start: ClassVar[Mapping[str, float]] = {"infected": 0.1}

    infection: Rate = parameter(4.0, "mean rate of an infected site's contacts", symbol="β", slider=(0, 10))
    recovery: Rate = parameter(1.0, "rate of recovery", symbol="γ", slider=(0, 3))
    waning: Rate = parameter(0.2, "rate at which immunity is lost", symbol="ω", slider=(0, 1))
    mixing: Rate = parameter(0.0, "rate at which two neighbouring sites swap", symbol="ν", slider=(0, 5))
    seasonality: Probability = parameter(0.0, "relative amplitude of the contacts", symbol="ε", slider=(0, 1))
    period: PositiveFloat = parameter(10.0, "length of a year", symbol="T", slider=(2, 100))

    def events(self) -> Iterator[SiteEvent | PairEvent | Mixing]:
        def contacts(near: Neighbours) -> float:
            season = self.seasonality * np.sin(2 * np.pi * near.time / self.period) if self.seasonality else 0
            return self.infection * (1 + season) / near.total

        yield PairEvent("infect", ("infected", "susceptible"), ("infected", "infected"), rate=contacts)
        yield SiteEvent("recover", "infected", "immune", rate=self.recovery)
        yield SiteEvent("wane", "immune", "susceptible", rate=self.waning)
        yield Mixing(self.mixing)
