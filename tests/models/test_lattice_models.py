import math
import tracemalloc

import numpy as np
import pytest
from helpers import Epidemic, data, ran
from master_equation import OFFSETS, neighbour_lists
from random_rules import TINY, random_system

from mesa_ecology.experiments import compare, keeling_statistic, measured_correlations
from mesa_ecology.models import ContactProcess, LatticeModel, PredatorPrey
from mesa_ecology.systems import LatticeSystem, PairEvent, SiteEvent


@pytest.fixture(scope="module")
def main_job():
    return ran(PredatorPrey(rng=1), 4000)


def test_the_default_lattice_has_the_known_stationary_values(main_job):
    means = data(main_job)[1000:].mean()
    assert main_job.engine == "fast" and not main_job.agents and not hasattr(main_job, "grid")
    assert means["prey"] == pytest.approx(0.4127, abs=0.0015)
    assert means["predator"] == pytest.approx(0.0784, abs=0.0002)
    assert means[["prey_near_predator", "prey_near_empty"]].tolist() == pytest.approx([0.3556, 0.3557], abs=0.0015)
    assert math.log(means["isolated_non_prey"]) / math.log(1 - means["prey"]) == pytest.approx(2.75, abs=0.03)


@pytest.mark.parametrize("rates", [{}, {"predation": 2, "mixing": 0.25}], ids=str)
def test_isolated_predators_balance_births_and_hunts_balance_prey(rates):
    model = ran(PredatorPrey(size=200, rng=2, **rates), 2000)
    system, late = model.system, data(model)[500:]
    births = system.conversion * system.predation
    isolated = births / (births + system.starvation)
    assert np.average(late["isolated_predator"], weights=late["predator"]) == pytest.approx(isolated, abs=0.0012)
    born = system.prey_birth * (late["prey"] * late["empty_near_prey"]).mean()
    assert born == pytest.approx(system.predation * late["predator"].mean() * (1 - isolated), rel=0.004)


@pytest.mark.slow
def test_the_main_jobs_table_ranks_the_methods(main_job):
    table = compare(main_job).table.set_index("method")
    assert table.index[table["fitted"]].tolist() == ["gamma_m", "gamma_d", "gamma_e"]
    assert table["prey_error"][["mean_field", "pair", "correlation", "gamma_e"]].tolist() == pytest.approx(
        [-0.256, -0.217, -0.008, 0], abs=0.004
    )
    exponents = table["note"].str.removeprefix("exponent ")[["gamma_m", "gamma_d", "gamma_e"]].astype(float)
    assert exponents.tolist() == pytest.approx([2.76, 3.30, 2.755], abs=0.02)


def test_the_closure_predicts_the_measured_correlations(main_job):
    from mesa_ecology.approximations import approximate

    predicted = approximate(main_job.system, "correlation").correlations(10)
    assert measured_correlations(main_job, 10).to_numpy() == pytest.approx(predicted.to_numpy(), abs=0.02)


@pytest.mark.parametrize(
    ("keywords", "density"), [({"size": 30_000}, 0.7297), ({"lattice": "square", "size": 200, "birth": 2}, 0.353)]
)
def test_the_contact_process_has_the_known_density(keywords, density):
    assert data(ran(ContactProcess(rng=1, **keywords), 1000))["occupied"][200:].mean() == pytest.approx(
        density, abs=0.003
    )


def counted(model):
    """Every column, counted site by site."""
    states, names, row = model.states.ravel(), model.system.states, {}
    around = neighbour_lists(model.system.lattice, model.shape, model.setup.boundary == "periodic")
    pairs = np.array([(a, b) for site, a in enumerate(states) for b in states[around[site]] if min(a, b) >= 0])
    alone = np.array([1 not in states[sites] for sites in around])

    def share(values):
        return values.mean() if len(values) else math.nan

    for a, name in enumerate(names):
        row[name], row[f"isolated_{name}"] = share(states[states >= 0] == a), share(alone[states == a])
        for b, other in enumerate(names):
            row[f"pair_{name}_{other}"] = share((pairs == (a, b)).all(axis=1))
            row[f"{name}_near_{other}"] = share(pairs[pairs[:, 0] == b, 1] == a)
    return row | {"time": model.time, "isolated_non_prey": share(alone[(states >= 0) & (states != 1)])}


