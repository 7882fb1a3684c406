import numpy as np
import pytest
from helpers import ran

from mesa_ecology import (
    LatticeModel,
    LatticeSystem,
    PredatorPrey,
    SiteEvent,
    compare,
    load_checkpoint,
    save_checkpoint,
    sweep,
)
from mesa_ecology.experiments.comparing.conditions import Conditions
from mesa_ecology.experiments.comparing.previews import preview
from mesa_ecology.experiments.storage.files import png_bytes
from mesa_ecology.experiments.storage.user_code import UserCode
from mesa_ecology.experiments.workers.packing import packed
from mesa_ecology.systems import parameter

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ComparisonWarning")
HALVES = np.indices((8, 8))[0] // 4


class Meadow(LatticeSystem):
    """Its sites are independent, so the equations are exact."""

    states = ("empty", "plant")
    environment = {"rain": 0.5}  # noqa: RUF012
    season: float = parameter(0.0, "amplitude of a season of length 1")
    drought: float = parameter(0.0, "rise of the death rate with time")

    def events(self):
        def wave(near):
            return self.season * np.sin(2 * np.pi * near.time)

        yield SiteEvent("grow", "empty", "plant", lambda near: near.layer["rain"] + wave(near))
        yield SiteEvent("die", "plant", "empty", lambda near: 0.5 - wave(near) + self.drought * near.time)


def test_the_equations_follow_a_runs_layers_and_habitat(tmp_path):
    model = ran(LatticeModel(Meadow, layers={"rain": HALVES / 2}, rng=1), 40)
    model.change(layers={"rain": 0.5 + HALVES})
    report = compare(ran(model, 10))
    assert report.table["plant"][:2].tolist() == pytest.approx([0.625] * 2) and "a layer" in report.table["note"][2]
    assert report.courses([39])["pair"]["plant"][0] == pytest.approx(0.25)
    model.states = np.where(HALVES, model.states, -1)
    report = compare(ran(model, 10), ["pair"])
    assert report.table["plant"][0] == pytest.approx(0.75) and np.isnan(report.courses([45])["pair"]["plant"][0])
    save_checkpoint(model, tmp_path / "saved.npz")
    resumed = Conditions.of(load_checkpoint(tmp_path / "saved.npz", system=Meadow))
    assert [terrain and terrain.shares.tolist() for terrain in resumed.terrains] == [[0.5, 0.5, 0], None, [0.5, 0.5]]
    shown = preview(packed(Conditions.of(model), UserCode([Meadow])), "mean_field", {})
    assert shown.prediction.mean["plant"] == pytest.approx(0.75)


def test_only_the_methods_that_ignore_habitat_say_so():
    methods = ["mean_field", "pair", "correlation", "pair_matsuoka", "gamma_n"]
    notes = compare(PredatorPrey(size=30, destroyed=0.1, prey_birth=1), methods).table["note"]
    assert ["ignores the destroyed habitat" in note for note in notes] == [False, False, True, True, True]


def test_a_seasonal_run_is_compared_at_the_times_of_its_rows():
    at_whole_times = 0.5 - 0.5 * 2 * np.pi / (1 + 4 * np.pi**2)  # the mean over a whole season is 0.5
    report = compare(ran(LatticeModel(Meadow, season=0.5, size=15, rng=1), 60), ["mean_field"])
    row = report.table.iloc[0]
    assert row["plant"] == pytest.approx(at_whole_times, rel=1e-5) and row["behaviour"] == "cycle"
    assert abs(row["plant_simulated"] - at_whole_times) < 4 * row["plant_se"] < 0.05


def test_rates_that_never_repeat_are_compared_over_the_runs_window_in_a_sweep_too():
    model = ran(LatticeModel(Meadow, size=8, initial={"plant": 0.5}, drought=0.1, rng=1), 3)
    model.change(drought=0.1 + 1e-9)  # the clock must go on through a change
    report = compare(ran(model, 9), ["mean_field"], transient=4)
    assert "no long run" in report.table["note"][0] and "t = 4 to 12" in report.table["note"][0]
    swept = sweep(Meadow, {"drought": [0.1]}, size=8, until=12, transient=4, methods=["pair"], seed=1, workers=1)
    assert swept.summary["plant_pair"][0] == pytest.approx(report.table["plant"][0], rel=1e-6)


def test_a_synchronous_run_is_compared_with_its_map_and_drawn():
    report = compare(ran(LatticeModel(Meadow, updating="synchronous", layers={"rain": HALVES}, rng=1), 20))
    assert report.table["plant"][0] == pytest.approx(1 / 3) and png_bytes(report.plot(), 30)
    assert all("synchronous" in note for note in report.table["note"][1:])
