"""Thresholds, comparisons and changes in rules that see more than their neighbours, on both engines."""

from typing import ClassVar

import numpy as np
import pytest
from helpers import data, ran

from mesa_ecology import (
    InputError,
    LatticeModel,
    LatticeSystem,
    ModelWarning,
    PairEvent,
    Reach,
    SiteEvent,
    approximate,
    load_checkpoint,
    run,
    save_checkpoint,
)


def survivors(chance, engine, **keywords):
    class Dying(LatticeSystem):
        states: ClassVar = ("empty", "plant")
        environment: ClassVar = {"rain": 0.2}

        def events(self):
            yield SiteEvent("die", "plant", "empty", chance)

    keywords = keywords if "initial" in keywords else {"initial": {"plant": 1.0}, "size": 14} | keywords
    return ran(LatticeModel(Dying, updating="synchronous", engine=engine, rng=1, **keywords), 1).states


@pytest.mark.parametrize("radius", [2, 3])
def test_exactly_half_of_the_sites_in_reach_is_a_half(radius, engine):
    plants, reach = np.random.default_rng(0).integers(2, size=(20, 20)), Reach(radius)
    offsets = [(i, j) for i in range(-3, 4) for j in range(-3, 4) if 0 < i * i + j * j <= radius**2]
    around = sum(np.roll(plants, offset, (0, 1)) for offset in offsets)
    found = survivors(lambda near: near.within(reach)["plant"] >= 0.5, engine, initial=plants)
    assert (2 * around == len(offsets)).any() and np.array_equal(found, plants * (2 * around < len(offsets)))


@pytest.mark.parametrize("reach", [Reach(1), Reach(3), Reach(3, lambda distance: np.exp(-distance))])
@pytest.mark.parametrize("lattice", ["square", "hex"])
def test_full_cover_is_a_share_of_one(lattice, reach, engine):
    assert not survivors(lambda near: near.within(reach)["plant"] >= 1, engine, lattice=lattice).any()


@pytest.mark.parametrize(
    "certain",
    [
        lambda near: 5 * np.clip(near.layer["rain"], a_max=0.9, a_min=0),
        lambda near: 10 * np.clip(near.layer["rain"], max=0.1),
        lambda near: 0.5 * (1.0 * (near.layer["rain"] < 0.5) + (near.time < 5)),
        lambda near: (not near["plant"] < 2) & ~(near.time > 0),
        lambda near: (near.time < 1) * (near.time < 2) | (near.time > 7),
        lambda near: (near.time < 1) * (near["empty"] > 0) | (near.time < 7),
    ],
)
def test_functions_and_comparisons_mean_the_same_on_both_engines(certain, engine):
    assert not survivors(certain, engine).any()


