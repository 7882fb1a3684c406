import copy
import itertools
import threading

import numpy as np
import pytest
from helpers import data, ran
from master_equation import SIGNIFICANCE, goodness_of_fit, lattice_distribution, lattice_samples
from random_rules import TINY, fit_of_random_rules, random_system
from scipy import stats
from synchronous_rules import mixed_system, random_layers
from tiled import all_attempts, in_tiles

from mesa_ecology import LatticeModel, LatticeSystem, PredatorPrey, SiteEvent, load_checkpoint, save_checkpoint, sweep
from mesa_ecology.spaces.compiled import randomness, threads
from mesa_ecology.spaces.lattice import census, start, synchronous, tiling
from mesa_ecology.spaces.lattice.kernels.dense_tables import LOOK_AROUND, SLOTS
from mesa_ecology.spaces.lattice.kernels.tiles import apply_deferred

SHAPES = {"ring": (61,), "square": (23, 17), "moore": (17, 22), "hex": (19, 21), "cubic": (9, 11, 8)}


class Linear(LatticeSystem):
    states = ("empty", "plant")
    bent: float = 0.0

    def events(self):
        yield SiteEvent(
            "grow",
            "empty",
            "plant",
            lambda near: 0.1 + 2 * near["plant"] / (near.total or 1) + self.bent * near["plant"] ** 2,
        )
        yield SiteEvent("die", "plant", "empty", lambda near: 0.3 + 0.7 * (1 - near["plant"] / (near.total or 1)))


@pytest.mark.parametrize("side", [1, 3, 8, 30])
@pytest.mark.parametrize("boundary", ["periodic", "closed"])
@pytest.mark.parametrize("lattice", SHAPES)
def test_tiles_give_the_lattice_of_plain_time_order(lattice, boundary, side, monkeypatch):
    monkeypatch.setattr(tiling, "_WINDOW", 16)
    for seed in range(3):
        system = random_system(seed + side, lattice) if seed else Linear(lattice=lattice, bent=0.01)
        keywords = {"size": SHAPES[lattice], "boundary": boundary, "destroyed": 0.15 * (seed % 2), "engine": "fast"}
        engine = in_tiles(LatticeModel(system, rng=seed, **keywords), side)._engine
        tiles, tables, plain = engine.tiling, engine._source, copy.deepcopy(engine.lattice)
        seeds = randomness.new_stream(np.random.default_rng(seed), len(tiles.layouts))
        deferred, lists = tiles.run_tiles(tables, 1.5, seeds)
        every, before = all_attempts(plain, tiles, 1.5, seeds, deferred, lists), plain.states
        tiles.settle(tables, deferred, lists)
        apply_deferred(tuple(plain.grid), tuple(tables.channels), tuple(tables.dense), every)
        assert 0 < len(deferred) <= len(every) - (side > 3) and not np.array_equal(plain.states, before)
        assert np.array_equal(engine.lattice.grid.cells, plain.grid.cells)


@pytest.mark.parametrize("periodic", [True, False], ids=["torus", "closed with a hole"])
@pytest.mark.parametrize(("seed", "lattice"), list(enumerate(TINY)))
@pytest.mark.slow
def test_tiles_follow_the_master_equation(seed, lattice, periodic, monkeypatch):
    monkeypatch.setattr(tiling, "thread_count", lambda _: 1)
    assert fit_of_random_rules(seed + 10 * periodic, lattice, "tiles", periodic, 1000) > SIGNIFICANCE


@pytest.mark.parametrize("side", [None, 5])
@pytest.mark.parametrize("boundary", ["periodic", "closed"])
def test_linear_site_rates_follow_the_master_equation(boundary, side):
    system, first = Linear(lattice="ring", bent=0.1), [0, 1, 1, 0, 0, 1, 0, 0, 1]
    model = LatticeModel(system, initial=first, boundary=boundary, engine="fast", threads=1, rng=1)
    found = lattice_samples(in_tiles(model, side) if side else model, 1, 3000, "dense")
    assert goodness_of_fit(found, lattice_distribution(system, first, 1, boundary == "periodic")) > SIGNIFICANCE


def test_a_linear_site_rate_hardly_ever_looks_around():
    outcomes = LatticeModel(Linear, size=30, destroyed=0.1)._engine._source.dense.outcomes.reshape(SLOTS + 1, 4, 4)
    assert (outcomes[:SLOTS, :2, :3] == LOOK_AROUND).sum(axis=0).max() <= 1


