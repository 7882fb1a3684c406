"""The integrodifference equation, against sums that are written out."""

import math

import numpy as np
import pytest
from scipy import signal, stats
from stated_cycles import LAPLACE, Weed, annual, stated

from mesa_ecology import Brood, InputError, approximate
from mesa_ecology.approximations.solvers.budget import OutOfTimeError, time_limit
from mesa_ecology.approximations.surroundings.convolution import Convolution


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("shape", [(9,), (1400,), (6, 7), (36, 41)])
def test_a_convolution_keeps_the_digits_of_what_is_rare_and_leaves_the_rest_empty(shape, periodic):
    rng = np.random.default_rng(1)
    habitat, weights = rng.random(shape) < 0.9, np.exp(-30 * rng.random([5] * len(shape)))
    cells = np.exp(-50 * rng.random(shape)) * (rng.random(shape) < (0.3 if habitat.size < 50 else 0.02)) * habitat
    padded = np.pad(cells, 2, mode="wrap" if periodic else "constant")
    expected = signal.convolve(padded, weights, mode="valid", method="direct")[habitat]
    convolution = Convolution(weights, habitat, periodic)
    assert expected.any()
    assert convolution.forward(cells[habitat]) == pytest.approx(expected, rel=1e-6, abs=0)
    other = rng.normal(size=len(expected))
    assert convolution.linear(other, transposed=True) @ cells[habitat] == pytest.approx(other @ expected)


def test_round_off_founds_no_colony_across_a_gap():
    habitat = np.ones((40, 40))
    habitat[:, 18:22] = 0
    system = annual(lambda n, here: 20 / (1 + n), stats.uniform(0, 3))
    equations = approximate(system, habitat=habitat, boundary="closed", colony_at=(20, 3))
    last = equations.solve_by_place([40]).loc[40, "n"].unstack().to_numpy()
    assert last[:, :18].min() > 1 and np.isnan(last[:, 18:22]).all() and not last[:, 22:].any()
    assert "unbroken habitat" in equations.remark


def test_an_island_that_only_a_trace_reaches_fills_in_the_end():
    habitat = np.zeros(64)
    habitat[[0, -1]] = 1
    system = annual(lambda n, here: 3 / (1 + n), LAPLACE)
    equations = approximate(system, habitat=habitat, boundary="closed", colony_at=0)
    assert equations.attractor().mean["n"] == pytest.approx(3 * -math.expm1(-0.5) - 1)


@pytest.mark.parametrize("size", [(7,), (5, 6)])
def test_a_fat_tail_loses_nobody_on_a_periodic_map(size):
    equations = approximate(annual(1, stats.halfcauchy()), size=size, colony_radius=0)
    assert equations.solve([1])["n"].item() == pytest.approx(1 / math.prod(size), rel=1e-10)
    assert "land anywhere" in equations.remark


def test_links_are_drawn_by_weight_and_who_has_none_stays():
    patches = {"area": [1.0, 2.0, 4.0], "n": [8, 0, 4]}
    equations = approximate(annual(1, "links"), patches=patches, links=np.array([[0, 1, 3], [1, 0, 0], [0, 0, 0]]))
    assert equations.solve_by_place([1])["n"].tolist() == pytest.approx([0, 2 / 2, (6 + 4) / 4])
    assert equations.growth_factor() == pytest.approx(1)


def test_an_even_start_on_even_ground_is_one_patch():
    equations = approximate(Weed(), size=200)
    assert len(equations.begin(None)) == 2
    assert equations.solve([50]).to_numpy() == pytest.approx(approximate(Weed()).solve([50]).to_numpy())


@pytest.mark.parametrize("cells", [pytest.param(4, marks=pytest.mark.slow), 30, 200])
def test_an_equilibrium_on_uneven_ground_is_where_a_plain_loop_ends(cells):
    soil = 0.5 + np.arange(cells) % 5 / 4  # which a layer stores exactly
    edges = stats.laplace.cdf(np.arange(cells) - np.arange(cells)[:, None] + [[[0.5]], [[-0.5]]])
    young, old = np.ones((2, cells))
    for _ in range(600):
        young, old = 0.3 * young + (edges[0] - edges[1]) @ (2 * soil * old * np.exp(-old)), 0.4 * young + 0.6 * old
    equations = approximate(Weed(), size=(cells,), boundary="closed", layers={"soil": soil})
    point = equations.equilibrium()
    assert point.stable and equations.by_place(point)["adult"].to_numpy() == pytest.approx(old, rel=1e-8)


def test_dispersal_can_make_an_even_equilibrium_unstable():
    def crowded(here):
        return np.exp(1.5 * (1 - here.linked["n"]))

    # Crowding by the neighbours alone has the multiplier 1 − 1.5 cos k, which is 2.5 for a chequered pattern.
    point = approximate(stated(["n"], [Brood("breed", "n", "n", crowded)]), size=(8,)).equilibrium()
    assert not point.stable and point.eigenvalues == pytest.approx([2.5])


def test_the_front_is_where_one_individual_is_expected():
    counts = np.zeros((201, 1), dtype=int)
    counts[100] = 1000
    fronts = approximate(annual(3, LAPLACE), size=(201,), boundary="closed", initial=counts).fronts([0, 1])
    # 3000 exp(−(d − 1/2)) land d cells away or further.
    assert fronts.tolist() == [0, math.floor(math.log(3000) + 0.5)]
    with pytest.raises(InputError, match="needs cells"):
        approximate(Weed()).fronts([1])


def test_a_course_keeps_to_its_time_budget():
    with pytest.raises(OutOfTimeError), time_limit(0.02):
        approximate(Weed(), size=40, colony_radius=1).solve([100_000])
