"""The speed of a life cycle's front, against published values and solved waves."""

import math

import numpy as np
import pytest
from scipy import special, stats
from scipy.optimize import minimize_scalar
from stated_cycles import LAPLACE, Weed, annual, occupancy, parasitoids, stated

from mesa_ecology import Brood, InputError, ModelWarning, Transition, approximate

pytestmark = pytest.mark.filterwarnings("error::mesa_ecology.ModelWarning")


def least(log_growth, top):
    return minimize_scalar(lambda s: log_growth(s) / s, bounds=(1e-3, top), options={"xatol": 1e-10}).fun


def with_threshold(allee, r=1):
    return annual(lambda n, here: np.where(n < allee, 0, np.exp(r * (1 - n))), LAPLACE)


def test_two_stages_have_their_reference_speeds():
    assert approximate(Weed()).speed() == pytest.approx(0.757286, abs=5e-7)
    near, far = stats.norm(scale=4), stats.norm(scale=10)
    events = [
        Transition("wait", "a", "a", 0.5, near),
        Brood("breed", "b", "a", 2, near),
        Transition("mature", "a", "b", 0.5, far),
        Transition("survive", "b", "b", 0.8, far),
    ]
    assert approximate(stated("ab", events)).speed(dimensions=1) == pytest.approx(8.315371, abs=5e-7)


@pytest.mark.parametrize(("dimensions", "kernel"), [(1, stats.norm(scale=3)), (2, stats.rayleigh(scale=3))])
def test_gaussian_jumps_have_fishers_speed(dimensions, kernel):
    assert approximate(annual(math.exp(0.7), kernel)).speed(dimensions=dimensions) == pytest.approx(3 * math.sqrt(1.4))


def test_lengths_in_the_plane_count_by_their_part_along_an_axis():
    expected = least(lambda s: 1 - math.log1p(-(s**2)) / 2, 1 - 1e-9)
    assert approximate(annual(math.e, LAPLACE)).speed(dimensions=2) == pytest.approx(expected)
    expected = least(lambda s: math.log(1.5 * special.i0(s * np.array([1, 4])).mean()), 10)
    assert approximate(annual(1.5, [1.0, 4.0])).speed(dimensions=2) == pytest.approx(expected)


def test_cells_round_the_jumps():
    cells = np.arange(-30, 31)
    chances = stats.norm.sf(np.abs(cells) - 0.5) - stats.norm.sf(np.abs(cells) + 0.5)
    expected = least(lambda s: math.log(2 * chances @ np.exp(s * cells)), 5)
    assert approximate(annual(2, stats.rayleigh()), size=20).speed() == pytest.approx(expected)
    assert expected > 1.03 * math.sqrt(2 * math.log(2))


def test_cells_far_smaller_than_a_jump_hardly_matter():
    equations = approximate(annual(math.e, stats.expon(scale=40)), size=200)
    assert equations.speed() == pytest.approx(equations.speed(dimensions=2), rel=5e-5)


def test_links_on_cells_have_a_speed_of_at_most_one_cell():
    expected = least(lambda s: math.log(1.5 * (1 + math.cosh(s)) / 2), 20)
    habitat = np.arange(81).reshape(9, 9) != 41
    assert approximate(annual(1.5, "links"), habitat=1 * habitat, cell_size=10).speed() == pytest.approx(10 * expected)
    assert approximate(annual(9, "links"), size=9).speed() == pytest.approx(1)
    expected = least(lambda s: math.log(0.8 + 0.5 * math.cosh(s)), 20)
    assert approximate(occupancy(lambda linked: 0.5 * linked), size=(9,)).speed() == pytest.approx(expected)


def test_with_drift_it_is_the_speed_of_the_faster_side():
    speeds = [approximate(annual(math.e, stats.norm(loc=drift))).speed() for drift in (0.5, -0.5)]
    assert speeds == pytest.approx([0.5 + math.sqrt(2)] * 2)


def test_wasps_spread_through_hosts_at_their_equilibrium():
    expected = least(lambda s: math.log(3 * math.log(2)) - math.log1p(-(s**2)), 1 - 1e-9)
    assert approximate(parasitoids(3, LAPLACE)).speed("wasp") == pytest.approx(expected)


