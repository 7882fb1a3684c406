"""The linear noise approximation, against closed forms and against the master equation."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from counts_in_patches.cases import Cycles, epidemic, jumps_by_hand, linear, logistic, stated
from scipy.integrate import quad
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import minimize_scalar

from mesa_ecology import CompetitionSystem, InputError, LocalEvent, Move, PatchSystem, approximate
from mesa_ecology.systems.memory import TooLargeError

KNOWN = np.array([[3.2, -0.4], [-0.4, 2.622222]])


def noise(system, **keywords):
    return approximate(system, "linear_noise", **keywords)


@pytest.fixture(scope="module")
def cycles():
    return noise(Cycles(), area=500)


def test_quasi_cycles_have_their_known_covariance_and_peak(cycles):
    np.testing.assert_allclose(cycles.equilibrium().densities, [0.4, 0.533333], atol=5e-7)
    np.testing.assert_allclose(500 * cycles.covariance(), KNOWN, atol=5e-7)
    peak = minimize_scalar(lambda one: -cycles.spectrum([one])["prey"].item(), (0.4, 0.55, 0.7))
    assert peak.x == pytest.approx(0.55897, abs=5e-6)


def test_a_spectrum_sums_to_the_variance_and_sampling_folds_in_its_aliases(cycles):
    whole = quad(lambda one: cycles.spectrum([one])["predator"].item(), 0, np.inf)[0] / np.pi
    assert 500 * whole == pytest.approx(KNOWN[1, 1], abs=1e-6)
    aliases = cycles.spectrum(0.3 + 2 * np.pi / 4 * np.arange(-1000, 1001)).sum()
    np.testing.assert_allclose(cycles.spectrum([0.3], interval=4).iloc[0], aliases, rtol=3e-4)  # the rest of the sum


def test_a_linear_birth_and_death_has_its_exact_variance_in_time():
    times = np.array([0, 0.5, 3])
    found = noise(linear(1.5, 1), area=10).covariance(times)["vole"]
    np.testing.assert_allclose(100 * found, 10 * 2.5 / 0.5 * np.exp(0.5 * times) * np.expm1(0.5 * times), rtol=1e-7)
    assert found.index.tolist() == [(time, "vole") for time in times]


@pytest.mark.parametrize(
    ("death", "lived"),
    [
        (lambda here: 1 + np.sin(3 * here.time), lambda t: t + (1 - np.cos(3 * t)) / 3),
        (lambda here: 40 * (here.time % 1 > 0.99), lambda t: 0.4 * np.floor(t)),
    ],
)
def test_survivors_of_seasons_are_binomial(death, lived):
    equations, times = noise(linear(0, death), area=50), np.array([0.5, 2.5])
    alive = np.exp(-lived(times))
    # In ode a comparison turns over within a millionth, which takes 40 × 0.5e-6 from each of two pulses.
    np.testing.assert_allclose(50 * equations.covariance(times)["vole"], alive * (1 - alive), rtol=4e-5, atol=1e-12)
    with pytest.raises(InputError, match=r"change with time.*covariance\(times\)"):
        equations.covariance()


def test_moves_between_two_patches_are_binomial_with_their_total_kept():
    equations = noise(PatchSystem(shares=(0.5, 0.5), birth=0, death=0, migration=((0, 1), (3, 0)), movement="free"))
    exact = 500 * 0.25 * 0.75 * np.array([[1, -1], [-1, 1]]) / 1000**2
    np.testing.assert_allclose(equations.covariance(), exact, rtol=1e-9)
    np.testing.assert_allclose(equations.covariance([20]), exact, rtol=1e-7)


def test_a_linear_system_in_unlike_patches_has_the_exact_variance_of_the_master_equation():
    system = linear(0.2, lambda here: here.area, 1.0, Move("roam", "vole", rate=0.7))
    places = {"patches": pd.DataFrame({"area": [1.0, 2.5]}), "links": [[0, 1], [0.3, 0]]}
    exact = approximate(system, "master", initial=np.array([1, 1]), **places).quasi_stationary().attrs["sd"]["vole"]
    assert noise(system, **places).covariance().iloc[0, 0] == pytest.approx(exact**2, rel=1e-8)


def test_it_approaches_the_master_equation_as_one_over_the_area():
    def gap(area):
        exact = approximate(logistic(3), "master", area=area).quasi_stationary().attrs["sd"]["vole"] ** 2
        return exact / noise(logistic(3), area=area).covariance().iloc[0, 0] - 1

    assert gap(400) / gap(1600) == pytest.approx(4, rel=0.02)


@pytest.mark.slow
def test_the_papers_systems_approach_their_master_equations():
    patches = PatchSystem(shares=(0.4, 0.6), birth=4, death=0.5)
    species = CompetitionSystem(dispersal=(2, 20), extinction=1, takeover=1, colonisation="mass_action")
    for system, size in (patches, {"cells": 150}), (species, {"patches": 200}):
        exact = approximate(system, "master", **size).quasi_stationary().attrs["sd"]
        np.testing.assert_allclose(np.diag(noise(system, **size).covariance()) ** 0.5, list(exact.values()), rtol=0.05)


def test_conserved_totals_and_absent_states_are_left_out():
    np.testing.assert_allclose(100 * noise(epidemic(), area=100).covariance(), [[0.5, -0.5], [-0.5, 0.5]], rtol=1e-9)
    alone = noise(Cycles(), area=100).covariance(initial={"prey": 1})
    np.testing.assert_allclose(100 * alone, [[2, 0], [0, 0]], rtol=1e-9)
    assert not noise(linear(0.5, 1)).covariance().to_numpy().any()
    assert not noise(linear(0.5, 1)).spectrum([1]).to_numpy().any()


@pytest.mark.parametrize("places", [pytest.param({"patches": 2000}, marks=pytest.mark.slow), {"size": (10, 20)}])
def test_many_equal_places_fluctuate_as_one_of_their_total_area(places, cycles):
    many = noise(Cycles(), area=50, **places)
    ratio = 50 * np.prod(list(places.values())) / 500
    np.testing.assert_allclose(ratio * many.covariance(), cycles.covariance(), rtol=1e-7)
    np.testing.assert_allclose(ratio * many.covariance([2]), cycles.covariance([2]), rtol=1e-6)
    np.testing.assert_allclose(ratio * many.spectrum([0, 0.5]), cycles.spectrum([0, 0.5]), rtol=1e-7)


@pytest.mark.parametrize(
    ("count", "is_even"), [(3, False), *(pytest.param(102, one, marks=pytest.mark.slow) for one in (False, True))]
)
def test_unlike_places_match_matrices_written_out_by_hand(count, is_even):
    rng = np.random.default_rng(count)
    system = stated(
        "a b",
        LocalEvent("catch", "a", "b", rate=lambda here: 0.001 * here.linked["b"] + here.overall["b"] + here.area / 200),
        LocalEvent("recover", "b", "a", rate=lambda here: 1 + here.density["b"]),
        Move(
            "roam", "a", rate=lambda here: 0.5 + here.density["b"], settles=lambda there: 1 / (1 + there.density["a"])
        ),
    )
    patches = pd.DataFrame({"area": rng.uniform(50, 200, count)})
    links = nx.to_numpy_array(nx.cycle_graph(count)) * rng.uniform(0.2, 1, (count, count))
    links = (1 - np.eye(count)) / count if is_even else links
    equations = noise(system, patches=patches, links=links)
    rest = equations.equilibrium().state
    changes, rates = zip(*jumps_by_hand(system, rest.reshape(count, 2), patches, links), strict=True)
    changes = np.reshape(changes, (len(rates), -1))
    steps = 1e-3 * np.eye(len(rest))
    jacobian = (
        np.transpose([equations.derivative(rest + one) - equations.derivative(rest - one) for one in steps]) / 2e-3
    )
    # The one conserved total has no noise, so it may be given any rate of decay.
    jacobian, diffusion = jacobian - 1 / len(rest), changes.T * rates @ changes
    columns = np.tile(np.eye(2), count) / patches["area"].sum()
    exact = columns @ solve_continuous_lyapunov(jacobian, -diffusion) @ columns.T
    np.testing.assert_allclose(equations.covariance(), exact, rtol=1e-7)
    response = columns @ np.linalg.inv(0.2j * np.eye(len(rest)) - jacobian)
    np.testing.assert_allclose(
        equations.spectrum([0.2]).iloc[0], np.diag(response @ diffusion @ response.conj().T).real, rtol=1e-7
    )


def test_where_the_first_occupants_are_placed_adds_to_the_variance():
    drying = LocalEvent("dry out", "occupied", "empty", rate=lambda here: here.area)
    system, areas = stated("empty occupied", drying, one_per_patch=True), np.array([0.1, 1, 2, 5])
    equations = noise(system, patches=pd.DataFrame({"area": areas}), initial={"occupied": 0.25})
    alive = np.exp(-areas).mean()  # the chance that the one occupant is left at time 1
    assert 16 * equations.covariance([1]).loc[(1, "occupied"), "occupied"] == pytest.approx(alive * (1 - alive))


def test_points_that_do_not_draw_fluctuations_back_are_refused():
    with pytest.raises(InputError, match=r"neutral.*covariance\(times\)"):
        noise(Cycles(crowding=0)).covariance()
    for system in linear(1, 1), epidemic("recovered"):
        with pytest.raises(InputError, match="is neutral"):
            noise(system).spectrum([1])
    with pytest.raises(InputError, match="is unstable"):
        noise(linear(lambda here: here.density["vole"], 1), area=1).covariance()


def test_bad_questions_are_refused(cycles):
    with pytest.raises(TooLargeError, match=r"covariance\(\) at the equilibrium"):
        noise(Cycles(), patches=pd.DataFrame({"area": np.arange(100, 200)})).covariance([1])
    for frequencies in [], [np.nan], "fast":
        with pytest.raises(InputError, match="angular frequencies"):
            cycles.spectrum(frequencies)
    with pytest.raises(InputError, match="interval"):
        cycles.spectrum([1], interval=0)
    with pytest.raises(InputError, match="rising order"):
        cycles.covariance([2, 1])
