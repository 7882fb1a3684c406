import itertools

import numpy as np
import pytest
from helpers import Epidemic, data, ran
from random_rules import TINY, random_system
from scipy.integrate import solve_ivp
from stationary_values import TABLE

from mesa_ecology.approximations import SolverError, approximate, bifurcations, stability_map
from mesa_ecology.experiments import plot_stability_map
from mesa_ecology.models import LatticeModel, PredatorPrey
from mesa_ecology.systems import ContactSystem, LatticeSystem, PairEvent, PredatorPreySystem, SiteEvent

Z = 0.1 / (0.1 + 1 / 3)
every_lattice = pytest.mark.parametrize(("seed", "lattice"), list(enumerate(TINY)))


@pytest.mark.parametrize(
    ("method", "options", "mixing", "densities", "stable"),
    [
        ("mean_field", {}, 1, (0.306902, 0.081356), True),
        ("gamma_n", {}, 1, (0.410751, 0.089034), True),
        ("gamma_m", {"exponent": 2.75}, 1, (0.413283, 0.089115), True),
        ("pair_matsuoka", {}, 1, (0.331810, 0.082837), True),
        ("pair_matsuoka", {}, 0, (0.388468, 0.061036), True),
        ("pair", {}, 1, (0.323338, 0.081760), True),
        ("pair", {}, 0, (0.287783, 0.052970), False),
    ],
)
@pytest.mark.parametrize("pace", [1, 2.5])
def test_equilibria_are_the_known_ones_at_any_pace(method, options, mixing, densities, stable, pace):
    system = PredatorPreySystem(prey_birth=pace / 3, predation=pace, starvation=pace / 3, mixing=pace * mixing)
    point = approximate(system, method, **options).equilibrium()
    assert point.densities.tolist() == pytest.approx(densities, abs=5e-7) and point.stable == stable


@pytest.mark.parametrize("lattice", TINY)
@pytest.mark.parametrize("birth", [0.8, 1.1, 2.5, 5])
def test_the_contact_process_has_its_closed_forms(lattice, birth):
    system = ContactSystem(lattice=lattice, birth=birth)
    n, ratio = system.degree, 1 / birth
    expected = {"mean_field": max(0, 1 - ratio), "pair": (n - 1 - n * ratio) / (n - 1 - ratio) * (birth > n / (n - 1))}
    for method, density in expected.items():
        point = approximate(system, method).equilibrium()
        assert point.stable and point.densities["occupied"] == pytest.approx(density, abs=1e-10)


@pytest.mark.parametrize(("method", "exponent"), [("mean_field", 4), ("gamma_n", 4 * Z**0.25)])
def test_the_hopf_point_is_the_closed_form(method, exponent):
    free = Z ** (1 / exponent)
    closed_form = (1 - Z) * (2 * free - 1) / (1 - free) ** 2 - exponent * Z / (1 - free)
    found = bifurcations(PredatorPreySystem(), "prey_birth", (0.01, 1), method=method)
    assert found.to_numpy().tolist() == ([[pytest.approx(closed_form, abs=1e-8), "hopf"]] if closed_form > 0 else [])
    assert method != "mean_field" or round(found["value"][0], 6) == 0.146291


@pytest.mark.parametrize("lattice", ["ring", "square", "hex"])
@pytest.mark.slow
def test_the_pair_threshold_is_n_over_n_minus_one(lattice):
    system = ContactSystem(lattice=lattice)
    found = bifurcations(system, "birth", (0.5, 3), method="pair", points=7)
    assert found.to_numpy().tolist() == [
        [pytest.approx(system.degree / (system.degree - 1), abs=1e-7), "transcritical"]
    ]


def test_on_a_ring_the_closure_has_the_pair_threshold():
    found = bifurcations(ContactSystem(), "birth", (1.5, 3.1), method="correlation", points=4)
    assert found.to_numpy().tolist() == [[pytest.approx(2, abs=1e-4), "transcritical"]]


@pytest.mark.parametrize(("method", "options"), [("pair", {}), ("pair_matsuoka", {}), ("gamma_d", {"exponent": 3.8})])
@pytest.mark.slow
def test_every_flow_changes_stability_where_bifurcations_says(method, options):
    ((value, kind),) = bifurcations(
        PredatorPreySystem(), "conversion", (0.05, 0.9), method, points=6, **options
    ).to_numpy()
    sides = [
        approximate(PredatorPreySystem(conversion=value + step), method, **options).equilibrium().stable
        for step in (-1e-5, 1e-5)
    ]
    assert kind == "hopf" and sides == [True, False]


