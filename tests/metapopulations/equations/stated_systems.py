"""Standard models of counts in patches, stated as a user would."""

from typing import ClassVar

import numpy as np
import pandas as pd

from mesa_ecology import LocalEvent, MetapopulationSystem, Move, Rate, parameter

FIVE = pd.DataFrame({"name": list("abcde"), "x": [0, 1, 3, 3, 6], "y": [0, 2, 1, 4, 2], "area": [1, 2, 0.5, 3, 1.5]})


class Logistic(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("vole",)
    start: ClassVar[dict[str, float]] = {"vole": 0.1}
    environment: ClassVar[dict[str, float]] = {"death": 1.0}
    birth: Rate = parameter(1.5, "birth rate", symbol="b")
    capacity: Rate = parameter(1.0, "density at which crowding kills at the rate 1", symbol="K")
    migration: Rate = parameter(0.2, "rate of moves", symbol="m")

    def events(self):
        yield LocalEvent("breed", "vole", ("vole", "vole"), rate=self.birth)
        yield LocalEvent(
            "die", "vole", (), rate=lambda here: here.layer["death"] + here.density["vole"] / self.capacity
        )
        yield Move("roam", "vole", rate=self.migration)


class QuasiCycles(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("prey", "predator")
    start: ClassVar[dict[str, float]] = {"prey": 0.3, "predator": 0.3}

    def events(self):
        yield LocalEvent("breed", "prey", ("prey", "prey"), rate=1)
        yield LocalEvent("die", "prey", (), rate=lambda here: 0.5 * (here.density["prey"] + here.density["predator"]))
        yield LocalEvent("eat", ("predator", "prey"), ("predator", "predator"), rate=lambda here: here.density["prey"])
        yield LocalEvent("starve", "predator", (), rate=0.4)
        yield Move("roam", "prey", rate=0.5)


class Rosenzweig(MetapopulationSystem):
    """Prey rest at half * death / (1 - death). Densities are in multiples of `unit`."""

    states: ClassVar[tuple[str, ...]] = ("prey", "predator")
    start: ClassVar[dict[str, float]] = {"prey": 0.5, "predator": 0.2}
    capacity: Rate = 1.0
    half: Rate = 0.5
    death: Rate = 0.5
    unit: Rate = 1.0

    def events(self):
        def intake(here):
            return here.density["prey"] / (self.half * self.unit + here.density["prey"])

        yield LocalEvent("breed", "prey", ("prey", "prey"), rate=1)
        yield LocalEvent("crowd", "prey", (), rate=lambda here: here.density["prey"] / (self.capacity * self.unit))
        yield LocalEvent("eat", ("predator", "prey"), ("predator", "predator"), rate=intake)
        yield LocalEvent("starve", "predator", (), rate=self.death)
        yield Move("roam", "prey", rate=0.1)
        yield Move("hunt", "predator", rate=0.1)


class Network(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("empty", "occupied")
    one_per_patch: ClassVar[bool] = True
    colonisation: Rate = parameter(0.5, "colonisation", symbol="c")
    extinction: Rate = parameter(0.4, "extinction", symbol="e")
    reach: Rate = 1e9

    def link(self, distance, source, target):
        return np.where(distance < self.reach, source.area * np.exp(-0.5 * distance), 0)

    def events(self):
        yield LocalEvent("colonise", "empty", "occupied", rate=lambda here: self.colonisation * here.linked["occupied"])
        yield LocalEvent("die out", "occupied", "empty", rate=lambda here: self.extinction / here.area)


class Tilman(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("empty", "first", "second", "third")

    def events(self):
        for rank, (name, rate) in enumerate(zip(self.states[1:], (0.125, 0.3, 1), strict=True), start=1):
            yield LocalEvent(f"{name} dies", name, "empty", rate=0.1)
            for weaker in ("empty", *self.states[rank + 1 :]):
                yield LocalEvent(
                    f"{name} takes {weaker}", weaker, name, rate=lambda here, c=rate, n=name: c * here.density[n]
                )


class Outbreak(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("S", "I", "R")
    start: ClassVar[dict[str, float]] = {"S": 1 - 1e-9, "I": 1e-9}
    contact: Rate = 2.0
    waning: Rate = 0.0
    travel: Rate = 0.1

    def events(self):
        yield LocalEvent("infect", ("S", "I"), ("I", "I"), rate=lambda here: self.contact * here.density["I"])
        yield LocalEvent("recover", "I", "R", rate=1)
        yield LocalEvent("wane", "R", "S", rate=self.waning)
        for state in self.states:
            yield Move(f"{state} travels", state, rate=self.travel)


def stated(states, *events, **class_variables):
    """Return a system with these events and no fields."""
    members = {"states": states, **class_variables}
    annotations = dict.fromkeys(members, ClassVar)
    members |= {"events": lambda self: iter(events), "__annotations__": annotations, "__module__": __name__}
    return type("Stated", (MetapopulationSystem,), members)()
