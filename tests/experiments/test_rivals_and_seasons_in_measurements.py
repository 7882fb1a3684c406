"""Thresholds, loops and comparisons for rivals, seasons and soils, against closed forms."""

from typing import ClassVar

import numpy as np
import pytest
from helpers import ran

from mesa_ecology import LatticeModel, LatticeSystem, ModelWarning, SiteEvent, compare, hysteresis, patterns, threshold
from mesa_ecology.experiments.recipes.recipe import prepare
from mesa_ecology.experiments.recipes.request import gather
from mesa_ecology.experiments.thresholds.equations import equation_threshold
from mesa_ecology.experiments.thresholds.thresholds import THRESHOLD
from mesa_ecology.experiments.workers.packing import packed

QUICK = {"seed": 1, "methods": [], "progress": False}


class Colonisers(LatticeSystem):
    """In the mean field, with a share h of the habitat left, the weaker lasts if weak > strong² h."""

    states: ClassVar = ("empty", "stronger", "weaker")
    strong: float = 2.0
    weak: float = 8.0

    def events(self):
        for before in ("empty", "weaker"):
            yield SiteEvent(f"take {before}", before, "stronger", lambda near: self.strong * near.share["stronger"])
        yield SiteEvent("settle", "empty", "weaker", lambda near: self.weak * near.share["weaker"])
        for name in self.states[1:]:
            yield SiteEvent(f"{name} dies", name, "empty", 1)


def packed_along(parameter, fixed):
    recipe, _ = prepare(gather(THRESHOLD, Colonisers, None, fixed, {}))
    return packed((recipe, parameter), recipe.source.user_code())


@pytest.mark.parametrize(
    ("parameter", "interval", "side", "fixed", "expected"),
    [
        ("weak", (2, 10), 1, {}, 4),
        ("strong", (1.8, 4), -1, {}, 8**0.5),
        ("destroyed", (0.5, 0.95), -1, {"strong": 3}, 7 / 8),
        ("destroyed", (0.05, 0.95), 1, {"strong": 3}, 1 / 9),
    ],
)
@pytest.mark.slow
def test_an_equilibrium_that_a_rival_invades_is_no_refuge(parameter, interval, side, fixed, expected):
    package = packed_along(parameter, fixed)
    assert equation_threshold(package, "mean_field", "weaker", interval, side, 60)[0] == pytest.approx(
        expected, abs=1e-3
    )


def test_a_rival_that_is_left_out_plays_no_part():
    package = packed_along("weak", {"initial": {"weaker": 0.9, "stronger": 0}})
    assert equation_threshold(package, "mean_field", "weaker", (0.5, 5), 1, 60)[0] == pytest.approx(1, abs=1e-3)
    found = hysteresis(Shrubs, "vigour", (0.02, 2), initial={"shrub": 1}, size=30, points=3, dwell=40, **QUICK)
    assert (found.table.shrub == 1).all()


def test_a_rival_that_died_at_the_first_value_comes_back():
    found = hysteresis(Colonisers, "strong", (1, 5), population="weaker", size=40, points=5, dwell=60, **QUICK)
    assert found.table.stronger[0] == 0 == found.table.weaker[4] and not found.loops


class Shrubs(LatticeSystem):
    """Each resists the other while 1/4 < vigour < 4."""

    states: ClassVar = ("grass", "shrub")
    vigour: float = 1.0

    def events(self):
        def spread(state, rate):
            return lambda near: rate * near.overall[state] * (0.25 + 0.75 * near.overall[state])

        yield SiteEvent("encroach", "grass", "shrub", spread("shrub", self.vigour))
        yield SiteEvent("recover", "shrub", "grass", spread("grass", 1))


@pytest.mark.slow
def test_the_first_state_gets_newcomers_too():
    found = hysteresis(Shrubs, "vigour", (0.02, 2.02), size=50, points=3, dwell=60, **QUICK)
    assert found.verdicts[1.02] == "loop" and found.verdicts[0.02] == "same" and "grass was given" in str(found)


class Voters(LatticeSystem):
    states: ClassVar = ("resident", "mutant")
    fitness: float = 1.2

    def events(self):
        yield SiteEvent("win", "resident", "mutant", lambda near: self.fitness * near.share["mutant"])
        yield SiteEvent("lose", "mutant", "resident", lambda near: near.share["resident"])


