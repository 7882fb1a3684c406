import copy
import pickle

import numpy as np
import pytest
from count_chains import fit_of_competition, fit_of_patches
from generations import fit_of_stages
from helpers import AGENTS_ARE_SLOW, SMALL_MODELS, Epidemic, agent_ids, data, ran
from master_equation import SIGNIFICANCE, goodness_of_fit, lattice_distribution, lattice_samples
from random_rules import RUNNERS

from mesa_ecology import (
    ContactProcess,
    InputError,
    Invasion,
    LatticeModel,
    PatchCompetition,
    PatchMigration,
    PredatorPrey,
    StageStructured,
    load_checkpoint,
    save_checkpoint,
)


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("own", [False, True], ids=["built in", "own rules"])
def test_after_a_change_a_lattice_follows_the_new_master_equation(own, runner):
    keywords = {"size": (2, 3), "engine": "agents" if runner == "agents" else "fast", "neighbourhoods": False, "rng": 1}
    model = ran(LatticeModel(Epidemic(), **keywords) if own else PredatorPrey(**keywords), 1)
    before, start = model.system, [[1, 0, 2], [-1, 1, 0]]
    model.change(**{"infection": 9, "waning": 1.5, "mixing": 0.4} if own else {"prey_birth": 2, "mixing": 0.2})
    model.states = start
    found = lattice_samples(model, 1, 2500, None if runner == "agents" else runner)
    assert goodness_of_fit(found, lattice_distribution(model.system, start, 1)) > SIGNIFICANCE
    assert goodness_of_fit(found, lattice_distribution(before, start, 1)) < 1e-9


@AGENTS_ARE_SLOW
def test_after_a_change_the_other_systems_follow_theirs(engine):
    assert fit_of_patches("free", engine, 2500, by_change=True) > SIGNIFICANCE
    assert fit_of_competition("mass_action", engine, 2500, by_change=True) > SIGNIFICANCE
    assert fit_of_stages("survival", engine, 2500, by_change=True) > SIGNIFICANCE


def test_an_invasion_takes_another_kernel_and_growth(engine):
    model = ran(Invasion(capacity=5, engine=engine, rng=1), 2)
    model.change(kernel=[-50, -50], growth=0, offspring="least_variance")
    before = model.positions
    assert sorted(ran(model, 1).positions) == pytest.approx(sorted(before - 50))


def test_changes_are_listed_and_a_refused_one_leaves_no_trace(engine):
    model = ran(LatticeModel(Epidemic(), size=6, engine=engine, rng=1), 2)
    twin = copy.deepcopy(model)
    with pytest.raises(InputError, match="Event 'wane'"):
        model.change(waning=-1)
    assert model.changes.empty and data(ran(model, 2)).equals(data(ran(twin, 2)))
    model.system = model.system.replace(waning=0.5, recovery=1)
    model.states = np.full((6, 6), "immune")
    assert model.changes.iloc[0].to_dict() == {"time": 4, "name": "waning", "before": 0.2, "after": 0.5}
    assert model.changes["after"][1] == {"susceptible": 0, "infected": 0, "immune": 1}


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        (PredatorPrey, {"lattice": "hex"}, "lattice is part of the model's structure"),
        (PredatorPrey, {"size": 20}, "size cannot be changed"),
        (PredatorPrey, {"destroyed": 0.2}, "Assign to model.states"),
        (PredatorPrey, {"mixng": 1}, "Did you mean 'mixing'"),
        (PatchMigration, {"shares": (0.5, 0.5)}, "shares is part"),
        (PatchCompetition, {"dispersal": (1, 2, 3)}, "the number of species"),
        (Invasion, {"dispersal_noise": False}, "dispersal_noise is part"),
    ],
)
def test_a_change_of_structure_is_refused_by_name(kind, change, message):
    with pytest.raises(InputError, match=message):
        kind(**SMALL_MODELS[kind]).change(**change)


@pytest.mark.parametrize(
    ("kind", "states", "message"),
    [
        (PredatorPrey, np.zeros((3, 3), int), r"shape \(3, 3\)"),
        (PredatorPrey, np.full((12, 12), 3), "Unknown value '3'"),
        (PredatorPrey, np.full((12, 12), -1), "every site is destroyed"),
        (PatchCompetition, [80, 80], "there are 90 patches"),
        (StageStructured, [0.5, 0.1], "whole number"),
        (StageStructured, {"adult": 1}, "Did you mean 'adults'"),
        (Invasion, [np.nan], "finite numbers"),
    ],
)
def test_impossible_states_are_refused(kind, states, message):
    with pytest.raises(InputError, match=message):
        kind(**SMALL_MODELS[kind]).states = states


def test_habitat_can_be_destroyed_and_restored_and_other_agents_keep_their_identity(engine):
    model = ContactProcess(initial=[1] * 40, birth=30, death=0, engine=engine, rng=1)
    model.states = [1] * 10 + [-1] * 5 + [0] * 20 + [-1] * 5
    assert agent_ids(model) == (list(range(1, 11)) if engine == "agents" else [])
    assert (ran(model, 5).observed["occupied"], model.habitable_sites) == (1 / 3, 30)
    model.states = np.maximum(model.states, 0)
    assert (ran(model, 9).observed["occupied"], model.habitable_sites) == (1, 40)


@pytest.mark.parametrize(("kind", "small"), SMALL_MODELS.items())
def test_branches_differ_and_their_seed_repeats_them(kind, small, engine, tmp_path):
    model = ran(kind(engine=engine, rng=1, **small), 2)
    save_checkpoint(model, tmp_path / "burn_in.npz")
    ends = [data(ran(load_checkpoint(tmp_path / "burn_in.npz", rng=seed), 4)) for seed in (7, 8)]
    model.reset_rng(7)
    assert data(ran(model, 4)).equals(ends[0]) and not ends[0].equals(ends[1])


def test_an_assigned_generator_takes_effect(engine):
    first, second = (ContactProcess(size=200, engine=engine, rng=1) for _ in range(2))
    second.rng = np.random.default_rng(5)
    assert not data(ran(first, 2)).equals(data(ran(second, 2)))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_has_its_own_cells_layers_and_links_between_agents(duplicate):
    model = PredatorPrey(size=30, engine="agents", agent_reporters={"kind": "state"}, rng=1)
    assert all(len(cell.neighborhood) == 4 for cell in model.grid)
    model.grass, model.refuge = model.grid.create_property_layer("grass", 2.0), model.grid[3, 4]
    first, second = model.agents[:2]
    first.mate = second
    twin = duplicate(model)
    twin.refuge.grass = 5
    assert twin.refuge is twin.grid[3, 4] and twin.agents[0].mate is twin.agents[1]
    assert twin.agents[0] in twin.agents[0].cell.agents and (twin.grass.data.max(), model.grass.data.max()) == (5, 2)
    assert data(ran(twin, 2)).equals(data(ran(model, 2)))


def test_collecting_less_often_changes_nothing_else(engine, tmp_path):
    every, seldom = (ran(ContactProcess(size=40, engine=engine, collect_every=n, rng=1), 11) for n in (1, 4))
    assert data(seldom).equals(data(every)[::4].reset_index(drop=True)) and seldom.observed == every.observed
    save_checkpoint(seldom, tmp_path / "model.npz")
    assert data(ran(load_checkpoint(tmp_path / "model.npz"), 1))["time"].tolist() == [0, 4, 8, 12]
