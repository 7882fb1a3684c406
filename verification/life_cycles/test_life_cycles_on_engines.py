"""Known values of life cycles from both engines, and how a simulated front approaches the equation's."""

import math

import numpy as np
import pytest
from counts_in_patches.life_cycles import PLACES, Weed, fits, random_case, stated
from helpers import data, ran
from master_equation import SIGNIFICANCE, samples
from scipy import stats

from mesa_ecology import Brood, LifeCycleModel, Transition, approximate

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
ENGINES = ["fast", "agents"]


@pytest.mark.parametrize("where", PLACES)
@pytest.mark.parametrize(("engine", "most", "count"), [("fast", 3, 6000), ("fast", 2000, 1000), ("agents", 3, 1500)])
def test_random_life_cycles_follow_their_exact_law(where, engine, most, count, only_in_full):
    for seed in (31, 32):
        assert min(fits(*random_case(seed, where, engine, most), count)) > SIGNIFICANCE / 10


@pytest.mark.parametrize("engine", ENGINES)
def test_a_line_of_poisson_broods_ends_with_its_chance(engine, effort):
    """A line of twenty has less than 10⁻¹³ of that chance, so it is held there."""
    brood = Brood("breed", "one", "one", lambda here: np.minimum(2, 30 / here["one"]))
    model = LifeCycleModel(stated(brood, states=("one",)), area=1, initial={"one": 1}, engine=engine, rng=1)
    count = effort(300, 3000) * (10 if engine == "fast" else 1)
    ended = np.mean(samples(model, 9, count, lambda engine: not engine.counts.any()))
    print(f"ends: {ended:.4f} ± {math.sqrt(0.162 / count):.4f}")
    assert ended == pytest.approx(0.203188, abs=3.5 * math.sqrt(0.162 / count))


@pytest.mark.parametrize(("engine", "start", "generations"), [("fast", 1e6, 40), ("agents", 300, 10)])
def test_a_matrix_grows_by_its_factor_in_its_stable_shares(engine, start, generations):
    staying = [Transition("wait", "young", "young", 0.3), Transition("survive", "adult", "adult", 0.6)]
    events = *staying, Transition("mature", "young", "adult", 0.4), Brood("seed", "adult", "young", 2)
    model = LifeCycleModel(stated(*events, states=("young", "adult")), area=start, engine=engine, rng=1)
    counts = data(ran(model, generations))[["young", "adult"]].to_numpy() * start
    noise = 4 * math.sqrt(1 / counts[-2].sum())
    assert counts[-1].sum() / counts[-2].sum() == pytest.approx(1.356918, abs=1.5 * noise + 1e-6)
    assert counts[-1, 0] / counts[-1].sum() == pytest.approx(0.654254, abs=noise / 2 + 1e-6)


@pytest.mark.parametrize(("engine", "start", "years"), [("fast", 1e7, 20_000), ("agents", 100, 800)])
def test_good_and_bad_years_lower_the_growth_of_the_logarithm(engine, start, years):
    brood = Brood("breed", "one", "one", lambda here: np.exp(0.1 + 0.5 * here.noise["year"]))
    model = LifeCycleModel(stated(brood, states=("one",)), area=start, engine=engine, rng=1)
    growth = np.log(np.array(samples(model, 1, years, lambda engine: engine.counts.sum())) / start)
    print(f"log growth: {growth.mean():.4f} ± {0.5 / years**0.5:.4f}")
    assert growth.mean() == pytest.approx(0.1, abs=3.5 * 0.5 / years**0.5)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_population_persists_only_on_a_stretch_longer_than_half_of_pi(engine):
    def lasts(length):
        brood = Brood("breed", "one", "one", lambda here: 2 / (1 + here.density["one"]), stats.expon())
        places = {
            "size": (20,),
            "cell_size": length / 20,
            "area": 60 if engine == "agents" else 1e6,
            "boundary": "closed",
        }
        model = LifeCycleModel(stated(brood, states=("one",)), engine=engine, rng=1, **places)
        return ran(model, 80 if engine == "agents" else 1500).states.any()

    margin = 0.4 if engine == "agents" else 0.03
    assert lasts(math.pi / 2 * (1 + margin)) and not lasts(math.pi / 2 * (1 - margin))


