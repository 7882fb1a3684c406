import math

import numpy as np
import pytest
from generations import LAWS, fit_of_invasion
from helpers import AGENTS_ARE_SLOW, data, ran
from master_equation import SIGNIFICANCE
from scipy import stats

from mesa_ecology.approximations import approximate, bifurcations
from mesa_ecology.experiments import compare
from mesa_ecology.models import Invasion
from mesa_ecology.systems import InvasionSystem

SPEEDS = {0.2: 0.93577821, 0.5: 1.56406718, 1: 2.38165292, 2: 3.76452944}


def speed(**keywords):
    return approximate(InvasionSystem(**keywords)).speed()


def ratio(generations, **keywords):
    model = ran(Invasion(front_only=True, rng=1, **keywords), 200 + generations)
    return compare(model, transient=200).table["speed_ratio"][0]


@pytest.mark.parametrize(("growth", "expected"), SPEEDS.items())
def test_the_speed_is_the_closed_form(growth, expected):
    assert speed(growth=growth) == pytest.approx(expected, abs=5e-9)
    assert speed(growth=growth, mean_distance=2.5) == pytest.approx(2.5 * expected)
    for same in (stats.laplace(), stats.expon()):
        assert speed(growth=growth, kernel=same) == pytest.approx(expected, abs=1e-7)


def test_other_kernels_have_their_own_speeds():
    assert speed(kernel="gaussian") == pytest.approx(math.sqrt(math.pi))
    assert speed(kernel=stats.norm(0.3, 2)) == pytest.approx(0.3 + 2 * math.sqrt(2))
    assert speed(kernel=[2.0]) == pytest.approx(2, abs=1e-6)  # nothing outruns the longest jump
    steepness = np.linspace(0.01, 5, 100_000)
    expected = ((0.2 + np.log((np.cosh(steepness) + np.cosh(3 * steepness)) / 2)) / steepness).min()
    assert speed(growth=0.2, kernel=np.array([1, 3])) == pytest.approx(expected)
    assert speed(growth=0) == 0


@pytest.mark.parametrize(
    "kernel", [stats.cauchy(), stats.t(30), stats.lognorm(0.5), stats.weibull_min(0.8)], ids=lambda k: k.dist.name
)
def test_a_fat_tail_has_no_constant_speed(kernel):
    with pytest.raises(ValueError, match="no constant speed"):
        speed(kernel=kernel)


@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
def test_a_fat_tail_still_runs_and_compare_says_why_there_is_no_speed(engine):
    report = compare(ran(Invasion(kernel=stats.cauchy(), capacity=3, engine=engine, rng=1), 6))
    assert "no constant speed" in report.table["note"][0] and report.series["front"].iloc[-1] > 50
    assert report.plot().axes


@pytest.mark.parametrize(("share", "expected"), [(0.1, 0.9543), (0.01, 1.6265), (0.001, 1.9343), (0.0001, 2.0933)])
def test_allee_speeds_are_the_known_ones(share, expected):
    assert speed(allee=30 * share) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    "keywords",
    [{"growth": 0.2}, {"growth": 2}, {"kernel": "gaussian"}, {"kernel": stats.expon()}, {"kernel": (0.31, 1, 4.17)}],
)
def test_the_solved_front_moves_just_below_the_limiting_speed(keywords):
    equations = approximate(InvasionSystem(**keywords), front_only=True)
    first, last = equations.solve([100, 200])["front"]
    system, steepness = equations.system, np.linspace(0.01, 0.99 if "kernel" not in keywords else 3, 3000)
    best = min(steepness, key=lambda s: (system.growth + system.dispersal.log_moment(s)) / s)
    # x(t) = C t − (3 / 2s) ln t, less a term in 1 / √t that makes up part of that lag.
    lag = 100 * equations.speed() - (last - first)
    assert 0.6 < lag / (1.5 / best * math.log(2)) < 1


def test_the_even_state_flips_at_growth_two():
    found = bifurcations(InvasionSystem(offspring="poisson"), "growth", (0.5, 3), points=7)
    assert found.to_numpy().tolist() == [[pytest.approx(2), "flip"]]


