"""A subclass's attributes stay its own, also where a later release took up their names."""

import pytest
from helpers import data, ran

from mesa_ecology import (
    InputError,
    Invasion,
    ModelWarning,
    PatchCompetition,
    PatchMigration,
    PredatorPrey,
    Resident,
    StageStructured,
    load_checkpoint,
    run,
    save_checkpoint,
)

SMALL = {
    PatchMigration: {"cells": 30},
    PatchCompetition: {"patches": 30},
    Invasion: {"capacity": 3},
    StageStructured: {"area": 10},
}


@pytest.mark.parametrize("kind", SMALL)
def test_a_list_of_states_is_not_the_population(kind, engine, tmp_path):
    class Keeping(kind):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.states = []

        def step(self):
            super().step()
            self.states = [*self.states, self.steps]

    keywords = SMALL[kind] | {"rng": 1, "engine": engine}
    with pytest.warns(ModelWarning, match="attribute of your own"):
        model = ran(Keeping(**keywords), 3)
        save_checkpoint(model, tmp_path / "saved.npz")
        assert model.states == load_checkpoint(tmp_path / "saved.npz", system=Keeping).states == [1, 2, 3]
        with pytest.raises(InputError, match="hides the population"):
            run(Keeping, until=3, changes=[{"time": 1, "states": [1, 1]}], methods=[], **SMALL[kind])
    assert data(model).equals(data(ran(kind(**keywords), 3)))


def test_a_lattices_subclass_may_have_a_landscape():
    class Mapped(PredatorPrey):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            self.landscape = self.holds = [0]

    assert data(ran(Mapped(size=6, rng=1), 5)).equals(data(ran(PredatorPrey(size=6, rng=1), 5)))


class Infected(Resident):
    state = species = "well"


def test_a_checkpoint_keeps_traits_named_as_other_agents_attributes(tmp_path):
    model = PatchMigration(cells=30, agent_classes=[Infected], rng=1)
    first = next(iter(model.agents))
    first.state, first.species, model.patches[1].death = "ill", "rare", 5
    save_checkpoint(model, tmp_path / "saved.npz")
    loaded = load_checkpoint(tmp_path / "saved.npz", agent_classes=[Infected])
    assert [(agent.state, agent.species) for agent in loaded.agents][:2] == [("ill", "rare"), ("well", "well")]
    assert data(ran(loaded, 3)).equals(data(ran(model, 3)))


def test_a_checkpoint_keeps_the_last_vital_rates(tmp_path):
    save_checkpoint(model := ran(StageStructured(area=30, engine="agents", rng=1), 3), tmp_path / "saved.npz")
    assert load_checkpoint(tmp_path / "saved.npz").vital_rates == model.vital_rates
