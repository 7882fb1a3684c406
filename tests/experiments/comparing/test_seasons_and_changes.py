"""Comparing runs whose rates follow seasons, or are changed again and again."""

from typing import ClassVar

import numpy as np
import pytest
from helpers import data, ran

from mesa_ecology import ContactProcess, LatticeModel, LatticeSystem, SiteEvent, approximate, compare, sweep

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Seasonal(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    start: ClassVar = {"plant": 0.1}
    environment: ClassVar = {"rain": 1.0}
    period: float = 12.0
    pace: float = 1.0

    def events(self):
        def growth(near):
            return self.pace * near.layer["rain"] * (1 + 0.9 * np.sin(2 * np.pi * near.time / self.period))

        yield SiteEvent("grow", "empty", "plant", growth)
        yield SiteEvent("die", "plant", "empty", self.pace)


def seasonal_run(steps, rng=1, **keywords):
    return ran(LatticeModel(Seasonal, size=25, rng=rng, **keywords), steps)


@pytest.mark.slow
@pytest.mark.parametrize("period", [7.3, 60])
def test_the_standard_error_is_the_scatter_between_runs_and_not_the_seasons_swing(period):
    found = [compare(seasonal_run(200, seed, period=period), []).simulated.loc["plant"] for seed in range(30)]
    scatter = np.std([one["mean"] for one in found], ddof=1)  # itself uncertain by 13%
    assert 2 / 3 < np.mean([one["se"] for one in found]) / scatter < 3 / 2


def test_the_long_run_is_the_whole_orbits_mean_however_little_of_it_the_run_has_seen():
    report = compare(seasonal_run(40, period=100), ["mean_field"])
    whole = approximate(Seasonal(period=100)).attractor().mean["plant"]
    assert report.table["plant_long_run"][0] == pytest.approx(whole, rel=1e-4)
    assert report.table["plant"][0] > 1.3 * whole and any("too short" in warning for warning in report.warnings)


def test_equations_that_have_not_reached_their_orbit_are_taken_over_the_runs_rows():
    model = seasonal_run(150, period=100, pace=0.01)
    course = approximate(model.system).solve(np.arange(151), {"plant": data(model)["plant"][0]})
    assert compare(model, ["mean_field"]).table["plant"][0] == pytest.approx(course["plant"][37:].mean(), rel=1e-4)


def test_a_restart_on_uneven_ground_is_noted():
    model = seasonal_run(10, layers={"rain": np.indices((25, 25))[0] % 2})
    model.states = model.states.copy()
    assert "which ground each state was on" in compare(ran(model, 10), ["mean_field"]).table["note"][0]


class Harvested(ContactProcess):
    def step(self):
        self.change(death=1 + self.steps % 2)
        super().step()


def test_changes_that_recur_are_averaged_across_with_a_warning():
    model = ran(Harvested(size=600, rng=1), 40)
    report = compare(model, [], transient=15)
    assert report.simulated["mean"]["occupied"] == pytest.approx(data(model)["occupied"][15:].mean())
    swept = sweep(Harvested, replicates=1, size=600, until=40, methods=["mean_field"], workers=1)
    assert "changed again and again" in report.warnings[0] and "changed again and again" in swept.warnings[0]
