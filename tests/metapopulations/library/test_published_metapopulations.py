"""The library's metapopulations give the values that are known for them."""

import json

import networkx as nx
import numpy as np
import pytest
from helpers import data, ran
from scipy.optimize import brentq

from mesa_ecology import (
    ContactSystem,
    CoupledCycles,
    InputError,
    LatticeModel,
    MetapopulationModel,
    NetworkEpidemic,
    PatchNetwork,
    QuasiCycles,
    Towns,
    TradeOff,
    approximate,
    load_checkpoint,
    save_checkpoint,
)
from mesa_ecology.systems.catalogue import METAPOPULATION_LIBRARY

PONDS = {"x": [0, 1, 3, 3, 6], "y": [0, 2, 1, 4, 2], "area": [1, 2, 0.5, 3, 1.5]}
TILMAN = TradeOff(colonisation=(0.125, 0.3, 1), death=0.1)
OUTBREAK = Towns(infection=2, turnover=0, coupling=0.3)
ENGINES = ["agents", "fast"]


def within_errors(sample, expected):
    return abs(np.mean(sample) - expected) < 4 * np.std(sample, ddof=1) / np.sqrt(len(sample))


@pytest.mark.parametrize("name", METAPOPULATION_LIBRARY)
def test_each_goes_on_from_a_checkpoint_in_its_own_places_with_no_code_given(name, tmp_path):
    model = ran(MetapopulationModel(METAPOPULATION_LIBRARY[name].system, engine="fast", rng=1), 2)
    save_checkpoint(model, tmp_path / "saved.npz")
    assert data(ran(load_checkpoint(tmp_path / "saved.npz"), 3)).equals(data(ran(model, 3)))
    assert len(data(model).drop(columns="time").drop_duplicates()) > 1


@pytest.mark.parametrize("name", METAPOPULATION_LIBRARY)
def test_each_takes_a_users_table_or_graph(name):
    system = METAPOPULATION_LIBRARY[name].system
    for places in ({"patches": PONDS}, {"links": nx.cycle_graph(5), "area": 10}):
        assert len(ran(MetapopulationModel(system, engine="agents", rng=1, **places), 1).by_place()) == 5


def test_five_ponds_have_their_known_capacity_occupancies_and_lifetime():
    equations = approximate(PatchNetwork(), "ode", patches=PONDS)
    assert equations.reproduction_number() * 0.4 / 0.5 == pytest.approx(2.057681, abs=5e-7)
    occupancies = equations.by_place()["occupied"].tolist()
    assert occupancies == pytest.approx([0.453291, 0.654187, 0.410069, 0.661083, 0.481709], abs=5e-7)
    lifetime = approximate(PatchNetwork(), "master", patches=PONDS).extinction_time("occupied")
    assert lifetime == pytest.approx(28.267018, abs=5e-7)


def test_quasi_cycles_have_their_known_equilibrium_and_covariance():
    mean = approximate(QuasiCycles(), "ode").attractor().mean
    assert [mean["prey"], mean["predator"]] == pytest.approx([0.4, 0.533333], abs=5e-7)
    covariance = approximate(QuasiCycles(), "linear_noise", area=500).covariance()
    assert 500 * np.ravel(covariance) == pytest.approx([3.2, -0.4, -0.4, 2.622222], abs=5e-7)


def test_a_patch_cycles_once_its_capacity_exceeds_the_half_saturation_and_twice_the_prey():
    below, above = (approximate(CoupledCycles(capacity=one), "ode", patches=2).attractor() for one in (1.15, 1.25))
    assert below.mean["prey"] == pytest.approx(0.4) and (below.kind, above.kind) == ("equilibrium", "cycle")


def test_tilmans_species_have_their_known_shares():
    shares = approximate(TILMAN, "ode", patches=10).attractor().mean
    assert [shares[f"species_{rank}"] for rank in (1, 2, 3)] == pytest.approx([0.2, 0.383333, 0.176667], abs=5e-7)


@pytest.mark.parametrize(("colonisation", "species"), [(0.8, 1), ((0.8,), 1), ((0.8, 2, 5, 12, 30), 5)])
def test_the_strongest_of_any_number_of_species_follows_levins(colonisation, species):
    shares = approximate(TradeOff(colonisation=colonisation, death=0.4), "ode", patches=3).attractor().mean
    assert len(shares) == 1 + species and shares["species_1"] == pytest.approx(1 - 0.4 / 0.8)


def test_an_outbreak_in_equal_towns_has_the_known_final_size():
    start = {"susceptible": 1 - 1e-8, "infected": 1e-8}
    course = approximate(OUTBREAK, "ode", patches=4, initial=start).solve(100)
    assert course["immune"].iloc[-1] == pytest.approx(0.796812, abs=5e-7)


def test_an_sis_epidemic_on_a_regular_graph_settles_at_one_less_the_inverse_of_r0():
    equations = approximate(NetworkEpidemic(immunity=0), "ode", links=nx.petersen_graph())
    assert equations.attractor().mean["infected"] == pytest.approx(1 - 1 / (3 * 0.6))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
def test_both_engines_empty_five_ponds_in_their_known_time(engine):
    def lifetime(seed):
        model = MetapopulationModel(PatchNetwork, patches=PONDS, engine=engine, rng=seed)
        while model.observed["occupied"]:
            model.step()
        return model.time - 0.5  # it is noticed at the end of the step

    assert within_errors([lifetime(seed) for seed in range(200)], 28.267018)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "area"), [("agents", 400), ("fast", 20_000)])
def test_both_engines_give_the_final_size_of_an_outbreak(engine, area):
    start = {"susceptible": 0.98, "infected": 0.02}
    runs = (
        MetapopulationModel(OUTBREAK, patches=3, area=area, initial=start, engine=engine, rng=seed) for seed in range(8)
    )
    expected = brentq(lambda size: 1 - size - 0.98 * np.exp(-2 * size), 0.1, 1)
    assert within_errors([ran(model, 40).observed["immune"] for model in runs], expected)


def test_a_users_lattice_that_release_0_2_stored_as_towns_is_not_taken_for_the_librarys(tmp_path):
    towns, path = type("towns", (ContactSystem,), {"__module__": __name__}), tmp_path / "saved.npz"
    model = ran(LatticeModel(towns, size=10, engine="agents", rng=1), 2)
    save_checkpoint(model, path)
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes())
    header["model"], header["versions"]["mesa-ecology"] = "towns", "0.2.0"
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)})
    assert data(load_checkpoint(path, system=towns)).equals(data(model))
    with pytest.raises(InputError, match=r"--system FILE\.py:towns"):
        load_checkpoint(path)
