"""What Mesa users do to a model takes effect, or gets a warning that says what to do."""

import copy
import threading
import warnings
from typing import ClassVar

import mesa
import numpy as np
import pandas as pd
import pytest
from helpers import Epidemic, data, ran
from mesa.discrete_space import CellAgent
from pydantic import Field, computed_field

from mesa_ecology import (
    ComparisonWarning,
    ContactProcess,
    InputError,
    LatticeModel,
    LatticeSystem,
    ModelWarning,
    Occupant,
    PairEvent,
    PatchCompetition,
    PatchMigration,
    Predator,
    PredatorPrey,
    Prey,
    SiteEvent,
    StageStructured,
    compare,
    load_checkpoint,
    save_checkpoint,
)
from mesa_ecology.agents import Plant

pytestmark = pytest.mark.filterwarnings("error::mesa_ecology.ModelWarning", "ignore::mesa_ecology.ComparisonWarning")
newer_mesa = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="this Mesa has no such thing")


def reloaded(model, folder, **code):
    save_checkpoint(model, folder / "model.npz", overwrite=True)
    return load_checkpoint(folder / "model.npz", **code)


def test_the_fast_engine_says_that_it_has_no_agents_and_no_grid():
    model = PredatorPrey(size=23)
    for use in (lambda: model.agents, lambda: model.agents_by_type, model.remove_all_agents):
        with pytest.warns(ModelWarning, match='engine="agents"') as said:
            use()
        assert said[0].filename == __file__
    with pytest.raises(AttributeError, match='engine="agents"'):
        model.grid.create_property_layer("grass")


def test_an_attribute_named_like_a_parameter_gets_a_warning_only_if_it_differs():
    model = ContactProcess(size=30)
    model.birth, model.size = 5, 30
    with pytest.warns(ModelWarning, match=r"model.change\(birth="):
        model.birth = 1


class Ageing(Prey):
    age = 0

    def step(self):
        self.age += 1


@pytest.mark.parametrize("when", ["before", "after", "outside"])
def test_an_agents_own_step_is_called_once_by_those_who_call_it(when):
    class Stepping(PredatorPrey):
        def step(self):
            self.agents.do("step") if when == "before" else None
            super().step()
            self.agents.do("step") if when == "after" else None

    model = Stepping(size=10, predation=0, agent_classes=[Ageing], rng=1)
    for _ in range(4):
        model.step()
        model.agents.do("step") if when == "outside" else None
    assert max(model.agents_by_type[Ageing].get("age")) == 4


def test_a_step_that_nothing_calls_gets_a_warning():
    with pytest.warns(ModelWarning, match=r"Nothing has called Ageing.step") as said:
        PredatorPrey(size=10, agent_classes=[Ageing], rng=1).run_for(5)
    assert len(said) == 1


def test_nothing_crosses_a_fence_and_a_checkpoint_keeps_it_with_the_layers(tmp_path):
    model = PredatorPrey(initial=[[1] * 4 + [0] * 4] * 8, boundary="closed", engine="agents", rng=1)
    model.grass = model.grid.create_property_layer("grass", 2.0)
    model.grid[1, 2].grass = 7
    for row in range(8):
        model.grid.remove_connection(model.grid[row, 3], model.grid[row, 4])
    loaded = reloaded(model, tmp_path)
    with pytest.warns(ModelWarning, match="connections were changed"):
        assert data(ran(loaded, 10)).equals(data(ran(model, 10)))
    assert not model.states[:, 4:].any() and loaded.grid[1, 2].grass == 7 and loaded.grass is loaded.grid.grass
    assert "ignores the changed connections" in compare(model, ["pair"]).table["note"][0]


def test_a_destroyed_cell_is_never_offered_as_empty():
    model = PredatorPrey(size=6, destroyed=0.5, initial={}, engine="agents", rng=1)
    for _ in range(18):
        Predator(model, model.grid.select_random_empty_cell())
    assert (model.states != 0).all() and not len(model.grid.empties)
    with pytest.raises(InputError, match="No habitable cell"):
        model.grid.select_random_empty_cell()


def test_removed_agents_are_not_counted(tmp_path):
    model = PatchCompetition(patches=100, engine="agents", rng=1)
    model.agents.select(lambda patch: patch.species == 0).do("remove")
    assert ran(model, 2).observed["species_1"] == 0 and len(model.agents) == 75
    assert data(ran(reloaded(model, tmp_path), 2)).equals(data(ran(model, 2)))
    model = PatchMigration(cells=200, engine="agents", rng=1)
    resident = model.agents[0]
    resident.remove()
    resident.remove()
    assert ran(model, 1).states.sum() == len(model.agents)


