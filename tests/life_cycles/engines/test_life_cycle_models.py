"""Life cycles as users combine them with copies, changes, checkpoints and their own agents."""

import copy
import pickle
from typing import Any, ClassVar

import numpy as np
import pytest
from counts_in_patches.life_cycles import Weed, stated
from helpers import agent_ids, data, ran
from scipy import ndimage, stats

from mesa_ecology import (
    Brood,
    InputError,
    LifeCycleAgent,
    LifeCycleModel,
    LifeCycleSystem,
    StageStructured,
    StageSystem,
    Transition,
    load_checkpoint,
    save_checkpoint,
)
from mesa_ecology.systems.stages import VitalRates

HOLES = np.random.default_rng(0).random((9, 12)) < 0.85
COLONY = {"habitat": HOLES, "boundary": "closed", "area": 4, "colony_radius": 1.5, "weather": 0.2}


@pytest.mark.parametrize("places", [{"area": 30, "weather": 0.3}, COLONY])
def test_a_run_is_the_same_however_it_is_cut_copied_or_saved(engine, places, tmp_path):
    def changed(model):
        model.change(seeds=3, distance=1.5, layers={"soil": 0.9})
        return model

    whole = ran(changed(ran(LifeCycleModel(Weed, engine=engine, rng=1, **places), 3)), 6)
    cut = LifeCycleModel(Weed, engine=engine, rng=1, **places)
    for _ in range(3):
        cut.step()
    save_checkpoint(ran(changed(cut), 2), tmp_path / "saved.npz")
    for twin in (
        copy.deepcopy(cut),
        pickle.loads(pickle.dumps(cut)),
        load_checkpoint(tmp_path / "saved.npz", system=Weed),
    ):
        assert data(ran(twin, 4)).equals(data(whole))
        assert (twin.states == whole.states).all() and agent_ids(twin) == agent_ids(whole)
        if places is COLONY:
            np.testing.assert_array_equal(twin.arrival(), whole.arrival())


def test_the_front_and_the_arrival_follow_from_the_states(engine):
    model = LifeCycleModel(Weed, engine=engine, rng=2, cell_size=2, distance=2, **COLONY | {"colony_radius": 3})
    start = model.states.any(axis=-1)
    distances, arrival = ndimage.distance_transform_edt(~start, sampling=2), np.where(start, 0, np.nan)
    for time in range(1, 9):
        model.step()
        held = model.states.any(axis=-1)
        arrival[held & np.isnan(arrival)] = time
        assert model.observed["front"] == pytest.approx(distances[held].max())
    np.testing.assert_array_equal(model.arrival(), arrival)
    assert np.nanmax(arrival) > 3 and np.isnan(arrival[~HOLES]).all()


def test_the_front_is_measured_round_a_ring_from_a_start_that_was_assigned(engine):
    system = stated(Transition("hop", "frog", "frog", 1, [-2.0]), states=("frog",))
    model = LifeCycleModel(system, size=(10,), engine=engine, rng=1)
    model.states = np.eye(10)[1]
    assert data(ran(model, 4))["front"].tolist() == [0, 2, 4, 4, 2]
    model.states = np.zeros(10)
    assert np.isnan(model.observed["front"]) and model.extinctions == {"frog": 4}


def test_a_colony_is_a_disc_about_a_cell():
    model = LifeCycleModel(
        Weed, size=(7, 9), cell_size=10, distance=9, colony_at=(0, 4), colony_radius=20, engine="fast", rng=1
    )
    rows, columns = np.indices((7, 9))
    assert (model.states[..., 0] == 50 * (np.hypot(np.minimum(rows, 7 - rows), columns - 4) <= 2)).all()


def test_lost_habitat_is_emptied_and_stays_so(engine):
    model = ran(LifeCycleModel(Weed, size=(8,), area=10, engine=engine, rng=1), 2)
    model.change(habitat=[1, 1, 1, 1, 0, 0, 1, 1])
    assert not ran(model, 3).states[4:6].any() and model.states[6:].any()


def test_a_stage_that_can_come_back_is_not_extinct(engine):
    system = stated(Transition("grow", "egg", "adult", 1), Brood("lay", "adult", "egg", 1), states=("egg", "adult"))
    model = ran(LifeCycleModel(system, area=1, initial={"egg": 200}, engine=engine, rng=1), 3)
    assert model.observed["egg"] == 0 and not model.extinctions