def test_each_events_part_is_what_changing_it_does():
    table = approximate(Weed()).speed_by_event(dimensions=2)

    def slope(name):
        value = getattr(Weed(), name)
        faster, slower = (approximate(Weed(**{name: value + step})).speed(dimensions=2) for step in (1e-4, -1e-4))
        return (faster - slower) / 2e-4

    slopes, speed = np.array([slope(name) for name in table.index]), approximate(Weed()).speed(dimensions=2)
    assert table["sensitivity"].to_numpy() == pytest.approx(slopes, rel=1e-5)
    assert table["elasticity"].to_numpy() == pytest.approx(slopes * [0.3, 0.4, 0.6, 2] / speed, rel=1e-5)
    assert table["distance_elasticity"].tolist() == pytest.approx([0, 0, 0, 1], abs=1e-5)
    assert table["share"].sum() == pytest.approx(1)


def test_losing_patches_slows_their_front():
    table = approximate(occupancy(lambda linked: 0.5 * linked), size=(9,)).speed_by_event()

    def speed(lose=0.2, colonise=0.5):
        return least(lambda s: math.log(1 - lose + colonise * math.cosh(s)), 20)

    expected = [speed(colonise=0.5005) - speed(colonise=0.4995), speed(lose=0.2002) - speed(lose=0.1998)]
    assert table["elasticity"].to_numpy() == pytest.approx(np.array(expected) / 0.002 / speed(), rel=1e-4)


@pytest.mark.parametrize(
    ("system", "keywords", "words"),
    [
        (annual(2, stats.lognorm(1)), {}, "'breed'.*fatter than exponential"),
        (annual(2, stats.lognorm(1)), {"size": 20}, "fatter than exponential"),
        (annual(0.9, LAPLACE), {}, "does not grow"),
        (Weed(), {"size": (3,), "layers": {"soil": [1, 2, 3]}}, "soil.* varies"),
        (annual(2, "links"), {"patches": 5}, "only among cells"),
        (annual(lambda n, here: 2 / (1 + here.overall["n"]), LAPLACE), {}, "any distance"),
    ],
)
def test_it_says_why_there_is_no_speed(system, keywords, words):
    with pytest.raises(InputError, match=words):
        approximate(system, **keywords).speed()


def test_juveniles_that_crowding_holds_back_are_no_allee_effect():
    events = [
        Transition("wait", "a", "a", lambda here: 0.5 * (1 - 0.4 * np.exp(-here.density["b"]))),
        Transition("mature", "a", "b", lambda here: 0.2 * np.exp(-here.density["b"])),
        Brood("breed", "b", "a", 10, LAPLACE),
    ]
    expected = least(lambda s: math.log(np.roots([1, -0.3, -2 / (1 - s**2)]).max()), 1 - 1e-9)
    assert approximate(stated("ab", events)).speed() == pytest.approx(expected)


def test_a_pushed_wave_is_as_fast_as_its_course_on_the_same_cells():
    system = annual(lambda n, here: (1.2 + 8 * n) / (1 + 4 * n**2), LAPLACE)
    equations = approximate(system, size=(500,), boundary="closed", colony_at=0, colony_radius=20)
    with pytest.warns(ModelWarning, match="Allee effect.*linear speed, .*, is wrong"):
        speed = equations.speed()
    course = equations.solve([100, 200])["n"] * 500
    behind = equations.solve_by_place([200]).loc[(200, 100), "n"]
    assert speed == pytest.approx(np.diff(course).item() / behind / 100, rel=1e-3)
    with pytest.warns(ModelWarning), pytest.raises(InputError, match="pushes"):
        equations.speed_by_event()


@pytest.mark.slow
@pytest.mark.parametrize(("allee", "expected"), [(0.1, 0.9543), (0.001, 1.9343)])
def test_a_threshold_gives_the_invasions_measured_speeds(allee, expected):
    with pytest.warns(ModelWarning, match="no linear speed"):
        assert approximate(with_threshold(allee)).speed() == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_a_pushed_wave_in_the_plane_is_that_of_the_jumps_along_one_axis():
    def speed(kernel, dimensions):
        with pytest.warns(ModelWarning, match="is wrong"):
            return approximate(annual(lambda n, _: (1.2 + 8 * n) / (1 + 4 * n**2), kernel)).speed(dimensions=dimensions)

    assert speed(stats.rayleigh(), 2) == pytest.approx(speed(stats.norm(), 1), rel=1e-3)


@pytest.mark.slow
def test_a_front_that_retreats_has_no_speed():
    with pytest.raises(InputError, match="retreats"):
        approximate(with_threshold(0.8, r=0.5)).speed()
