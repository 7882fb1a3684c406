"""The derived equations agree with ones written from the plain rate functions, and scale to many places."""

import pickle
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy.integrate import solve_ivp
from stated_systems import FIVE, Logistic, Network, Outbreak, QuasiCycles, Rosenzweig, stated

from mesa_ecology import LocalEvent, MetapopulationModel, Move, approximate, compare, hysteresis
from mesa_ecology.approximations.metapopulation.ode import PlaceEquations
from mesa_ecology.approximations.solvers.budget import OutOfTimeError, time_limit
from mesa_ecology.experiments.comparing.conditions import Conditions, Piecewise

STATES = ("a", "b", "c")


class PlainHere(SimpleNamespace):
    def __getitem__(self, state):
        return self.count[state]


def random_case(seed):
    """Return events, and the keywords for a few uneven patches."""
    rng = np.random.default_rng(seed)

    def rate():
        one, other, scale = *rng.choice(STATES, 2).tolist(), rng.uniform(0.2, 1)
        return rng.choice(
            [
                lambda here: scale * here.density[one] / (1 + here.density[other]),
                lambda here: scale * np.exp(-here.overall[one]) * here.layer["q"],
                lambda here: scale * np.tanh(here.linked[one] / here.area),
                lambda here: scale * np.sqrt(1 + here[one]) / np.maximum(here.area, here[other]),
                lambda here: scale * (1 + np.sin(here.time) / 2) * np.log1p(here.density[one] ** 2),
            ]
        )

    events = [LocalEvent("arrive", (), "a", rate())]
    for number, state in enumerate(STATES):
        chance, other = rate(), STATES[number - 1]
        events += [
            LocalEvent(f"{state} turns", state, tuple(rng.choice(STATES, rng.integers(3)).tolist()), rate()),
            LocalEvent(f"{state} meets", (state, other), state, lambda here, other=other: here.density[other]),
            Move(f"{state} moves", state, rate(), settles=lambda here, chance=chance: 1 / (1 + chance(here))),
        ]
    count = int(rng.integers(2, 5))
    weights = (rng.random((count, count)) if seed % 2 else np.full((count, count), 0.3)) * (1 - np.eye(count))
    patches = pd.DataFrame({"area": rng.uniform(1, 5, count), "q": rng.uniform(0.5, 2, count)})
    return events, {"patches": patches, "links": weights, "initial": rng.integers(1, 9, (count, 3))}


def plain_change(time, flat, events, patches, weights):
    counts, areas = flat.reshape(-1, 3), patches["area"].to_numpy()
    change, views = np.zeros(counts.shape), []
    for place, (area, quality) in enumerate(zip(areas, patches["q"], strict=True)):
        seen = {"count": counts[place], "density": counts[place] / area, "linked": weights[:, place] @ counts}
        seen["overall"] = counts.sum(axis=0) / areas.sum()
        named = {key: dict(zip(STATES, values, strict=True)) for key, values in seen.items()}
        views.append(PlainHere(**named, area=area, layer={"q": quality}, time=time))
    for event in events:
        for place, here in enumerate(views):
            if isinstance(event, Move):
                for target, there in enumerate(views):
                    flux = event.rate(here) * here[event.state] * weights[place, target] * event.settles(there)
                    change[[place, target], STATES.index(event.state)] += [-flux, flux]
                continue
            before, after = tuple(event.before), tuple(event.after)  # each name is one letter
            flux = event.rate(here) * (here[before[0]] if before else here.area)
            change[place] += [flux * (after.count(state) - before.count(state)) for state in STATES]
    return change.ravel()


@pytest.mark.parametrize("seed", range(6))
def test_a_random_system_has_the_course_and_the_jacobian_of_its_plain_rates(seed):
    events, keywords = random_case(seed)
    equations = approximate(stated(STATES, *events, environment={"q": 1.0}), **keywords)
    start, given = keywords["initial"].ravel() * 1.0, (events, keywords["patches"], keywords["links"])
    expected = solve_ivp(plain_change, (0, 1), start, "DOP853", args=given, rtol=1e-9, atol=1e-12).y[:, -1]
    found = equations.solve_by_place([1]).to_numpy() * keywords["patches"][["area"]].to_numpy()
    assert found.ravel() == pytest.approx(expected, rel=1e-6)

    steps = 1e-5 * np.eye(len(start))
    differences = [plain_change(0.7, start + one, *given) - plain_change(0.7, start - one, *given) for one in steps]
    jacobian = equations.kinetics.jacobian(start.reshape(-1, 3), 0.7)
    assert jacobian.dense() == pytest.approx(np.transpose(differences) / 2e-5, abs=1e-7)


def test_the_sparse_part_of_a_jacobian_is_all_of_it_on_listed_links():
    roam = Move("roam", "a", lambda here: here.linked["b"], settles=lambda here: 1 / (1 + here["b"] + here.linked["a"]))
    system = stated(("a", "b"), roam, LocalEvent("turn", "a", "b", rate=lambda here: here.linked["a"]))
    rng = np.random.default_rng(1)
    jacobian = approximate(system, links=rng.random((4, 4)) * (1 - np.eye(4))).kinetics.jacobian(rng.random((4, 2)), 0)
    assert jacobian.sparse_part().toarray() == pytest.approx(jacobian.dense())


@pytest.mark.parametrize("places", [{"patches": 400}, {"size": 20}, {"links": nx.random_regular_graph(3, 400, seed=1)}])
def test_many_equal_places_have_the_equilibrium_and_the_leading_eigenvalue_of_one(places):
    point = approximate(Rosenzweig(capacity=2), **places).equilibrium()
    assert point.densities.tolist() == pytest.approx([0.5, 0.75])
    expected = np.roots([1, -(1 - 2 * 0.25 - 0.75 * 0.5), 0.5 * 0.75 * 0.5])  # from the trace and the determinant
    assert sorted(point.eigenvalues, key=np.imag) == pytest.approx(sorted(expected, key=np.imag), abs=1e-6)
    assert not point.stable


