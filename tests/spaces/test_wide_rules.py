"""Rates that see the whole lattice, the time, layers and a reach are simulated exactly."""

import copy
import itertools
import math
import pickle

import numpy as np
import pytest
from helpers import data, ran
from master_equation import SIGNIFICANCE, goodness_of_fit, lattice_samples
from random_rules import RUNNERS
from scipy import stats
from scipy.linalg import expm
from wide_rules import SHAPES, fit_of_wide_rules, random_wide_system, sites_in_reach, wide_distribution

from mesa_ecology import (
    InputError,
    LatticeModel,
    LatticeSystem,
    ModelWarning,
    Occupant,
    PairEvent,
    Reach,
    SiteEvent,
    load_checkpoint,
    save_checkpoint,
)


def model_of(runner, *rules, names=("empty", "plant"), lattice="square", **keywords):
    class Rules(LatticeSystem):
        states = names
        environment = {"rain": 1.0}  # noqa: RUF012

        def events(self):
            return rules

    engine = "agents" if runner == "agents" else "fast"
    model = LatticeModel(Rules(lattice=lattice), engine=engine, neighbourhoods=False, rng=1, **keywords)
    model._engine.kernel = runner
    return model


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize(("seed", "lattice"), list(enumerate(SHAPES)))
@pytest.mark.slow
def test_random_rules_that_mix_all_inputs_follow_their_master_equation(seed, lattice, runner):
    count = 400 if runner == "agents" else 1500
    assert fit_of_wide_rules(seed, lattice, runner, seed % 2 == 1, count) > SIGNIFICANCE


@pytest.mark.parametrize("runner", RUNNERS)
def test_on_four_sites_rates_frozen_for_a_step_would_fail(runner):
    start = [[1, 0], [0, 0]]
    grow = SiteEvent("grow", "empty", "plant", lambda near: 3 * near.overall["plant"])
    model = model_of(runner, grow, SiteEvent("die", "plant", "empty", 1), initial=start)
    found = lattice_samples(model, 1, 1500)
    assert goodness_of_fit(found, wide_distribution(model.system, start, True, {}, (0, 1))) > SIGNIFICANCE
    assert goodness_of_fit(found, wide_distribution(model.system, start, True, {}, (0, 1), frozen=True)) < 1e-20


@pytest.mark.parametrize("runner", RUNNERS)
def test_a_rate_of_2t_leaves_a_share_of_one_over_e(runner):
    side = 60 if runner == "agents" else 600
    model = model_of(
        runner, SiteEvent("die", "plant", "empty", lambda near: 2 * near.time), size=side, initial={"plant": 1}
    )
    for left in (math.exp(-1), math.exp(-4)):
        assert ran(model, 1).observed["plant"] == pytest.approx(left, abs=4 * math.sqrt(left * (1 - left)) / side)


@pytest.mark.parametrize("runner", ["dense", "sparse"])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.slow
def test_counts_that_cross_many_boxes_in_a_step_follow_their_chain(runner, timed):
    """With global dispersal the count is a chain of its own. The factor 2t only changes its clock, by t²."""

    def grow(near):
        return 4 * near.overall["plant"] * (2 * near.time if timed else 1)

    model, counts = (
        model_of(runner, SiteEvent("grow", "empty", "plant", grow), size=20, initial={"plant": 0.05}),
        np.arange(401),
    )
    rates = 4 * counts / 400 * (400 - counts)
    chances = expm(np.diag(rates[:-1], -1) - np.diag(rates))[:, 20]
    start, found = model._engine.snapshot(), []
    for _ in range(500):
        model._engine.restore(start)
        model._engine.advance()
        found.append(int(model.states.sum()))
    assert goodness_of_fit(found, chances) > SIGNIFICANCE
    assert abs(np.mean(found) - chances @ counts) < 4 * np.std(found) / math.sqrt(len(found))


