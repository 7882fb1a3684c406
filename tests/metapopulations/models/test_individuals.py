"""The agents of a metapopulation, as a user extends them."""

import copy
from typing import ClassVar

import numpy as np
import pytest
from mesa.discrete_space import Network, OrthogonalVonNeumannGrid

from mesa_ecology import (
    Individual,
    InputError,
    LocalEvent,
    MetapopulationModel,
    MetapopulationSystem,
    Move,
    load_checkpoint,
    save_checkpoint,
)


class Voles(MetapopulationSystem):
    states: ClassVar = ("young", "adult")
    start: ClassVar = {"adult": 1}
    birth: float = 1.0
    death: float = 0.5
    roaming: float = 0.0

    def events(self):
        yield LocalEvent("breed", "adult", ("adult", "young"), rate=self.birth)
        yield LocalEvent("mature", "young", "adult", rate=1)
        yield LocalEvent("die", "adult", (), rate=self.death)
        yield Move("roam", "adult", rate=self.roaming)


class Vole(Individual):
    def __init__(self, model, cell, state, parent=None):
        super().__init__(model, cell, state, parent)
        self.frailty = parent.frailty if parent else 4 * (self.unique_id % 2)
        self.founder = parent.founder if parent else self.unique_id

    def rate_of(self, event, here):
        return super().rate_of(event, here) * (self.frailty if event.name == "die" else 1)


def test_a_trait_changes_the_rate_of_its_bearer_alone():
    model = MetapopulationModel(Voles, patches=40, area=20, birth=0, agent_classes=Vole, rng=1)
    model.step()
    frail, chance = sum(vole.frailty > 0 for vole in model.agents), np.exp(-2)
    assert len(model.agents) - frail == 400
    assert frail == pytest.approx(400 * chance, abs=4 * np.sqrt(400 * chance * (1 - chance)))


def test_offspring_have_their_parent_at_hand_and_keep_their_identity_as_they_mature():
    model = MetapopulationModel(Voles, area=5, death=0, agent_classes=Vole, rng=1)
    model.run_for(3)
    by_id = {vole.unique_id: vole for vole in model.agents}
    born = [vole for vole in model.agents if vole.parent_id]
    assert sorted(by_id) == list(range(1, len(by_id) + 1)) and {vole.state for vole in born} == {"young", "adult"}
    assert all(vole.founder == by_id[vole.parent_id].founder for vole in born)


def test_a_trait_that_an_action_of_its_own_changes_takes_effect_at_once():
    class Ageing(Vole):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.frailty = 0

        def actions(self):
            return [(2.0 * (not self.frailty), lambda: setattr(self, "frailty", 4))]

    model = MetapopulationModel(Voles, patches=100, area=6, birth=0, agent_classes=Ageing, rng=1)
    model.step()
    alive = 3 * np.exp(-2)  # two waits at rate 2 take longer than 1
    assert len(model.agents) == pytest.approx(600 * alive, abs=4 * np.sqrt(600 * alive * (1 - alive)))


def test_the_counts_follow_whatever_a_user_does_to_the_agents():
    model = MetapopulationModel(Voles, patches=2, area=3, engine="agents", rng=1)
    first, second, third = list(model.grid[0].agents)
    first.move_to(model.grid[1])
    second.state = "young"
    third.remove()
    Individual(model, model.grid[1], "young")
    assert model.states.tolist() == [[1, 0], [1, 4]] and first.here["adult"] == 4
    with pytest.raises(InputError, match="Unknown state 'old'"):
        first.state = "old"


def test_patches_are_a_mesa_network_and_cells_a_mesa_grid():
    model = MetapopulationModel(Voles, links=[[0, 2, 1], [0, 0, 1], [0, 0, 0]], area=2, engine="agents", rng=1)
    assert isinstance(model.grid, Network) and list(model.grid[0].connections) == [1, 2]
    model.change(remove_patches=1)
    assert list(model.grid[0].connections) == [2] and len(model.agents) == 4
    with pytest.raises(InputError, match="no habitat"):
        model.agents[0].move_to(model.grid[1])
    assert isinstance(MetapopulationModel(Voles, size=3, engine="agents").grid, OrthogonalVonNeumannGrid)


@pytest.mark.parametrize("places", [{"patches": 3}, {"size": (2, 3)}])
def test_traits_go_on_exactly_through_a_copy_and_a_checkpoint(places, tmp_path):
    code = {"agent_classes": Vole, "agent_reporters": {"founder": "founder"}}
    model = MetapopulationModel(Voles, area=4, roaming=1, rng=1, **places, **code)
    model.run_for(2)
    save_checkpoint(model, tmp_path / "voles.npz")
    twins = copy.deepcopy(model), load_checkpoint(tmp_path / "voles.npz", system=Voles, **code)
    for one in (model, *twins):
        one.run_for(2)
    for twin in twins:
        assert twin.datacollector.get_agent_vars_dataframe().equals(model.datacollector.get_agent_vars_dataframe())
        assert np.array_equal(twin.states, model.states)