def test_a_large_network_has_the_occupancies_of_the_fixed_point_and_the_r0_of_its_adjacency():
    graph = nx.fast_gnp_random_graph(400, 0.008, seed=2)
    adjacency, chances = nx.to_numpy_array(graph), np.ones(400)
    for _ in range(2000):
        chances = 1 - 0.4 / (0.4 + 0.3 * adjacency @ chances)
    equations = approximate(Network(colonisation=0.3), links=graph)
    point = equations.equilibrium()
    assert equations.by_place(point)["occupied"].to_numpy() == pytest.approx(chances, abs=1e-8)
    jacobian = 0.3 * (1 - chances)[:, None] * adjacency - np.diag(0.4 + 0.3 * adjacency @ chances)
    assert point.eigenvalues[0] == pytest.approx(np.linalg.eigvals(jacobian).real.max(), abs=1e-6)
    assert equations.reproduction_number() == pytest.approx(0.75 * np.linalg.eigvalsh(adjacency).max())


@pytest.mark.slow
def test_many_towns_keep_their_hosts_in_an_outbreak_and_in_an_endemic_state():
    assert approximate(Outbreak(), size=12).equilibrium().densities["R"] == pytest.approx(0.796812, abs=5e-7)
    point = approximate(Outbreak(waning=1), size=12, initial={"S": 4, "I": 0.5}).equilibrium()
    assert point.densities.tolist() == pytest.approx([0.5, 2, 2])
    assert point.eigenvalues[0] == pytest.approx(-0.1 * (1 - np.cos(np.pi / 6)) / 2, abs=1e-6)  # the longest wave


@pytest.mark.slow
def test_fast_moves_among_many_cells_are_solved_though_they_are_stiff():
    start = np.random.default_rng(1).integers(0, 3, (20, 20))
    with time_limit(20):
        course = approximate(Logistic(migration=1e5), initial=start, size=20, area=10).solve([5])
    assert course["vole"][0] == pytest.approx(0.5 / (1 + (5 / start.mean() - 1) * np.exp(-2.5)), rel=1e-4)


def test_a_time_course_heeds_the_budget():
    with pytest.raises(OutOfTimeError), time_limit(0.02):
        approximate(Rosenzweig(capacity=3), size=30).solve([1e6])


def test_the_formula_for_one_patch_is_in_the_systems_own_symbols():
    formulas = approximate(Logistic()).formulas()
    x, b, k, d = (formulas.symbols[name] for name in ("vole", "birth", "capacity", "death"))
    assert sympy.expand(formulas.changes[x] - (b * x - d * x - x**2 / k)) == 0
    assert (b.name, formulas.values[b], formulas.values[d]) == ("b", 1.5, 1)


def test_the_formula_for_a_network_defines_its_sums_and_its_links():
    formulas = approximate(Network(), patches=FIVE).formulas()
    p, q, c, e, area = (formulas.symbols[name] for name in ("occupied", "empty", "colonisation", "extinction", "area"))
    assert sympy.expand(formulas.changes[p] - (c * formulas.legend[0].symbol * q - e * p / area)) == 0
    assert "L_occupied,i = Σ_j w_ji*ρ_occupied,j." in formulas.notes
    assert r"\sum_j w_{ji}" in formulas.latex()
    assert "A_i*exp(-d_ij/2)" in str(formulas.legend[1])


def test_equations_beside_a_run_start_from_its_counts_and_follow_its_changes():
    model = MetapopulationModel(Logistic, patches=2, area=100, migration=0, initial=np.array([10, 0]), rng=1)
    model.run_for(2)
    model.change(birth=2)
    model.run_for(2)
    conditions = pickle.loads(pickle.dumps(Conditions.of(model)))
    course = Piecewise(PlaceEquations, conditions, pd.DataFrame()).course([2, 4])

    def logistic(start, growth):
        return growth / (1 + (growth / start - 1) * np.exp(-2 * growth))

    assert (2 * course["vole"]).tolist() == pytest.approx([logistic(0.1, 0.5), logistic(logistic(0.1, 0.5), 1)])
    drier = conditions.with_value("layers[death]", 1.75).equations(PlaceEquations)
    assert drier.growth_when_rare() == pytest.approx(0.25)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_the_branches_beneath_a_loop_have_the_threshold_of_the_equations():
    loop = hysteresis(
        Logistic, "layers[death]", (0.5, 2), patches=2, area=20, points=4, dwell=40, seed=1, progress=False
    )
    assert [one["value"] for one in loop.branches["ode"].attrs["bifurcations"]] == pytest.approx([1.5])


def test_runs_start_alike_only_with_the_same_counts_in_each_place():
    first, same, other = (
        Conditions.of(MetapopulationModel(Logistic, patches=2, initial=np.array(counts)))
        for counts in ([10, 0], [10, 0], [5, 5])
    )
    assert first.starts_like(same)
    assert not first.starts_like(other)


@pytest.mark.filterwarnings("ignore:predator was absent", "ignore:The run is too short")
def test_a_comparison_sets_the_equilibrium_beside_the_run():
    model = MetapopulationModel(QuasiCycles, patches=2, area=30, rng=1, initial={"prey": 0.4})
    model.run_for(5)
    (prediction,) = compare(model, methods=["ode"]).predictions
    assert prediction.long_run == pytest.approx({"prey": 2, "predator": 0})