@pytest.mark.parametrize("law", LAWS, ids=str)
@AGENTS_ARE_SLOW
def test_a_generation_has_its_exact_distribution(law, engine):
    assert min(fit_of_invasion(law, engine, 2500)) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({"capacity": 5, "growth": 0.2}, 0.456),
        ({"capacity": 30, "growth": 1}, 0.761),
        ({"capacity": 100, "growth": 2}, 0.812),
        ({"capacity": 10, "offspring": "least_variance"}, 0.675),
        ({"capacity": 10, "offspring": "poisson", "dispersal_noise": False}, 0.76),
    ],
)
@pytest.mark.slow
def test_individuals_lag_by_the_known_ratio(keywords, expected):
    assert ratio(15_000, **keywords) == pytest.approx(expected, abs=0.02)


@pytest.mark.slow
def test_the_gap_to_the_equation_shrinks_with_capacity():
    ratios = [ratio(1000, capacity=capacity) for capacity in (5, 50, 1000)]
    assert ratios[0] + 0.1 < ratios[1] < ratios[2] - 0.05 < 0.9


@pytest.mark.slow
def test_both_engines_and_front_only_give_one_distribution_of_the_front():
    def fronts(**keywords):
        return [
            ran(Invasion(capacity=20, allee=2, initial=600, rng=seed, **keywords), 4).observed["front"]
            for seed in range(60)
        ]

    whole = fronts(engine="fast")
    assert stats.ks_2samp(whole, fronts(engine="agents", front_only=True)).pvalue > SIGNIFICANCE
    assert stats.ks_2samp(whole, fronts(engine="fast", front_only=True)).pvalue > SIGNIFICANCE


def test_agents_never_meet_an_edge_and_front_only_bounds_their_number():
    model = ran(
        Invasion(capacity=5, kernel=[-1.0, 40.0, 41.0], offspring="poisson", front_only=True, engine="agents", rng=1),
        30,
    )
    assert model.observed["front"] > 1000 and data(model)["population"].max() < 20_000
    assert sorted(model.space.agent_positions[:, 0]) == sorted(model.positions)


def test_trials_equal_to_the_mean_brood_always_succeed(engine):
    model = Invasion(growth=math.log(3), trials=3, capacity=1e18, initial=7, engine=engine)
    assert data(ran(model, 2))["population"].tolist() == [7, 21, 63]


def test_an_invasion_that_would_outgrow_memory_is_stopped():
    with pytest.raises(ValueError, match="front_only=True"):
        Invasion(growth=20, offspring="poisson", capacity=1e9, initial=1000).step()


def test_measured_distances_are_read_from_a_file(tmp_path):
    file = tmp_path / "distances.csv"
    file.write_bytes('distance (m)\r\n1.5\r\n"2"\r\n\r\n'.encode("utf-16"))
    assert InvasionSystem(kernel=str(file)).kernel == (1.5, 2)
    for bad in ("2,5", "n/a", "#DIV/0!", "about 2"):
        file.write_text(f"distance\n{bad}\n1.5\n")
        with pytest.raises(ValueError, match=f"row 2: '{bad}' is not one distance"):
            InvasionSystem(kernel=file)


@pytest.mark.parametrize("more", [{"engine": "agents"}, {"front_only": True}, {"dispersal_noise": False}])
def test_results_do_not_depend_on_the_unit_of_length(more):
    def run(unit):  # a power of two, so that no rounding differs
        lengths = {"mean_distance": unit, "crowding_width": unit, "capacity": 8 / unit, "allee": 2 / unit}
        return ran(Invasion(rng=1, **lengths, **more), 12 if "engine" in more else 80)

    usual, in_metres = run(1), run(128)
    assert len(usual.positions) > 80
    assert np.array_equal(in_metres.positions, 128 * usual.positions)


@pytest.mark.parametrize(("distance", "word"), [(100, "wider"), (0.05, "narrower")])
def test_a_kernel_far_from_the_bins_width_gets_a_warning(distance, word):
    with pytest.warns(UserWarning, match=f"far {word} than the bin of 1 .* Set crowding_width"):
        Invasion(mean_distance=distance)
    model = Invasion(mean_distance=distance, crowding_width=distance, capacity=30 / distance)
    with pytest.warns(UserWarning, match=f"far {word}"):
        model.change(crowding_width=1)
