"""Cycles that chance keeps going (McKane and Newman 2005, Physical Review Letters 94: 218102)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

from ...metapopulation.events import LocalEvent, Move
from ...metapopulation.system import MetapopulationSystem
from ...parameters.fields import Rate, parameter
from ...places.here import Here


class QuasiCycles(MetapopulationSystem):
    """Predators and prey whose equations settle, while the chance of births and deaths keeps a population cycling."""

    states: ClassVar[tuple[str, ...]] = ("prey", "predator")
    start: ClassVar[Mapping[str, float]] = {"prey": 0.5, "predator": 0.5}

    birth: Rate = parameter(1.0, "rate at which prey breed", symbol="b", slider=(0, 3))
    crowding: Rate = parameter(0.5, "prey's death rate per density of prey", symbol="k", slider=(0, 2))
    predation: Rate = parameter(1.0, "rate of kills that yield a new predator", symbol="p", slider=(0, 3))
    killing: Rate = parameter(0.5, "rate of kills that yield none", symbol="q", slider=(0, 3))
    death: Rate = parameter(0.4, "predators' death rate", symbol="d", slider=(0, 2))
    migration: Rate = parameter(0.1, "rate of leaving a patch, if there are several", symbol="m", slider=(0, 2))

    def events(self) -> Iterator[LocalEvent | Move]:
        def mortality(here: Here) -> float:
            return self.crowding * here.density["prey"] + self.killing * here.density["predator"]

        yield LocalEvent("breed", "prey", ("prey", "prey"), rate=self.birth)
        yield LocalEvent("prey dies", "prey", (), rate=mortality)
        yield LocalEvent("convert", "prey", "predator", rate=lambda here: self.predation * here.density["predator"])
        yield LocalEvent("predator dies", "predator", (), rate=self.death)
        for state in self.states:
            yield Move(f"{state} migrates", state, rate=self.migration)
