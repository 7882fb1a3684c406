import math

import numpy as np
import pytest
from generations import fit_of_stages
from helpers import AGENTS_ARE_SLOW, data, ran
from master_equation import SIGNIFICANCE

from mesa_ecology.approximations import SolverError, approximate, bifurcations
from mesa_ecology.experiments import compare
from mesa_ecology.models import StageStructured
from mesa_ecology.systems import StageSystem

REGULATED = ("fecundity", "maturation", "survival")
UNEVEN = StageSystem(
    juvenile_survival=0.6, adult_survival=0.3, maturation=0.2, fecundity=20, juvenile_weight=0.05, adult_weight=0.7
)


def weighted(regulated, first, second, **more):
    return StageSystem(regulated=regulated, juvenile_weight=first, adult_weight=second, **more)


@pytest.mark.parametrize(
    ("regulated", "densities", "jury"),
    [
        ("fecundity", (11.094530, 1.901919), (0.686530, 1.669614, 0.821928)),
        ("survival", (16.891478, 0.740854), (0.954220, 0.866358, 1.089711)),
    ],
)
def test_equilibria_and_jury_quantities_are_the_known_ones(regulated, densities, jury):
    equations = approximate(UNEVEN.replace(regulated=regulated))
    assert equations.equilibrium().densities.tolist() == pytest.approx(densities, abs=5e-7)
    assert equations.jury().tolist() == pytest.approx(jury, abs=5e-7)


@pytest.mark.parametrize("regulated", REGULATED)
def test_the_equilibrium_is_fixed_and_its_multipliers_are_the_maps(regulated):
    equations = approximate(UNEVEN.replace(regulated=regulated))
    point = equations.equilibrium()

    def step(state):
        return equations.solve([1], state).to_numpy()[0, 1:]

    state = point.densities.to_numpy()
    assert step(state) == pytest.approx(state)
    matrix = np.array([(step(state + shift) - step(state - shift)) / 2e-6 for shift in 1e-6 * np.eye(2)]).T
    assert np.sort(np.linalg.eigvals(matrix)) == pytest.approx(np.sort(point.eigenvalues), abs=1e-7)
    assert equations.lyapunov_exponent() == pytest.approx(math.log(np.abs(point.eigenvalues).max()), abs=1e-3)


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (("fecundity", 1, 1), "F 73.92986"),
        (("maturation", 1, 1), "N 203.9113"),
        (("survival", 1, 1), "N 152.8093"),
        (("fecundity", 0.01, 2), "N 249.0655"),
        (("maturation", 0.01, 2), "F 34.50533, F 81.26289, N 639.1087"),
        (("survival", 0.01, 2), "F 35.58645, F 155.1217, N 412.3987"),
        (("fecundity", 0.01, 0.5), "N 627.8909"),
        (("fecundity", 0.1, 0.5), "F 200.1507"),
        (("maturation", 0.02, 2), "N 443.7392"),
        (("survival", 0.02, 2), "N 300.0968"),
        (("maturation", 0.002, 2), "F 23.31523, F 747.3334, N 1890.561"),
        (("survival", 0.002, 2), "F 29.63528, F 892.2508, N 1068.101"),
    ],
)
@pytest.mark.slow
def test_the_bifurcations_are_the_known_ones(case, expected):
    found = bifurcations(weighted(*case), "fecundity", (5, 2000))
    assert ", ".join(f"{kind[0].upper()} {value:.7g}" for value, kind in found.to_numpy()) == f"T 9.9, {expected}"
    assert "fold" not in set(found["kind"])


def test_r0_and_the_critical_ratio():
    equations = approximate(StageSystem())
    assert equations.reproduction_number() == pytest.approx(50 / 9.9)
    assert equations.critical_weight_ratio() == pytest.approx(682 / 51)
    ratio = approximate(UNEVEN).critical_weight_ratio()
    sides = [
        bifurcations(UNEVEN.replace(adult_weight=0.05 * ratio * factor), "fecundity", (5, 1e6))["kind"][0]
        for factor in (0.999, 1.001)
    ]
    assert sides == ["flip", "neimark_sacker"]


@pytest.mark.parametrize(("weight", "birth"), [(0.01, 338.53), (0.002, 496.50)])
@pytest.mark.slow
def test_a_three_cycle_is_born_at_the_known_fecundity(weight, birth):
    def reached(fecundity, start):
        return approximate(weighted("survival", weight, 2, fecundity=fecundity))

    starts = ([juveniles, adults] for juveniles in (1, 30, 300) for adults in (0.01, 0.3, 3))
    state = next(start for start in starts if reached(birth + 20, start).attractor(start).period == 3)
    for above in (20, 10, 3, 1, 0.1, 0.01):
        state = reached(birth + above, state).solve([3000], state).to_numpy()[0, 1:]
    assert reached(birth + 0.005, state).attractor(state).period == 3
    assert reached(birth - 0.005, state).attractor(state).period != 3


def test_the_orbit_diagram_shows_a_point_a_cycle_and_chaos():
    orbits = approximate(StageSystem()).orbit_diagram("fecundity", [50, 150, 700]).groupby("fecundity")
    assert [group["total"].round(6).nunique() for _, group in orbits] == [1, 2, 50]
    assert (orbits["lyapunov"].first() > 0).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("keywords", "behaviour"),
    [
        ({"fecundity": 150}, "cycle"),
        ({"fecundity": 700}, "chaos"),
        ({"fecundity": 300, "juvenile_weight": 0.01, "adult_weight": 2}, "quasiperiodic"),
    ],
)
def test_compare_sets_attractor_beside_attractor(keywords, behaviour):
    row = compare(ran(StageStructured(area=1e9, rng=1, **keywords), 8000)).table.iloc[0]
    assert row["behaviour"] == behaviour and not row["stable"]
    assert abs(row["juveniles_error"]) < 0.01 < abs(row["juveniles_equilibrium"] / row["juveniles_simulated"] - 1)
    assert [row["juveniles_min"], row["juveniles_max"]] == pytest.approx(
        [row["juveniles_simulated_min"], row["juveniles_simulated_max"]], rel=0.02
    )


def test_without_crowding_there_is_no_equilibrium():
    equations = approximate(weighted("fecundity", 0, 0))
    for question in (equations.equilibrium, equations.attractor):
        with pytest.raises(SolverError, match="grow"):
            question()


@pytest.mark.parametrize("regulated", REGULATED)
def test_a_large_orbit_diagram_has_the_exponents_of_single_orbits(regulated):
    system, values = StageSystem(regulated=regulated, juvenile_weight=0.3), np.linspace(20, 60, 301)
    diagram = approximate(system).orbit_diagram("fecundity", values, keep=1)
    for place in (0, 300):
        largest = np.abs(approximate(system.replace(fecundity=values[place])).equilibrium().eigenvalues).max()
        assert diagram["lyapunov"][place] == pytest.approx(np.log(largest), abs=2e-3)


@pytest.mark.parametrize("regulated", REGULATED)
@AGENTS_ARE_SLOW
def test_a_generation_has_its_exact_distribution(regulated, engine):
    assert fit_of_stages(regulated, engine, 4000) > SIGNIFICANCE


@pytest.mark.parametrize("regulated", REGULATED)
def test_the_gap_to_the_map_shrinks_with_area(regulated):
    course = approximate(StageSystem(regulated=regulated)).solve(range(61)).to_numpy()
    gaps = [
        np.abs(data(ran(StageStructured(area=area, regulated=regulated, rng=1), 60)).to_numpy() - course).mean()
        for area in (1e3, 1e7)
    ]
    assert gaps[1] < gaps[0] / 30
