"""Equilibria, cycles and chaos of stated life cycles, against closed forms and plain loops."""

import math
import pickle
from typing import ClassVar

import numpy as np
import pytest
from scipy.optimize import brentq
from stated_cycles import Ricker, TwoStages, Weed, annual, occupancy, parasitoids, stated

from mesa_ecology import (
    Brood,
    InputError,
    LifeCycleSystem,
    SolverError,
    Transition,
    approximate,
    bifurcations,
    branches,
    stability_map,
)


class Epidemic(LifeCycleSystem):
    states: ClassVar[tuple[str, ...]] = ("well", "ill")
    start: ClassVar[dict[str, float]] = {"well": 3, "ill": 1}

    def events(self):
        yield Transition("catch", "well", "ill", chance=lambda here: 1 - np.exp(-0.2 * here.density["ill"]))
        yield Transition("escape", "well", "well", chance=lambda here: np.exp(-0.2 * here.density["ill"]))
        yield Transition("recover", "ill", "well", chance=0.3)
        yield Transition("suffer", "ill", "ill", chance=0.7)


def test_a_course_is_that_of_a_plain_loop_that_reads_the_time():
    equations = approximate(annual(lambda n, here: (2 + np.sin(here.time)) / (1 + n)), initial={"n": 0.1})
    expected = [0.1]
    for time in range(5, 1205):
        expected.append(expected[-1] * (2 + math.sin(time)) / (1 + expected[-1]))
    times = [0, 0, 1, 1000, 1001, 1200]
    assert equations.starting_at(5).solve(times)["n"].tolist() == pytest.approx(np.array(expected)[times])


@pytest.mark.parametrize(("r", "kind", "period"), [(1.9, "equilibrium", 1), (2.3, "cycle", 2), (2.6, "cycle", 4)])
def test_rickers_map_doubles_its_period_round_a_mean_of_one(r, kind, period):
    reached = approximate(Ricker(r=r)).attractor()
    assert (reached.kind, np.nan_to_num(reached.period, nan=1)) == (kind, period)
    assert reached.mean["n"] == pytest.approx(1)


def test_an_orbit_diagram_has_each_values_own_orbit_and_exponent():
    orbits = approximate(Ricker()).orbit_diagram("r", [0, 1.5, 2.3, 3], transient=200, keep=8).groupby("r")
    assert [group["n"].round(6).nunique() for _, group in orbits] == [1, 1, 2, 8]
    cycle = orbits.get_group(2.3)["n"].to_numpy()[:2]
    exponents = orbits["lyapunov"].first().tolist()
    assert exponents[:3] == pytest.approx([0, math.log(0.5), np.log(np.abs(1 - 2.3 * cycle)).mean()], abs=1e-6)
    assert exponents[3] > 0.3


def test_a_total_that_one_value_conserves_does_not_bind_the_others():
    class Fading(LifeCycleSystem):
        states: ClassVar[tuple[str, ...]] = ("a", "b")
        survival: float = 1.0

        def events(self):
            for before, after in ("aa", "ab", "ba", "bb"):
                yield Transition(before + after, before, after, self.survival * (0.7 if before == after else 0.3))

    orbits = approximate(Fading()).orbit_diagram("survival", [1, 0.9], transient=0, keep=1)
    assert orbits["lyapunov"].iloc[1] == pytest.approx(math.log(0.9))


def test_an_orbit_diagram_can_vary_a_layer():
    orbits = approximate(Weed()).orbit_diagram("layers[soil]", [1, 2], transient=100, keep=1)
    assert orbits["adult"].tolist() == pytest.approx(np.log(np.array([2, 4]) / 0.7))


def test_nicholson_and_baileys_equilibrium_is_unstable():
    equations = approximate(parasitoids())
    point = equations.equilibrium()
    assert point.densities.tolist() == pytest.approx([2 * math.log(2), math.log(2)])
    assert np.abs(point.eigenvalues) ** 2 == pytest.approx([2 * math.log(2)] * 2)
    with pytest.raises(SolverError):  # its swings outgrow floats, which is no extinction
        equations.attractor()


def test_an_allee_threshold_is_found_and_is_not_the_equilibrium():
    equations = approximate(annual(lambda n, here: 5e-3 * n / (1 + 4e-6 * n**2)))
    found = [(point.densities["n"], point.stable) for point in equations.equilibria()]
    assert found == [(pytest.approx(1000), True), (pytest.approx(250), False), (0, True)]
    assert equations.equilibrium().densities["n"] == pytest.approx(1000)
    assert equations.attractor({"n": 240}).mean["n"] == 0


def test_chances_that_sum_to_one_conserve_the_starts_total():
    equations = approximate(Epidemic())
    for total, initial in ((4, None), (9, {"well": 8, "ill": 1})):
        ill = brentq(lambda ill, total=total: (total - ill) * -math.expm1(-0.2 * ill) - 0.3 * ill, 0.1, total)
        point = equations.equilibrium(initial)
        assert point.stable and point.densities.tolist() == pytest.approx([total - ill, ill])
    assert equations.reproduction_number() == pytest.approx(0.2 * 4 / 0.3)