def test_events_read_the_census_and_the_generation(engine):
    leave = Transition("leave", "egg", "adult", lambda here: 1.0 * ((here.time >= 2) & (here["adult"] < 1)))
    wait = Transition("wait", "egg", "egg", lambda here: 1.0 * (here.time < 2))
    model = LifeCycleModel(stated(leave, wait, states=("egg", "adult")), area=1, initial={"egg": 9}, engine=engine)
    assert data(ran(model, 4))["adult"].tolist() == [0, 0, 0, 9, 0]


class Plant(LifeCycleAgent):
    def __init__(self, model, cell, state, parent=None):
        super().__init__(model, cell, state, parent)
        self.is_fertile = parent.is_fertile if parent else self.unique_id % 2 == 0

    def mean_of(self, brood, here):
        return super().mean_of(brood, here) * self.is_fertile


def test_a_trait_is_inherited_selected_and_saved(tmp_path):
    code = {"agent_classes": [Plant], "agent_reporters": {"crowd": lambda agent: agent.here["adult"]}}
    model = ran(LifeCycleModel(Weed, area=60, rng=1, **code), 1)
    save_checkpoint(model, tmp_path / "saved.npz")
    loaded = load_checkpoint(tmp_path / "saved.npz", system=Weed, **code)
    assert not all(agent.is_fertile for agent in loaded.agents)
    assert data(ran(loaded, 25)).equals(data(ran(model, 25)))
    assert len(model.agents) > 30 and all(agent.is_fertile for agent in model.agents)
    crowds = model.datacollector.get_agent_vars_dataframe().loc[26, "crowd"]
    assert (crowds == model.states[0, 1]).all()


def test_an_agent_given_an_unknown_state_is_named():
    model = LifeCycleModel(Weed, area=10, engine="agents", rng=1)
    next(iter(model.agents)).state = "adlut"
    with pytest.raises(InputError, match="Did you mean 'adult'"):
        model.step()


class WithKernel(LifeCycleSystem):
    states: ClassVar = ("plant",)
    kernel: Any = stats.gamma(2, scale=0.5)

    def events(self):
        yield Brood("seed", "plant", "plant", lambda here: 2 / (1 + here.density["plant"]), self.kernel)


def test_a_field_that_holds_a_distribution_is_changed_and_saved(tmp_path):
    model = ran(LifeCycleModel(WithKernel, size=(30,), area=20, rng=1), 2)
    model.change(kernel=stats.expon(scale=3))
    save_checkpoint(model, tmp_path / "saved.npz")
    loaded = load_checkpoint(tmp_path / "saved.npz", system=WithKernel)
    assert loaded.system.kernel.mean() == 3 and data(ran(loaded, 3)).equals(data(ran(model, 3)))


@pytest.mark.filterwarnings("ignore:The model goes on")
def test_a_run_goes_on_without_its_file_of_distances(engine, tmp_path):
    (file := tmp_path / "seeds.csv").write_text("distance\n1\n2\n3.5\n")
    model, twin = (
        LifeCycleModel(WithKernel, kernel=one, size=(9,), area=5, engine=engine, rng=1)
        for one in (str(file), [1, 2, 3.5])
    )
    file.unlink()
    assert data(ran(model, 3)).equals(data(ran(twin, 3)))


def test_a_subclass_of_the_papers_stages_may_rename_its_columns():
    class Insect(StageSystem):
        @property
        def columns(self):
            return ("larvae", "imagos")

    model = ran(type("Model", (StageStructured,), {"system_type": Insect})(engine="fast", rng=1), 40)
    assert data(model).to_numpy().tolist() == data(ran(StageStructured(engine="fast", rng=1), 40)).to_numpy().tolist()
    assert list(data(model)) == ["time", "larvae", "imagos"]


def test_growth_without_crowding_takes_the_fast_engine():
    assert LifeCycleModel(stated(Brood("lay", "egg", "egg", 2)), area=5).engine == "fast"
    assert LifeCycleModel(Weed, area=5).engine == "agents"


def test_a_subclass_of_the_papers_stages_may_work_out_its_rates_in_any_way(engine):
    class Capped(StageSystem):
        def vital_rates(self, juveniles, adults):
            return VitalRates(0.0, 1.0, 1.0 if juveniles > 2 else 0.0)

    class Model(StageStructured):
        system_type = Capped

    for start, adults in ((3, 3), (1, 0)):
        model = ran(Model(area=10, initial=(start, 0), adult_survival=1, engine=engine, rng=1), 40)
        assert model.states.tolist() == [0, 10 * adults]
