"""Both engines against the exact law of one generation."""

import numpy as np
import pytest
from counts_in_patches.life_cycles import PLACES, fits, random_case, stated
from helpers import AGENTS_ARE_SLOW
from master_equation import SIGNIFICANCE, goodness_of_fit, samples
from scipy import stats

from mesa_ecology import Brood, LifeCycleModel, Transition
from mesa_ecology.spaces.life_cycle import dispersers

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")


@pytest.mark.parametrize("where", PLACES)
@AGENTS_ARE_SLOW
def test_random_life_cycles_follow_their_exact_law(where, engine):
    model, laws = random_case(list(PLACES).index(where), where, engine)
    assert min(fits(model, laws, 400)) > SIGNIFICANCE


@pytest.mark.parametrize(
    "where", ["linked patches", "even patches", "ring", pytest.param("closed grid", marks=pytest.mark.slow)]
)
def test_large_counts_that_are_dispersed_in_bulk_do_too(where, monkeypatch):
    monkeypatch.setattr(dispersers, "_BLOCK_COST", 0)
    monkeypatch.setattr(dispersers, "_CALL_COST", 0)
    monkeypatch.setattr(dispersers, "_BLOCK_SIDE", {1: 2, 2: 2})
    model, laws = random_case(20, where, "fast", most=300)
    assert min(fits(model, laws, 300)) > SIGNIFICANCE


def test_the_check_notices_a_chance_that_is_a_little_off():
    model, laws = random_case(20, "linked patches", "fast", most=300)
    wrong = [(kind, before, after, 1.02 * values, landings) for kind, before, after, values, landings in laws]
    assert min(fits(model, wrong, 300)) < SIGNIFICANCE