def test_the_site_of_a_removed_occupant_lives_on_in_the_first_state():
    class Mortal(Occupant):
        def actions(self):
            return [*super().actions(), (self.state == "infected", self.remove)]

    model = LatticeModel(Epidemic(recovery=0, infection=8), size=20, agent_classes=[Mortal], rng=1)
    model.agents.select(lambda agent: agent.state == "susceptible").do("remove")
    assert ran(model, 6).observed["infected"] == pytest.approx(0.87, abs=0.06) and len(model.agents) == 400


def test_an_agent_of_another_kind_may_live_beside_the_grid_but_not_on_it():
    model = PredatorPrey(size=6, rng=1)
    warden = CellAgent(model)
    model.step()
    warden.cell = model.grid.select_random_empty_cell()
    with pytest.raises(InputError, match="CellAgent is on the grid"):
        _ = model.states


def test_running_false_ends_a_run():
    class Brief(ContactProcess):
        def step(self):
            super().step()
            self.running = self.time < 3

    model = ran(Brief(), 10)
    assert model.time == 3 and "ended at t = 3" in compare(model, []).warnings[0]
    with pytest.warns(ModelWarning, match="running is False"):
        model.run_for(1)


def test_agent_type_reporters_and_tables_are_collected_and_saved(tmp_path):
    code = {"agenttype_reporters": {Predator: {"kind": "state"}}}
    model = ran(PredatorPrey(size=30, tables={"kills": ["when"]}, rng=1, **code), 2)
    model.datacollector.add_table_row("kills", {"when": 1.5})
    collector = reloaded(model, tmp_path, **code).datacollector
    assert collector.get_agenttype_vars_dataframe(Predator).equals(
        model.datacollector.get_agenttype_vars_dataframe(Predator)
    )
    assert collector.get_table_dataframe("kills")["when"].tolist() == [1.5] and model.engine == "agents"


class Collecting(ContactProcess):
    def __init__(self, own=False, **keywords):
        super().__init__(birth=0.5, **keywords)
        if own:
            self.datacollector = mesa.DataCollector({"twice": lambda model: 2 * model.time})

    def step(self):
        super().step()
        self.datacollector.collect(self)


@pytest.mark.parametrize("own", [False, True])
def test_extra_collections_and_a_collector_of_ones_own_falsify_nothing(own, tmp_path):
    plain, model = ran(ContactProcess(size=100, birth=0.5, rng=1), 40), ran(Collecting(own, size=100, rng=1), 40)
    loaded = reloaded(model, tmp_path, system=Collecting)
    assert loaded.extinctions == plain.extinctions != {} and data(loaded).equals(data(model))
    assert compare(loaded, []).simulated.equals(compare(plain, []).simulated)


@newer_mesa
def test_a_scenario_gives_its_fields_and_its_seed():
    from mesa.experimental.scenarios import Scenario

    model = PredatorPrey(size=30, scenario=Scenario(rng=42, mixing=3))
    assert (model.seed, model.system.mixing, model.scenario.mixing) == (42, 3, 3)
    with pytest.warns(ModelWarning, match="Did you mean 'mixing'"):
        PredatorPrey(size=30, scenario=Scenario(mixng=3))


@newer_mesa
def test_an_event_between_steps_gets_a_warning_and_its_failure_leaves_the_clock_whole():
    def fail():
        raise KeyError

    model = PredatorPrey(size=30, rng=1)
    with pytest.warns(ModelWarning, match="whole steps"):
        model.schedule_event(fail, at=2.99)
    with pytest.raises(KeyError):
        model.run_for(5)
    assert model.time == 2 and data(ran(model, 2)).equals(data(ran(PredatorPrey(size=30, rng=1), 4)))


def test_the_states_can_be_read_while_another_thread_steps():
    model = PredatorPrey(size=20, engine="agents", rng=1)
    stepper = threading.Thread(target=model.run_for, args=[30])
    stepper.start()
    while stepper.is_alive():
        assert model.states.shape == (20, 20)
    assert data(model).equals(data(ran(PredatorPrey(size=20, engine="agents", rng=1), 30)))


def test_frames_are_read_by_their_values():
    assert PatchMigration(death=pd.DataFrame([[0.3, 0.6]])).system.death == (0.3, 0.6)
    shuffled = pd.DataFrame([[0.5, 0], [0, 1.5]], index=["a", "b"], columns=["b", "a"])
    assert PatchMigration(migration=shuffled).system.migration == ((0, 0.5), (1.5, 0))
    assert PredatorPrey(habitat=pd.DataFrame(np.eye(3, 4))).habitable_sites == 3
    assert PredatorPrey(size=10, initial=pd.Series({"prey": 0.25})).observed["prey"] == 0.25