def speed_on_a_line(system, generations, **keywords):
    """Return the advance of the two edges' mean. An edge is the last cell with a hundredth of the most in any."""
    model, widths = (
        LifeCycleModel(system, boundary="closed", colony_radius=2, **{"engine": "fast", "rng": 1} | keywords),
        [],
    )
    for steps in (generations // 4, generations):
        counts = ran(model, steps).states.sum(axis=1)
        widths.append(np.ptp(np.flatnonzero(counts > counts.max() / 100)))
    return (widths[1] - widths[0]) * model.places.cell_sides[0] / 2 / generations


def test_the_speed_on_a_line_rises_towards_the_equations(effort):
    generations = effort(500, 4000)
    line = {"size": (8 * generations,), "cell_size": 0.25}
    ratios = [speed_on_a_line(Weed, generations, area=area, **line) / 0.757286 for area in (3, 300, 3e5, 3e10)]
    print("line:", np.round(ratios, 3))
    assert (np.diff(ratios) > 0).all() and 0.97 < ratios[-1] < 1.005


def test_agents_spread_as_fast_as_counts(only_in_full):
    line = {"size": (500,), "cell_size": 0.5, "area": 3}
    agents, counts = (
        [speed_on_a_line(Weed, 100, engine=e, rng=seed, **line) for seed in range(n)]
        for e, n in (("agents", 12), ("fast", 60))
    )
    print("agents and counts:", np.mean(agents), np.mean(counts))
    assert stats.ttest_ind(agents, counts).pvalue > SIGNIFICANCE


def test_two_stages_that_both_disperse(effort):
    def crowded(mean):
        return lambda here: mean * np.exp(-here.density["young"] - here.density["adult"])

    near, far = stats.norm(scale=4), stats.norm(scale=10)
    events = [
        Transition("wait", "young", "young", crowded(0.5), near),
        Brood("breed", "adult", "young", crowded(2), near),
    ]
    events += [Transition("grow", "young", "adult", 0.5, far), Transition("last", "adult", "adult", 0.8, far)]
    speed = speed_on_a_line(stated(*events, states=("young", "adult")), 200, size=(2400,), cell_size=2, area=1e10)
    print("two stages:", speed / 8.315371)
    assert 0.97 < speed / 8.315371 < 1.005


def test_the_speed_in_the_plane_rises_too_and_the_front_stays_round(effort):
    growth, deviation, generations = 0.5, 1.5, effort(60, 200)
    brood = Brood(
        "seed", "one", "one", lambda here: np.exp(growth * (1 - here.density["one"])), stats.rayleigh(scale=deviation)
    )
    system, side, ratios = stated(brood, states=("one",)), 2 * round(1.6 * generations + 20) + 1, []
    assert approximate(system()).speed(dimensions=2) == pytest.approx(deviation * math.sqrt(2 * growth), rel=1e-6)
    rows, columns = np.indices((side, side)) - side // 2
    sector = np.rint(np.arctan2(rows, columns) / (math.pi / 8)).astype(int) % 16
    for area in (2, 200, 2e8):
        model = LifeCycleModel(system, size=side, area=area, boundary="closed", colony_radius=4, engine="fast", rng=1)
        radii = []
        for _ in range(2):  # of the sector of a circle that would hold as many at the carrying capacity
            held = np.bincount(sector.ravel(), ran(model, generations // 2).states.ravel() / area)
            radii.append(np.sqrt(16 * held / math.pi))
        ratios.append((radii[1] - radii[0]).mean() / (generations // 2) / (deviation * math.sqrt(2 * growth)))
        error = radii[1].std() * math.sqrt(2 / 4)
        assert radii[1][::4].mean() == pytest.approx(radii[1][2::4].mean(), abs=3 * error), "axes against diagonals"
    print("plane:", np.round(ratios, 3), "spread of radii:", radii[1].std() / radii[1].mean())
    assert (np.diff(ratios) > 0).all() and 0.93 < ratios[-1] < 1.02
    assert radii[1].std() < 0.02 * radii[1].mean()