def one_source(event, count, **places):
    shape = places["size"]
    initial = np.zeros((*shape, 2), dtype=int)
    initial[(*(side // 2 for side in shape), 0)] = count
    model = LifeCycleModel(stated(event, states=("old", "new")), initial=initial, engine="fast", rng=1, **places)
    model.step()
    return model.states[..., 1]


@pytest.mark.parametrize("kind", [Brood, Transition])
def test_a_gaussian_shadow_has_its_shape_out_to_the_last_seed(kind):
    """With 10¹⁴ seeds, the round-off of a plain FFT would put some in every cell."""
    landed = one_source(kind("go", "old", "new", 1, stats.rayleigh(scale=3)), 10**14, size=(121, 121))
    along = np.diff(stats.norm.cdf(np.arange(-60.5, 1), scale=3))
    expected = 1e14 * np.outer(*[np.append(along, along[-2::-1])] * 2)
    many = expected > 30
    assert stats.kstest(((landed - expected)[many] / np.sqrt(expected[many])), stats.norm.cdf).pvalue > SIGNIFICANCE
    assert landed[~many].sum() == pytest.approx(expected[~many].sum(), abs=4 * expected[~many].sum() ** 0.5)
    assert not landed[expected < 1e-6].any()


def test_round_off_founds_no_colony_in_a_gap_between_jumps():
    landed = one_source(Brood("go", "old", "new", 1, [40.0]), 10**15 // 2, size=(101, 101))
    distances = np.hypot(*(np.indices((101, 101)) - 50))
    assert landed.sum() == pytest.approx(5e14, rel=1e-6)
    assert not landed[abs(distances - 40) > 0.5**0.5].any()


@pytest.mark.parametrize("kind", [Brood, Transition])
@pytest.mark.parametrize("size", [(200_001,), (801, 801)])
def test_a_fat_tail_reaches_every_distance_as_often_as_it_should(kind, size):
    kernel, longest = stats.pareto(2.5 if len(size) == 2 else 1.2), size[0] // 2
    landed = one_source(kind("go", "old", "new", 1, kernel), 3 * 10**7, size=size, boundary="closed")
    distances = np.sqrt(sum((index - longest) ** 2.0 for index in np.indices(size)))
    edges = np.rint(np.geomspace(longest / 4, longest - 1, 6)) + 0.5
    expected = -3e7 * np.diff(kernel.sf(edges))
    assert expected.sum() > 100
    assert (abs(np.histogram(distances, edges, weights=landed)[0] - expected) < 4 * np.sqrt(expected)).all()


@pytest.mark.parametrize("pair", [([1.4, 2.6], [1.6, 2.4]), (stats.uniform(1.99, 0.02), stats.uniform(1.4, 1.2))])
def test_kernels_that_are_much_alike_are_not_taken_for_each_other(pair):
    reached = [one_source(Transition("go", "old", "new", 1, one), 1000, size=(9,)).nonzero()[0] for one in pair]
    assert sorted(one.tolist() for one in reached)[-1] == [2, 6] and len(reached[0]) != len(reached[1])


def test_kernels_that_differ_only_in_a_rare_jump_are_not_either():
    for far in (20, 200):
        kernel = stats.rv_histogram(([1, 0, 5e-5], [0, 1, far - 0.4, far + 0.4]), density=False)()
        landed = one_source(Transition("go", "old", "new", 1, kernel), 10**7, size=(501,))
        assert landed.nonzero()[0].max() == 250 + far


@pytest.mark.parametrize(("kind", "count"), [(Brood, 30), (Brood, 10**7), (Transition, 30)])
def test_a_jump_that_ends_on_an_edge_falls_short_on_every_path(kind, count, engine):
    initial = np.outer(np.eye(21)[10], [count if engine == "fast" else 30, 0])
    system = stated(kind("go", "old", "new", 1, [0.135]), states=("old", "new"))
    model = LifeCycleModel(system, size=(21,), cell_size=0.03, initial=initial, engine=engine, rng=1)
    model.step()
    assert model.states[:, 1].nonzero()[0].tolist() == [6, 14]


def test_signed_jumps_drift_along_a_line(engine):
    system = stated(Transition("drift", "old", "new", 1, stats.norm(2, 1)), states=("old", "new"))
    initial = np.zeros((21, 2))
    initial[5, 0] = 1500
    model = LifeCycleModel(system, size=(21,), initial=initial, engine=engine, rng=1)
    model.step()
    chances = np.diff(stats.norm(7, 1).cdf(np.arange(-0.5, 21)))
    assert goodness_of_fit(np.repeat(range(21), model.states[:, 1]).tolist(), chances) > SIGNIFICANCE


@pytest.mark.parametrize("own_chance", [False, True])
def test_places_that_hold_one_change_independently(engine, own_chance):
    """The occupied state says either its chance of being lost, or that of lasting."""
    fate = Transition("last", "held", "held", 0.7) if own_chance else Transition("lose", "held", "empty", 0.3)
    colonise = Transition("colonise", "empty", "held", lambda here: 0.5 * here.linked["held"])
    system = stated(colonise, fate, states=("empty", "held"), one_per_patch=True)
    model = LifeCycleModel(system, patches=9, initial={"held": 4 / 9}, engine=engine, rng=1)
    found = np.array(samples(model, 1, 500, lambda engine: engine.counts))
    assert (found.sum(axis=2) == 1).all()
    law = np.convolve(stats.binom.pmf(range(5), 4, 0.7), stats.binom.pmf(range(6), 5, 0.25))
    assert goodness_of_fit(found[:, :, 1].sum(axis=1).tolist(), law) > SIGNIFICANCE


def test_a_year_is_as_good_in_every_place_and_noises_are_independent(engine):
    def is_good(name):
        return lambda here: np.where(here.noise[name] > 0.5, 1, 0)

    events = [Transition("a", "egg", "egg", is_good("rain")), Transition("b", "young", "young", is_good("rain"))]
    system = stated(*events, Transition("c", "adult", "adult", is_good("sun")))
    model = LifeCycleModel(system, patches=2, initial=np.ones((2, 3)), engine=engine, rng=1)
    found = np.array(samples(model, 1, 600, lambda engine: engine.counts))
    assert (found[:, :, :2] == found[:, :1, :1]).all()
    one = np.array([stats.norm.cdf(0.5), stats.norm.sf(0.5)])
    assert goodness_of_fit((2 * found[:, 0, 0] + found[:, 1, 2]).tolist(), np.outer(one, one).ravel()) > SIGNIFICANCE
