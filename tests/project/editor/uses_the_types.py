"""pyright must accept this file, and would fail on an ignore that hides nothing. .ci/check_types runs it."""

from typing import ClassVar, assert_type

import pandas as pd

from mesa_ecology import (
    Invasion,
    LatticeModel,
    LatticeSystem,
    PatchMigration,
    Predator,
    PredatorPrey,
    PredatorPreySystem,
    approximate,
    compare,
    load_checkpoint,
)


class Own(LatticeSystem):
    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    birth: float = 2.0


class Shy(Predator):
    def hunt(self) -> None:
        assert_type(self.system.predation, float)
        assert_type(self.model.system, PredatorPreySystem)
        assert_type(self.model.time, float)


model = PredatorPrey(size=(20, 30), habitat="map.csv", initial={"prey": 0.2}, agent_classes=[Shy], rng=1)
assert_type(model.system.prey_birth, float)
assert_type(LatticeModel(Own(), size=10, birth=3).system.birth, float)
assert_type(approximate(Invasion(kernel=[0.5, 1]).system).speed(), float)
assert_type(approximate(PatchMigration(death=[0.1, 0.2]).system).growth_when_rare(), float)
assert_type(approximate(model.system, "pair").equilibrium().stable, bool)
assert_type(compare(model).table, pd.DataFrame)
assert_type(load_checkpoint("model.npz").seed, int)
assert_type(load_checkpoint("model.npz", system=PredatorPrey), PredatorPrey)
assert_type(load_checkpoint("model.npz", system=Own).system.birth, float)

PredatorPrey(prey_brith=0.2)  # pyright: ignore[reportCallIssue]
PredatorPrey(mixing="fast")  # pyright: ignore[reportArgumentType]
PredatorPrey(lattice="hexx")  # pyright: ignore[reportArgumentType]
PatchMigration(engine="quick")  # pyright: ignore[reportArgumentType]
print(model.system.prey_brith)  # pyright: ignore[reportAttributeAccessIssue]
