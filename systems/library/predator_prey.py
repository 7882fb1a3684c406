"""Predators and prey on a lattice (Pascual, Roy and Franc 2002; Matsuoka 2007)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ..lattice.events import Event, Mixing, PairEvent, SiteEvent
from ..lattice.system import LatticeSystem
from ..parameters.fields import Probability, Rate, parameter


class PredatorPreySystem(LatticeSystem):
    """Prey breed into empty sites; predators eat a neighbouring prey, and starve when there is none."""

    states: ClassVar[tuple[str, ...]] = ("empty", "prey", "predator")
    start: ClassVar[Mapping[str, float]] = {"prey": 0.4, "predator": 0.05}
    isolated_from: ClassVar[str | None] = "prey"

    prey_birth: Rate = parameter(1 / 3, "rate at which a prey tries to breed", symbol="β", slider=(0, 2))
    predation: Rate = parameter(1.0, "rate at which a predator beside prey hunts", symbol="α", slider=(0, 3))
    conversion: Probability = parameter(0.1, "chance that a hunt leaves a new predator", symbol="b", slider=(0, 1))
    starvation: Rate = parameter(1 / 3, "death rate of a predator with no prey beside it", symbol="δ", slider=(0, 2))
    mixing: Rate = parameter(1.0, "rate at which two neighbouring sites swap", symbol="ν", slider=(0, 5))

    @property
    def columns(self) -> tuple[str, ...]:
        return self.states[1:]

    def events(self) -> Iterator[Event]:
        yield PairEvent("breed", ("prey", "empty"), ("prey", "prey"), rate=lambda near: self.prey_birth / near.total)
        # A predator hunts at one rate however many prey there are, so they share that rate.
        yield PairEvent(
            "hunt",
            ("predator", "prey"),
            ("empty", "predator"),
            rate=lambda near: self.predation * (1 - self.conversion) / near["prey"],
        )
        yield PairEvent(
            "hunt and breed",
            ("predator", "prey"),
            ("predator", "predator"),
            rate=lambda near: self.predation * self.conversion / near["prey"],
        )
        yield SiteEvent("starve", "predator", "empty", rate=lambda near: 0.0 if near["prey"] else self.starvation)
        yield Mixing(self.mixing)