class Fire(LatticeSystem):
    states = ("empty", "tree", "fire")
    growth: float = Field(0.05, alias="lam")
    collect_every: int = 7  # a name that became a keyword later

    @computed_field
    def lifetime(self) -> float:
        return 1 / self.growth

    def events(self):
        yield SiteEvent("grow", "empty", "tree", self.growth)
        yield SiteEvent("lightning", "tree", "fire", 1e-4)
        yield PairEvent("spread", ("fire", "tree"), ("fire", "fire"), 20)
        yield SiteEvent("burn out", "fire", "empty", 20)


def test_aliases_computed_fields_and_names_that_we_use_too_are_the_users(tmp_path):
    model = reloaded(ran(LatticeModel(Fire, lam=0.1, collect_every=3, size=30), 2), tmp_path, system=Fire)
    assert (model.system.growth, model.parameters["collect_every"], len(data(model))) == (0.1, 3, 3)


class Latent(LatticeSystem):
    states: ClassVar = ("S", "E", "I", "R")
    start: ClassVar = {"I": 0.01}

    def events(self):
        yield PairEvent("infect", ("I", "S"), ("I", "E"), 0.2)
        yield SiteEvent("onset", "E", "I", 0.5)
        yield SiteEvent("recover", "I", "R", 1)


@pytest.mark.parametrize("every", [1, 50])
def test_states_that_the_rules_have_brought_back_can_still_die_out(every):
    for seed in range(4):
        model = ran(LatticeModel(Latent, size=50, collect_every=every, rng=seed), 200)
        ended = data(model).query("E == 0 and I == 0")["time"].min()
        assert model.extinctions == {"E": ended, "I": ended}


def test_a_state_that_the_users_own_code_brings_back_is_not_extinct():
    model = ContactProcess(size=10, birth=0, death=0.01, initial={"occupied": 0}, engine="agents", rng=1)
    assert ran(model, 2).extinctions == {"occupied": 0}
    Plant(model, model.grid.all_cells.select_random_cell())
    ran(model, 1).agents.do("remove")
    assert ran(model, 1).observed["occupied"] == 0 and model.extinctions == {}
    assert ran(model, 20).extinctions == {"occupied": 4}


def test_a_state_that_can_come_back_is_not_extinct():
    model = ran(LatticeModel(Fire, size=30, rng=1), 400)
    assert model.observed["fire"] == 0 and model.extinctions == {}
    assert compare(model, []).simulated["mean"]["tree"] == pytest.approx(data(model)["tree"][100:].mean())


def test_a_rate_that_reads_a_changed_variable_gets_a_warning(engine):
    weather = {"rain": 1.0}

    class Rainy(LatticeSystem):
        states = ("empty", "plant")

        def events(self):
            yield SiteEvent("grow", "empty", "plant", lambda near: weather["rain"])

    model = ran(LatticeModel(Rainy, size=5, engine=engine), 2)
    weather["rain"] = 0.0
    with pytest.warns(ModelWarning, match="rate of 'grow' is no longer"):
        model.run_for(1)


def test_the_default_size_suits_a_cube():
    assert ContactProcess(lattice="cubic").shape == (100, 100, 100)


def test_stepping_the_stages_agents_oneself_is_warned_of():
    model = StageStructured(area=20, engine="agents", rng=1)
    with warnings.catch_warnings(action="error"):
        model.run_for(2)
    with pytest.warns(ModelWarning, match="ages them twice"):
        model.agents.shuffle_do("step")


@pytest.mark.skipif(not hasattr(mesa.Agent, "_ids"), reason="later versions of Mesa number it again themselves")
def test_an_agent_that_is_registered_again_keeps_its_number():
    model = PredatorPrey(size=5, rng=1)
    agent = next(iter(model.agents))
    number = agent.unique_id
    model.deregister_agent(agent)
    model.register_agent(agent)
    assert agent.unique_id == number


@pytest.mark.parametrize(
    "cut", [lambda cell, key: cell.disconnect(cell.connections[key]), lambda cell, key: cell.connections.pop(key)]
)
@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
def test_a_comparison_and_a_copy_know_of_changed_connections(cut):
    model = ran(ContactProcess(lattice="square", size=6, rng=1), 2)
    cut(model.grid[0, 0], (0, 1))
    with pytest.warns(ComparisonWarning) as said:
        assert "changed connections" in compare(model, ["mean_field"]).table["note"][0]
    assert any("unchanged lattice" in str(one.message) for one in said)
    assert len(copy.deepcopy(model).grid[0, 0].connections) == 3
