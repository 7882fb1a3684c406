"""Predator-prey cycles in linked patches (after Rosenzweig and MacArthur 1963, American Naturalist 97: 209-223)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from pydantic import PositiveFloat

from ...metapopulation.events import LocalEvent, Move
from ...metapopulation.system import MetapopulationSystem
from ...parameters.fields import Probability, Rate, parameter
from ...places.here import Here


class CoupledCycles(MetapopulationSystem):
    """Logistic prey and a predator whose intake saturates. Rich patches cycle, and migration brings them into step."""

    states: ClassVar[tuple[str, ...]] = ("prey", "predator")
    start: ClassVar[Mapping[str, float]] = {"prey": 0.6, "predator": 0.3}

    growth: Rate = parameter(1.0, "prey's growth rate when rare", symbol="r", slider=(0, 3))
    capacity: PositiveFloat = parameter(1.5, "prey's density without predators", symbol="K", slider=(0.1, 3))
    intake: Rate = parameter(2.0, "most prey that a predator eats in unit time", symbol="a", slider=(0, 5))
    half_saturation: PositiveFloat = parameter(0.4, "prey's density at half that intake", symbol="h", slider=(0.1, 2))
    conversion: Probability = parameter(0.5, "chance that a meal yields a predator", symbol="e", slider=(0, 1))
    death: Rate = parameter(0.5, "predators' death rate", symbol="d", slider=(0, 2))
    prey_migration: Rate = parameter(0.01, "rate at which prey leave a patch", symbol="m", slider=(0, 1))
    predator_migration: Rate = parameter(0.01, "rate at which predators leave a patch", symbol="n", slider=(0, 1))

    def events(self) -> Iterator[LocalEvent | Move]:
        def eaten(here: Here) -> float:
            return self.intake * here.density["predator"] / (self.half_saturation + here.density["prey"])

        yield LocalEvent("breed", "prey", ("prey", "prey"), rate=self.growth)
        yield LocalEvent("crowd", "prey", (), rate=lambda here: self.growth * here.density["prey"] / self.capacity)
        yield LocalEvent("kill", "prey", (), rate=lambda here: (1 - self.conversion) * eaten(here))
        yield LocalEvent("convert", "prey", "predator", rate=lambda here: self.conversion * eaten(here))
        yield LocalEvent("die", "predator", (), rate=self.death)
        yield Move("prey migrates", "prey", rate=self.prey_migration)
        yield Move("predator migrates", "predator", rate=self.predator_migration)

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return eight equal patches, each linked to all the others."""
        return {"patches": 8}