@pytest.mark.slow
def test_no_statistic_differs_between_the_borders_of_tiles_and_their_insides():
    model, gaps = ran(in_tiles(PredatorPrey(size=160, threads=1, rng=1), 16), 60), []
    border = np.isin(np.arange(160) % 16, (0, 15))
    across = np.arange(160) % 16 == 15
    for _ in range(800):
        before, states = model.states, ran(model, 1).states
        alike = states == np.roll(states, -1, axis=0)
        by_row = [(states == 1, border), (states == 2, border), (states != before, border), (alike, across)]
        gaps.append([values[rows].mean() - values[~rows].mean() for values, rows in by_row])
    blocks = np.reshape(gaps, (20, 40, -1)).mean(axis=1)
    assert stats.ttest_1samp(blocks, 0).pvalue.min() > SIGNIFICANCE
    assert stats.sem(blocks).max() < 0.002


@pytest.fixture
def small_is_large(monkeypatch):
    for module, name, value in (
        (tiling, "_LEAST_SITES", 100),
        (tiling, "_SIDES", {1: 9, 2: 9, 3: 5}),
        (tiling, "_MOST_SURFACE", 9),
        (census, "_CELLS_PER_CALL", 50),
        (start, "_CELLS_PER_CALL", 50),
        (synchronous, "_WORK_PER_THREAD", 1),
        (synchronous, "_BAND", 16),
    ):
        monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("boundary", ["periodic", "closed"])
@pytest.mark.parametrize("lattice", ["square", "hex", "cubic"])
@pytest.mark.slow
def test_one_two_and_five_threads_give_the_same_run(lattice, boundary, small_is_large):
    shape = SHAPES[lattice]
    layers = random_layers(np.random.default_rng(1), shape)
    for system, more in (random_system(1, lattice), {}), (mixed_system(1, lattice), {"layers": layers}):
        keywords = {"size": shape, "boundary": boundary, "destroyed": 0.1, "engine": "fast", "rng": 1, **more}
        first, *others = (ran(LatticeModel(system, threads=count, **keywords), 3) for count in (1, 2, 5))
        assert len(others[1]._engine._bands) == 5 if more else others[1]._engine.tiling
        assert all(np.array_equal(one.states, first.states) and data(one).equals(data(first)) for one in others)


def test_a_lattice_that_is_dealt_and_counted_in_parts_has_the_right_numbers(small_is_large, monkeypatch):
    models = [
        PredatorPrey(size=30, destroyed=0.1, initial={"prey": 0.5, "predator": 0.2}, rng=seed) for seed in range(40)
    ]
    assert np.bincount(models[0].states.ravel() + 1).tolist() == [90, 243, 405, 162]
    prey = np.sum([model.states == 1 for model in models], axis=(0, 2))
    assert stats.chisquare(prey).statistic / 0.55 == pytest.approx(29, abs=4 * np.sqrt(58))  # binomial rows
    monkeypatch.undo()
    assert PredatorPrey(initial=models[0].states).observed == models[0].observed


def test_a_tiled_run_can_be_copied_saved_and_changed(small_is_large, tmp_path):
    model = ran(PredatorPrey(size=40, rng=1), 2)
    save_checkpoint(model, tmp_path / "saved.npz")
    for other in copy.deepcopy(model), load_checkpoint(tmp_path / "saved.npz"), model:
        other.change(mixing=0.2)
        assert other._engine.tiling
        assert np.array_equal(ran(other, 3).states, ran(reference := load_changed(tmp_path), 3).states)
        assert data(other).equals(data(reference))


def load_changed(folder):
    model = load_checkpoint(folder / "saved.npz")
    model.change(mixing=0.2)
    return model


def test_a_sweeps_runs_use_one_thread_and_may_go_on_with_more(tmp_path):
    seen = {"used": lambda model: threads.thread_count(model.setup.threads)}
    quick = {"size": 30, "until": 4, "methods": [], "workers": 1, "model_reporters": seen, "out": tmp_path}
    assert sweep("contact", {"birth": [5]}, **quick).runs["used"].tolist() == [1]
    assert sweep("contact", {"birth": [5, 6]}, threads=3, **quick).runs["used"].tolist() == [1, 3]


def test_ctrl_c_stops_all_threads_before_it_is_raised():
    def work(job, thread):
        if thread == 0:
            raise KeyboardInterrupt
        return itertools.count()

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        threads.share_out(work, 5, 3)
    assert threading.active_count() == before