def test_a_population_that_needs_partners_ends_in_a_fold():
    class Sexual(LatticeSystem):
        states = ("empty", "alive")
        birth: float = 6

        def events(self):
            yield SiteEvent(
                "birth", "empty", "alive", lambda near: self.birth * near["alive"] * (near["alive"] - 1) / 12
            )
            yield SiteEvent("death", "alive", "empty", 1)

    assert bifurcations(Sexual(), "birth", (2, 7), points=9).to_numpy().tolist() == [
        [pytest.approx(4, abs=1e-6), "fold"]
    ]
    points = {
        round(point.densities["alive"], 6): point.stable for point in approximate(Sexual(birth=6.25)).equilibria()
    }
    assert points == {0.8: True, 0.2: False, 0: True}


@pytest.mark.slow
def test_a_cycles_average_and_range_are_those_of_a_plain_integration():
    def slope(_, state):
        prey, predator = state
        isolated = (1 - prey) ** 4
        return 0.1 * prey * (1 - prey - predator) - predator * (1 - isolated), predator * (
            0.1 * (1 - isolated) - isolated / 3
        )

    equations = approximate(PredatorPreySystem(prey_birth=0.1))
    cycle = equations.attractor()
    times = np.linspace(20_000, 20_000 + 3 * cycle.period, 3001)
    plain = solve_ivp(slope, (0, times[-1]), (0.4, 0.05), "DOP853", times, rtol=1e-10, atol=1e-13).y
    assert cycle.kind == "cycle" and plain[:, 0] == pytest.approx(plain[:, -1], abs=1e-3)
    for found, expected in (
        (cycle.mean, plain.mean(axis=1)),
        (cycle.low, plain.min(axis=1)),
        (cycle.high, plain.max(axis=1)),
    ):
        assert found.tolist() == pytest.approx(expected, abs=5e-4)
    early = solve_ivp(slope, (0, 50), (0.2, 0.1), "DOP853", [0, 10, 50], rtol=1e-10, atol=1e-13).y
    assert equations.solve([0, 10, 50], {"prey": 0.2, "predator": 0.1}).to_numpy()[:, 1:] == pytest.approx(
        early.T, abs=1e-7
    )


@pytest.mark.parametrize("method", ["mean_field", "pair", "pair_matsuoka", "gamma_n", "correlation"])
@pytest.mark.slow
def test_what_is_absent_stays_absent(method):
    equations = approximate(PredatorPreySystem(), method)
    assert equations.attractor({"prey": 0.3}).mean.tolist() == pytest.approx([1, 0])
    assert equations.attractor({"predator": 0.3}).mean.tolist() == [0, 0]
    assert equations.solve([300], {"prey": 0.3}).to_numpy()[0].tolist() == pytest.approx([300, 1, 0])


@pytest.mark.parametrize("method", ["mean_field", "pair", "pair_matsuoka"])
@pytest.mark.slow
def test_predators_that_never_breed_have_no_equilibrium_however_slowly_they_starve(method):
    assert approximate(PredatorPreySystem(conversion=0), method).equilibrium().densities.tolist() == [1, 0]


@pytest.mark.slow
def test_the_closure_gives_the_known_values_and_is_within_two_per_cent():
    errors = []
    for row in TABLE:
        found = approximate(PredatorPreySystem(**row.change), "correlation").equilibrium().densities.to_numpy()
        assert row.closure is None or found == pytest.approx(row.closure, abs=1e-4), row.change
        errors.append(np.abs(found / (row.prey, row.predator) - 1).max())
    assert np.median(errors) <= 0.02 and max(errors) < 0.13


@pytest.mark.parametrize(("lattice", "size"), [("square", 1000), ("hex", 1000), ("ring", 10**6)])
@pytest.mark.slow
def test_the_closures_time_course_follows_a_large_lattice(lattice, size):
    model = ran(PredatorPrey(lattice=lattice, size=size, mixing=3, rng=1), 30)
    simulated = data(model)[["time", "prey", "predator"]].to_numpy()
    gaps = {
        method: np.abs(approximate(model.system, method).solve(range(31)).to_numpy() - simulated).max()
        for method in ("correlation", "pair")
    }
    assert gaps["correlation"] < gaps["pair"] / 4


@pytest.mark.parametrize("method", ["mean_field", "pair", "correlation"])
@pytest.mark.slow
def test_a_time_course_ends_at_the_equilibrium_from_a_start_that_lacks_a_state(method):
    equations = approximate(Epidemic(mixing=0.5), method)
    course = equations.solve([0, 400]).to_numpy()[:, 1:]
    assert course[0].tolist() == [0.9, 0.1, 0] and course[1] == pytest.approx(
        equations.equilibrium().densities.to_numpy(), abs=1e-5
    )
    assert approximate(Epidemic(infection=0.5), method).equilibrium().densities.tolist() == [1, 0, 0]