def test_occupancy_keeps_one_in_each_patch():
    equations = approximate(occupancy(lambda linked: 0.5 * linked), patches=20)
    point = equations.attractor().point
    assert point.stable and point.densities.tolist() == pytest.approx([0.4, 0.6])
    assert point.eigenvalues == pytest.approx([1 - 0.5 + 0.2])
    assert equations.lyapunov_exponent(transient=100, keep=100) == pytest.approx(math.log(0.7))


@pytest.mark.slow
def test_unchecked_growth_is_no_chaos():
    with pytest.raises(SolverError, match="without bound"):
        approximate(annual(1.01)).attractor()


def test_chances_past_one_are_named_when_a_course_meets_them():
    events = [
        Transition("stay", "n", "n", chance=lambda here: here.density["n"] / 10),
        Brood("breed", "n", "n", mean=2),
    ]
    equations = approximate(stated(["n"], events))
    assert equations.solve([1])["n"].item() == pytest.approx(2.1)
    with pytest.raises(InputError, match=r"'stay': its chance is 1\.1"):
        equations.solve([10])


def test_a_stability_map_has_extinction_rest_and_cycles():
    outcomes = stability_map(Weed(), {"seed": [0.6, 0.8, 40], "distance": [1]})["outcome"].tolist()
    assert outcomes == ["extinction", "stable", "unstable"]


def test_equations_that_were_used_can_be_pickled():
    equations = approximate(Weed(), size=(5,), boundary="closed")
    course = equations.solve([3])
    assert pickle.loads(pickle.dumps(equations)).solve([3]).equals(course)


@pytest.mark.slow
def test_the_papers_bifurcations_follow_from_a_users_own_statement():
    found = bifurcations(TwoStages(lowered="survival", weights=(0.01, 2)), "fecundity", (20, 500), points=12)
    assert found["kind"].tolist() == ["flip", "flip", "neimark_sacker"]
    assert found["value"].tolist() == pytest.approx([35.58645, 155.1217, 412.3987], rel=5e-7)


@pytest.mark.slow
def test_rickers_branch_loses_its_stability_at_two():
    frame = branches(Ricker(), "r", (0.5, 3))
    assert [(one["kind"], one["value"]) for one in frame.attrs["bifurcations"]] == [("flip", pytest.approx(2))]
    assert set(frame["n"].round(8)) == {0, 1}


@pytest.mark.slow
def test_a_torus_and_chaos_are_told_apart():
    assert approximate(TwoStages(fecundity=300, weights=(0.01, 2))).attractor().kind == "quasiperiodic"
    assert approximate(Ricker(r=3)).attractor().kind == "chaos"


@pytest.mark.slow
def test_flour_beetles_have_their_lyapunov_exponent():
    class Beetles(LifeCycleSystem):
        states: ClassVar[tuple[str, ...]] = ("L", "P", "A")
        eggs: float = 6.598

        def events(self):
            yield Brood("lay", "A", "L", lambda here: self.eggs * np.exp(-0.01209 * here["L"] - 0.01155 * here["A"]))
            yield Transition("pupate", "L", "P", chance=0.7945)
            yield Transition("emerge", "P", "A", chance=lambda here: np.exp(-0.35 * here["A"]))
            yield Transition("survive", "A", "A", chance=0.04)

    # One orbit's exponent converges slowly. Those of values that differ by a hair are independent of each other.
    equations = approximate(Beetles(), area=1, initial={"L": 250, "P": 5, "A": 100})
    exponents = equations.orbit_diagram("eggs", 6.598 + 1e-9 * np.arange(100), keep=5000)["lyapunov"]
    assert exponents.mean() == pytest.approx(0.102, abs=0.002)


def test_equilibria_are_found_in_units_far_from_those_of_the_start():
    points = approximate(annual(lambda n, here: 4e-10 * n / (1 + (1e-10 * n) ** 2))).equilibria()
    assert sorted(point.state[0] / 1e10 for point in points) == pytest.approx([0, 2 - 3**0.5, 2 + 3**0.5])


@pytest.mark.parametrize(("values", "keep"), [(["high"], 5), ([1], 2.5)])
def test_an_orbit_diagram_refuses_what_is_no_number_of_its_kind(values, keep):
    with pytest.raises(InputError, match="must be a"):
        approximate(Ricker()).orbit_diagram("r", values, keep=keep)


def test_an_orbit_that_crashes_to_nothing_is_not_taken_for_chaos():
    equations = approximate(Ricker(r=12))
    exponents = equations.orbit_diagram("r", [1.5, 12], keep=1, transient=50)["lyapunov"]
    assert exponents.tolist() == pytest.approx([math.log(0.5), math.nan], nan_ok=True)
    with pytest.raises(SolverError, match="crashed to 0"):
        equations.lyapunov_exponent(transient=50, keep=50)