class Warming(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    environment: ClassVar = {"rain": 1.0}
    warming: float = 0.0
    onset: float = 0.0
    rooting: float = 0.5

    def events(self):
        yield SiteEvent("root", "empty", "plant", lambda near: self.rooting * near.layer["rain"])
        yield SiteEvent("die", "plant", "empty", lambda near: 0.2 + self.warming * (near.time - self.onset))


@pytest.mark.parametrize(
    ("first", "change"),
    [
        ({}, {"warming": 0.01, "onset": 30}),
        ({"warming": -0.006}, {"warming": 0}),
        ({"updating": "synchronous"}, {"rooting": 2, "layers": {"rain": 0.25}}),
    ],
)
def test_rates_need_only_be_possible_from_their_change_on(first, change, engine, tmp_path):
    model = ran(LatticeModel(Warming, size=8, engine=engine, rng=1, **first), 30)
    model.change(**change)
    save_checkpoint(ran(model, 10), tmp_path / "saved.npz")
    assert data(ran(load_checkpoint(tmp_path / "saved.npz", system=Warming), 5)).equals(data(ran(model, 5)))


def test_a_timed_change_to_the_present_value_is_none():
    report = run(Warming, size=8, until=20, changes=[{"time": 18, "rooting": 0.5}], methods=[], seed=1)
    assert report.changes.empty and report.transient < 18


def test_a_refused_change_of_a_rate_and_a_layer_changes_neither(engine):
    model = LatticeModel(Warming, updating="synchronous", size=8, engine=engine, rng=1)
    with pytest.raises(InputError, match="root"):
        model.change(rooting=0.9, layers={"rain": 5})
    assert model.system.rooting == 0.5 and model.layers["rain"].max() == 1 and model.changes.empty


def test_habitat_and_a_layer_that_covers_only_it_change_together(engine):
    before, after = np.ones((2, 6, 6), int)
    before[:2], after[-1] = 0, 0
    rain = [{"rain": np.where(habitat, 0.5, np.nan)} for habitat in (before, after)]
    changes = [{"time": 2, "habitat": after, "layers": rain[1]}]
    report = run(Warming, habitat=before, layers=rain[0], changes=changes, until=4, engine=engine, methods=[], seed=1)
    assert np.array_equal(report.last_state >= 0, after)


@pytest.mark.parametrize("engine", ["fast", "agents"])
@pytest.mark.parametrize(("values", "kind"), [(14, np.float64), (14, np.float32), (40, np.float64), (40, np.float32)])
@pytest.mark.parametrize("edge", [0.7, 1.1])  # single precision rounds one down and the other up
def test_a_layer_passes_a_threshold_at_the_value_that_was_written(engine, values, kind, edge):
    rain = np.tile(np.arange(values) / 10, (3, 1))
    keywords = {"layers": {"rain": rain.astype(kind)}, "initial": {"plant": 1.0}}
    assert np.array_equal(survivors(lambda near: 1.0 * (near.layer["rain"] >= edge), engine, **keywords), rain < edge)
    assert np.array_equal(survivors(lambda near: 1.0 * (near.layer["rain"] > edge), engine, **keywords), rain <= edge)


def test_the_equations_see_a_layer_as_it_was_written_and_a_rate_may_reach_zero_at_its_top():
    class Dying(LatticeSystem):
        states: ClassVar = ("empty", "plant")
        environment: ClassVar = {"rain": 0.0}

        def events(self):
            yield SiteEvent("flood", "plant", "empty", lambda near: 1.0 * (near.layer["rain"] >= 0.07))
            yield SiteEvent("wilt", "plant", "empty", lambda near: 1e-3 * (0.3 - near.layer["rain"]))

    equations = approximate(Dying(), "mean_field", layers={"rain": np.tile(np.arange(31) / 100, (3, 1))})
    assert equations.solve([0, 20], {"plant": 1.0})["plant"].iloc[-1] == pytest.approx(7 / 31, rel=0.01)


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_a_rate_may_divide_by_the_number_of_neighbours_at_a_closed_edge(engine):
    assert not survivors(lambda near: near["plant"] / near.total, engine, boundary="closed").any()


class Seeding(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    weight: ClassVar = None

    def events(self):
        yield PairEvent("seed", ("plant", "empty"), ("plant", "plant"), 5, reach=Reach(3, type(self).weight))


def ring_after_seeding(weight, engine, monkeypatch):
    monkeypatch.setattr(Seeding, "weight", weight)
    return ran(LatticeModel(Seeding, lattice="ring", initial=np.eye(12, dtype=int)[0], engine=engine, rng=1), 20)


@pytest.mark.parametrize("engine", ["fast", "agents"])
def test_each_model_asks_a_weight_anew(engine, monkeypatch):
    def weight(distance):
        return distance == jump

    for jump in (2, 3):
        model = ring_after_seeding(weight, engine, monkeypatch)
        assert np.flatnonzero(model.states).tolist() == list(range(0, 12, jump))
    jump = 1
    with pytest.warns(ModelWarning, match="'seed' is no longer"):
        model.run_for(1)


def test_a_weight_need_not_be_hashable(monkeypatch):
    only_at_three = np.poly1d([1, 2], r=True)
    assert np.flatnonzero(ring_after_seeding(only_at_three, "agents", monkeypatch).states).tolist() == [0, 3, 6, 9]


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_coarsened_layer_keeps_its_decimals(kind):
    rain = np.full((6, 20), 0.7, dtype=kind)
    rain[:2, :] = np.arange(20) / 100
    keywords = {"layers": {"rain": rain}, "coarsen": 2, "initial": {"plant": 1.0}}
    assert survivors(lambda near: 1.0 * (near.layer["rain"] >= 0.7), "fast", **keywords).sum(axis=1).tolist() == [
        10,
        0,
        0,
    ]


def test_a_model_goes_on_once_a_rate_that_turned_negative_is_mended(engine):
    class Fading(LatticeSystem):
        states = ("empty", "plant")
        end: float = 3.0

        def events(self):
            yield SiteEvent("root", "empty", "plant", lambda near: (self.end - near.time) / 9)

    model, twin = (LatticeModel(Fading, size=5, engine=engine, rng=1) for _ in range(2))
    with pytest.raises(ValueError, match="Event 'root': its rate is -"):
        model.run_for(5)
    twin.run_for(3)
    for one in (model, twin):
        one.change(end=9)
        one.run_for(3)
    assert model.time == 6 and model.datacollector.model_vars == twin.datacollector.model_vars