@pytest.mark.parametrize("runner", ["agents", "dense", "sparse"])
@pytest.mark.parametrize("edges", [{}, {"boundary": "closed", "destroyed": 0.2}], ids=["torus", "closed"])
@pytest.mark.parametrize(
    ("lattice", "size"),
    [("ring", 201), ("square", (2, 90)), ("moore", (13, 15)), ("hex", (15, 13)), ("cubic", (5, 6, 7))],
)
def test_every_column_is_what_a_plain_count_gives(lattice, size, edges, runner):
    engine = "agents" if runner == "agents" else "fast"
    model = PredatorPrey(
        lattice=lattice, size=size, initial={"prey": 0.1, "predator": 0.05}, engine=engine, rng=1, **edges
    )
    model._engine.kernel = runner
    for _ in range(3):
        model.step()
        expected = counted(model)
        assert model.observed == pytest.approx({name: expected[name] for name in model.observed}, nan_ok=True)


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
@pytest.mark.parametrize("side", [2, 3, 4, 5])
@pytest.mark.parametrize("lattice", OFFSETS)
def test_mesas_neighbourhoods_are_symmetric_and_the_same_as_the_arrays(lattice, side, boundary):
    shape = (side, 3, 2)[: len(TINY[lattice])]
    model = ContactProcess(lattice=lattice, size=shape, boundary=boundary, engine="agents")
    found = [
        sorted(int(np.ravel_multi_index(other.coordinate, shape)) for other in cell.connections.values())
        for cell in model.grid
    ]
    assert found == [sorted(sites) for sites in neighbour_lists(lattice, shape, boundary == "periodic")]
    assert all(sites.count(other) == found[other].count(site) for site, sites in enumerate(found) for other in sites)


@pytest.mark.parametrize("lattice", OFFSETS)
def test_eight_states_run_alike_on_both_engines(lattice):
    system, side = random_system(3, lattice, 8), round(1500 ** (1 / len(TINY[lattice])))
    slow, fast = (
        ran(LatticeModel(system, size=side, engine=engine, rng=1), 3).observed for engine in ("agents", "fast")
    )
    assert list(slow) == ["time", *system.states]
    assert slow == pytest.approx(fast, abs=4 * math.sqrt(2 * 0.25 / 1400))


def test_nothing_enters_destroyed_sites_and_densities_leave_them_out(engine):
    habitat = np.arange(100).reshape(10, 10) % 4 > 0
    model = ContactProcess(lattice="square", habitat=habitat, death=0, engine=engine, rng=1)
    assert model.observed["occupied"] == pytest.approx(0.5, abs=0.01)
    assert (ran(model, 30).states == np.where(habitat, 1, -1)).all()
    assert model.observed["occupied"] == 1
    assert (ContactProcess(size=1000, destroyed=0.3, engine=engine).states == -1).sum() == 300


def test_the_sparse_kernel_is_chosen_while_the_lattice_is_nearly_empty():
    model = ran(ContactProcess(lattice="square", size=200, birth=3, initial={"occupied": 0.0005}, rng=1), 1)
    assert model._engine._tracked is not None
    assert ran(model, 150)._engine._tracked is None
    assert model.observed["occupied"] == (model.states == 1).mean() > 0.5


@pytest.mark.slow
def test_set_up_and_a_step_take_under_two_bytes_a_site():
    ran(PredatorPrey(size=1500), 1)
    tracemalloc.start()
    ran(PredatorPrey(size=2000, threads=2), 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 2000**2


def test_keelings_statistic_levels_off():
    found = keeling_statistic(PredatorPrey, [6, 80, 160], until=3000, seed=1)
    assert found["extinct"].tolist() == [True, False, False] and math.isnan(found["keeling"][0])
    assert found["keeling"][1] == pytest.approx(found["keeling"][2], rel=0.25)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (SiteEvent("wilt", "alive", "ded", 1), "Event 'wilt': Unknown state 'ded'. Did you mean 'dead'"),
        (SiteEvent("wilt", "alive", "dead", -1), "Event 'wilt': the rate must be .* got -1"),
        (SiteEvent("wilt", "alive", "dead", lambda near: 1 - near["dead"]), "Event 'wilt': the rate must be .* 4 dead"),
        (SiteEvent("wilt", "alive", "dead", lambda near: 1 / near["dead"]), "Event 'wilt'.* ZeroDivisionError"),
        (SiteEvent("wilt", "alive", "dead", lambda near: near["deed"]), "Event 'wilt'.* Did you mean 'dead'"),
        (SiteEvent("wilt", "alive", "dead", lambda near: None), "Event 'wilt'.* got None"),
        (PairEvent("seed", "alive", ("alive", "alive"), 1), "Event 'seed': a PairEvent takes two states"),
        ("wilt", "must yield SiteEvent"),
    ],
)
def test_a_mistake_in_the_rules_names_its_event(event, message, engine):
    class Mistaken(LatticeSystem):
        states = ("dead", "alive")

        def events(self):
            yield event

    with pytest.raises(ValueError, match=message):
        LatticeModel(Mistaken(), size=5, engine=engine)


def test_a_users_fields_are_keywords_of_the_model():
    assert LatticeModel(Epidemic(waning=0.5), infection="1/4", size=5).system == Epidemic(waning=0.5, infection=0.25)


def test_a_rule_table_that_is_too_large_is_refused():
    with pytest.raises(ValueError, match=r"limit is 10,000,000. Use fewer states"):
        LatticeModel(random_system(1, "moore", 20), size=30)