@pytest.mark.slow
def test_the_closure_is_called_stable_only_where_its_time_course_settles():
    ((value, kind),) = bifurcations(PredatorPreySystem(), "conversion", (0.2, 0.4), "correlation", points=2).to_numpy()
    assert kind == "hopf"
    for conversion, behaviour in ((value - 0.15, "equilibrium"), (value + 0.2, "stationary")):
        equations = approximate(PredatorPreySystem(conversion=conversion), "correlation")
        swings = np.ptp(equations.solve(range(300))["prey"].to_numpy().reshape(3, 100), axis=1)
        assert equations.attractor().kind == behaviour and (swings[2] > 0.9 * swings[1]) == (behaviour == "stationary")


def test_a_star_that_is_too_large_says_so():
    with pytest.raises(ValueError, match="too many to enumerate"):
        approximate(random_system(1, "moore", 4), "correlation")


@every_lattice
def test_derived_equations_conserve_probability_and_marginals(seed, lattice):
    system, rng = random_system(seed, lattice, 4), np.random.default_rng(seed)
    field, pair = approximate(system, "mean_field"), approximate(system, "pair")
    densities = rng.dirichlet(np.ones(4))
    assert (
        abs(field.derivative(densities).sum()) < 1e-13
        and abs(pair.derivative(rng.dirichlet(np.ones(10))).sum()) < 1e-13
    )
    # Where sites are independent, the pairs' marginals must move as the mean field does.
    assert pair.kinds_of(pair.derivative(pair.state_of(densities))) == pytest.approx(
        field.derivative(densities), abs=1e-13
    )


@every_lattice
@pytest.mark.slow
def test_with_fast_mixing_everything_tends_to_the_mean_field(seed, lattice):
    system, times = random_system(seed, lattice, 2 if lattice in ("moore", "cubic") else 3), [0, 1, 2, 3]
    field = approximate(system).solve(times).to_numpy()
    for method in ("pair", "correlation"):
        gaps = [
            np.abs(approximate(system.replace(mixing=mixing), method).solve(times).to_numpy() - field).max()
            for mixing in (0, 3000)
        ]
        assert gaps[1] < min(gaps[0] / 5, 0.002), method
    model = LatticeModel(
        system, mixing=100, size=round(200_000 ** (1 / len(TINY[lattice]))), neighbourhoods=False, rng=1
    )
    assert data(ran(model, 3)).to_numpy() == pytest.approx(field, abs=0.006)


def test_a_neutral_cycle_is_not_called_stable():
    class Circle(LatticeSystem):
        states = ("a", "b", "c")

        def events(self):
            for winner, loser in ("ab", "bc", "ca"):
                yield PairEvent("beat", (winner, loser), (winner, winner), 0.25)

    equations = approximate(Circle())
    assert not equations.equilibrium().stable
    cycle = equations.attractor({"b": 0.5, "c": 0.3})
    assert cycle.kind == "cycle" and cycle.mean.tolist() == pytest.approx([1 / 3] * 3, abs=1e-4)


@pytest.mark.slow
def test_a_closure_that_finds_no_root_says_so():
    with pytest.raises(SolverError, match="no equilibrium with stable fluctuations"):
        approximate(PredatorPreySystem(lattice="cubic"), "correlation").equilibrium()


def test_the_thesis_equations_are_not_offered_for_other_rules():
    class Changed(PredatorPreySystem):
        def events(self):
            yield from super().events()
            yield SiteEvent("age", "prey", "empty", 0.1)

    with pytest.raises(ValueError, match="Allowed: mean_field, pair, correlation"):
        approximate(Changed(), "gamma_n")
    with pytest.raises(ValueError, match="give either exponent= or frame="):
        approximate(PredatorPreySystem(), "gamma_m")


def test_the_stability_map_is_the_closed_form():
    found = stability_map(
        PredatorPreySystem(), {"conversion": np.linspace(0, 0.6, 7), "prey_birth": np.linspace(0.05, 1, 8)}
    )
    present = found[found["conversion"] > 0]
    z = present["conversion"] / (present["conversion"] + 1 / 3)
    stable = present["prey_birth"] > (1 - z) * (2 * z**0.25 - 1) / (1 - z**0.25) ** 2 - 4 * z / (1 - z**0.25)
    assert present["outcome"].tolist() == np.where(stable, "stable", "unstable").tolist()
    assert set(found.drop(present.index)["outcome"]) == {"extinction"}
    assert plot_stability_map(found).axes[0].get_xlabel() == "conversion"


def test_the_long_run_exactly_at_a_threshold_is_found_in_few_steps(monkeypatch):
    equations, calls = approximate(ContactSystem(birth=2), "pair"), itertools.count()
    derivative = equations.derivative

    def counted(state):
        assert next(calls) < 100_000
        return derivative(state)

    monkeypatch.setattr(equations, "derivative", counted)
    assert equations.attractor().mean["occupied"] == 0