@pytest.mark.parametrize("count", [3, 7])
def test_the_dense_kernel_keeps_the_counts_of_any_number_of_states(count):
    names = tuple("abcdefg"[:count])
    rules = [SiteEvent("turn", a, b, lambda near, a=a: 1 + 9 * near.overall[a]) for a, b in itertools.pairwise(names)]
    rules.append(SiteEvent("back", names[-1], "a", lambda near: 1 + near.overall[names[-1]]))
    model = model_of("dense", *rules, names=names, lattice="ring", size=20_000, initial={"a": 1})
    kept, scan = [], model._engine.census.scan
    model._engine.census.scan = lambda: (kept.append(model._engine.census.counts.copy()), scan())
    assert np.bincount(ran(model, 1).states).tolist() == kept[-1].tolist()


@pytest.mark.parametrize("lattice", SHAPES)
@pytest.mark.parametrize("shape", ["disc", "square"])
def test_a_partner_is_drawn_by_its_distance_in_space(lattice, shape):
    """Each of many seeds, far apart, jumps once."""
    reach, axes = Reach(2.1, lambda distance: distance**-2, shape), len(SHAPES[lattice])
    block, repeats = (9,) * axes, round(3000 ** (1 / axes))
    start = np.zeros(block, int)
    start.flat[start.size // 2] = 1
    jump = PairEvent("jump", ("seed", "empty"), ("empty", "plant"), 40, reach=reach)
    model = model_of(
        "sparse", jump, names=("empty", "seed", "plant"), lattice=lattice, initial=np.tile(start, (repeats,) * axes)
    )
    landed = np.ravel_multi_index((np.argwhere(ran(model, 1).states == 2) % 9).T, block)
    sites, weights = np.array(sites_in_reach(reach, lattice, block, True, start.size // 2)).T
    observed = np.bincount(landed, minlength=start.size)[sites.astype(int)]
    assert stats.chisquare(observed, weights / weights.sum() * repeats**axes).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("levels", [3, 200], ids=["few values", "continuous"])
def test_each_site_reads_its_own_value_of_a_layer_also_after_a_change(runner, levels):
    rain = np.random.default_rng(1).integers(levels, size=(13, 17)) / (levels - 1)
    grow = SiteEvent("grow", "empty", "plant", lambda near: 30 * (near.layer["rain"] > 0.6))
    die = SiteEvent("die", "plant", "empty", lambda near: 30 * (near.layer["rain"] <= 0.6))
    model = model_of(runner, grow, die, layers={"rain": rain})
    assert (ran(model, 1).states == (rain > 0.6)).all()
    model.change(layers={"rain": rain[::-1]})
    assert (ran(model, 1).states == (rain[::-1] > 0.6)).all() and model.changes["name"][0] == "layers[rain]"
    if runner == "agents":
        model.grid.rain.data[:] = 1
        assert ran(model, 1).states.all() and model.layers["rain"].min() == 1


def test_copies_and_checkpoints_go_on_exactly(engine, tmp_path):
    system, rain = random_wide_system(3, "hex"), np.random.default_rng(1).random((9, 8))
    model = ran(LatticeModel(system, layers={"rain": rain}, destroyed=0.1, engine=engine, rng=1), 2)
    model.layers = {"soil": rain * 2}
    save_checkpoint(model, tmp_path / "model.npz")
    twins = copy.deepcopy(model), load_checkpoint(tmp_path / "model.npz", system=system)
    assert pickle.loads(pickle.dumps(model._engine.rules)).inputs == model._engine.rules.inputs
    ran(model, 2)
    assert all(data(ran(twin, 2)).equals(data(model)) for twin in twins)


@pytest.mark.parametrize("runner", RUNNERS)
def test_a_rate_that_turns_negative_later_stops_the_run_by_name(runner):
    model = ran(model_of(runner, SiteEvent("fade", "empty", "plant", lambda near: (3 - near.time) / 99), size=5), 3)
    with pytest.raises(InputError, match=r"Event 'fade': its rate is -.* when near.time is"):
        model.step()


def test_an_agent_that_raises_a_layer_in_mid_step_gets_a_warning():
    class Watering(Occupant):
        def actions(self):
            return [*super().actions(), (1, lambda: setattr(self.cell, "rain", 5))]

    grow = SiteEvent("grow", "empty", "plant", lambda near: near.layer["rain"])
    with pytest.warns(ModelWarning, match="layer was changed during a step"):
        model_of("agents", grow, size=5, agent_classes=[Watering]).step()