@pytest.mark.filterwarnings("ignore::mesa_ecology.ModelWarning")
@pytest.mark.slow
def test_a_threshold_is_found_where_a_full_lattice_never_changes():
    found = threshold(Voters, "fitness", (0.5, 1.6), "mutant", seconds=0.3, workers=1, **QUICK)
    assert 0.8 < found.low < 1 < found.high < 1.2


class Seasonal(LatticeSystem):
    states: ClassVar = ("well", "ill")
    infection: float = 3.0

    def events(self):
        def catch(near):
            return self.infection * (1 + 0.5 * np.sin(2 * np.pi * near.time / 20)) * near.share["ill"]

        yield SiteEvent("catch", "well", "ill", catch)
        yield SiteEvent("recover", "ill", "well", 1)


@pytest.mark.slow
def test_a_bad_season_is_not_read_as_a_decline():
    with pytest.warns(ModelWarning, match="64 periods"):
        found = threshold(Seasonal, "infection", (2.5, 4), "ill", seconds=0.2, workers=1, **QUICK)
    assert found.persists == "throughout" and set(found.runs["length"]) == {64 * 20}


class OnGoodSoil(LatticeSystem):
    """On a fifth of the sites dp/dt = birth (p / 5)² (1 − p) − p. Spread over all sites, the same plants die out."""

    states: ClassVar = ("empty", "plant")
    start: ClassVar = {"plant": 0.99}
    environment: ClassVar = {"soil": 1.0}
    birth: float = 120.0

    def events(self):
        yield SiteEvent(
            "grow", "empty", "plant", lambda near: self.birth * near.layer["soil"] * near.overall["plant"] ** 2
        )
        yield SiteEvent("die", "plant", "empty", lambda near: np.where(near.layer["soil"] > 0.5, 1, 60))


@pytest.mark.slow
def test_the_long_run_after_a_change_remembers_who_lives_where():
    model = ran(LatticeModel(OnGoodSoil, layers={"soil": 1.0 * (np.indices((80, 80))[0] < 16)}, rng=1), 20)
    model.change(birth=125)
    row = compare(ran(model, 200), ["mean_field"]).table.iloc[0]
    assert row["plant_long_run"] == pytest.approx((1 + np.sqrt(1 - 100 / 125)) / 10, rel=1e-5)


def test_a_margin_with_no_data_does_not_stop_a_patch_from_spanning():
    cover = 1.0 * (np.random.default_rng(0).random((60, 60)) < 0.7)
    plain, clipped = patterns(cover), patterns(np.pad(cover, ((1, 3), (2, 0)), constant_values=np.nan))
    assert plain.summary["spans"] and clipped.summary["spans"] and plain.fits.equals(clipped.fits)


class Voter(LatticeSystem):
    states = ("A", "B")
    bias: float = 1.0

    def events(self):
        yield SiteEvent("to B", "A", "B", lambda near: self.bias * near.share["B"])
        yield SiteEvent("to A", "B", "A", lambda near: near.share["A"])


@pytest.mark.slow
def test_neutral_drift_is_no_loop():
    for seed in range(6):
        found = hysteresis(Voter, "bias", (0.5, 1.5), seed=seed, methods=[], points=5, dwell=100, size=30)
        assert "loop" not in found.table["verdict"].tolist()


class SeedBank(LatticeSystem):
    """Seeds last 500 units of time, and half of them germinate, so it cannot persist below a fecundity of 2."""

    states = ("empty", "seed", "plant")
    fecundity: float = 3.0

    def events(self):
        yield SiteEvent("sow", "empty", "seed", lambda near: self.fecundity * near.share["plant"])
        yield SiteEvent("germinate", "seed", "plant", 0.001)
        yield SiteEvent("rot", "seed", "empty", 0.001)
        yield SiteEvent("die", "plant", "empty", 1)


@pytest.mark.slow
def test_a_slow_decline_is_not_called_persistence():
    with pytest.warns(ModelWarning, match="Allow more seconds"):
        found = threshold(SeedBank, "fecundity", (0.2, 1.8), "seed", seconds=1, seed=1, workers=1, methods=[])
    assert found.persists == "undecided" and found.headline.startswith("Undecided")
