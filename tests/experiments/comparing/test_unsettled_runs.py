import math
import time
from concurrent.futures import ThreadPoolExecutor
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import ran

from mesa_ecology import InputError, ModelWarning
from mesa_ecology.approximations.solvers.budget import OutOfTimeError, check_budget, time_limit
from mesa_ecology.cli import main
from mesa_ecology.experiments import compare, run, sweep
from mesa_ecology.experiments.comparing import comparison
from mesa_ecology.experiments.comparing.conditions import Conditions
from mesa_ecology.experiments.comparing.prediction import Prediction
from mesa_ecology.experiments.comparing.previews import preview
from mesa_ecology.experiments.comparing.wording import readable_rows, remarks
from mesa_ecology.experiments.figures.scenes import scene_of
from mesa_ecology.experiments.storage.user_code import UserCode
from mesa_ecology.experiments.workers.packing import packed
from mesa_ecology.models import ContactProcess, Invasion, LatticeModel, PredatorPrey
from mesa_ecology.systems import LatticeSystem, SiteEvent

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")


class Decay(LatticeSystem):
    states = ("empty", "alive")
    start: ClassVar = {"alive": 1.0}
    death: float = 0.02

    def events(self):
        yield SiteEvent("death", "alive", "empty", self.death)


class OneSurvivor(LatticeSystem):
    states = ("empty", "a", "b", "c", "d", "e", "<i>last")
    start = dict.fromkeys("abcde", 0.18) | {"<i>last": 0.02}

    def events(self):
        for name in "abcde":
            yield SiteEvent(f"{name} dies", name, "empty", 2)


def test_an_unsettled_run_meets_the_mean_over_its_own_rows_through_a_change():
    model = ran(LatticeModel(Decay(), size=100, collect_every=2, rng=1), 20)
    model.change(death=0.05)
    row = compare(ran(model, 60), "mean_field", transient=20).table.iloc[0]
    times = np.arange(20, model.time + 1, 2)
    assert row["alive"] == pytest.approx(np.exp(-0.4 - 0.05 * (times - 20)).mean(), rel=1e-6)
    assert row["windowed"] and "same rows" in row["note"] and row["alive_equilibrium"] == row["alive_long_run"] == 0


def test_equations_that_have_not_arrived_are_averaged_over_the_window_of_a_still_run():
    report = compare(ran(LatticeModel(Decay(death=1e-6), size=10, rng=1), 100), "mean_field")
    row = report.table.iloc[0]
    assert not report.warnings and "have not arrived" in row["note"]
    assert row["alive"] == pytest.approx(np.exp(-1e-6 * np.arange(25, 101)).mean())


def test_a_settled_run_meets_the_long_run():
    row = compare(ran(ContactProcess(rng=1), 400), "pair").table.iloc[0]
    assert not row["windowed"] and row["occupied"] == row["occupied_equilibrium"] == pytest.approx(0.75)


@pytest.mark.slow
def test_a_sweep_averages_over_the_rows_that_each_extinction_leaves():
    result = sweep(Decay, {"death": [0.02, 0.2]}, size=10, until=60, replicates=3, seed=1, workers=1)
    for row in result.summary.to_dict("records"):
        lost = result.runs.loc[result.runs["death"] == row["death"], "extinction_time"].fillna(0)
        starts = [time + (60 - time) // 4 if time > 15 else 15 for time in lost]
        expected = np.mean([np.exp(-row["death"] * np.arange(start, 61)).mean() for start in starts])
        assert row["alive_mean_field"] == pytest.approx(expected, rel=1e-5) and row["alive_mean_field_long_run"] == 0
    assert len(set(starts)) > 1


@pytest.mark.parametrize("until", [0, 40])
def test_the_dashboard_compares_like_with_like(until):
    from mesa_ecology.dashboard.views.components import _table_html

    model = LatticeModel(Decay(), size=50, rng=1)
    for _ in range(until):
        model.step()
    html = _table_html(model, {"pair": preview(packed(Conditions.of(model), UserCode([Decay])), "pair", {})})
    if until:
        assert f"<td>{np.exp(-0.02 * np.arange(until // 4, until + 1)).mean():.4f} (" in html and "same rows" in html
    else:  # there is nothing to compare with yet
        assert "predicts for the long run" in html and "<td>0.0000" in html and "%" not in html


@pytest.mark.parametrize("kind", [PredatorPrey, Invasion])
def test_a_method_that_runs_out_of_time_says_how_to_get_more_in_any_thread(kind):
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(compare, ran(kind(rng=1), 5), time_budget=1e-9).result()
    assert report.simulated["mean"].notna().all()
    if kind is PredatorPrey:
        rows = report.table.set_index("method").loc[["mean_field", "pair", "correlation"]]
        assert rows["note"].str.contains("time_budget=").all() and rows["prey"].isna().all()
    else:  # the speed is a formula, but the wave takes time
        with pytest.warns(ModelWarning, match="time budget"):
            assert report.courses(np.arange(50)) == {}


def test_waiting_spends_no_budget_and_working_does():
    with time_limit(0.1):
        time.sleep(0.15)
        check_budget()
        with pytest.raises(OutOfTimeError), time_limit(math.inf):
            for _ in range(10**8):
                check_budget()
    check_budget()


@pytest.mark.parametrize("budget", [0, -1, math.nan, "long", True])
def test_a_bad_budget_is_refused_before_the_run(budget):
    with pytest.raises(InputError, match="time_budget must be"):
        run("contact", until=10**9, time_budget=budget)


def test_a_field_called_time_budget_wins(tmp_path, capsys):
    (tmp_path / "own.py").write_text(
        "from mesa_ecology.systems import *\n"
        "class Own(LatticeSystem):\n"
        "    states = ('empty', 'alive')\n"
        "    time_budget: float = 1.0\n"
        "    def events(self):\n"
        "        yield SiteEvent('death', 'alive', 'empty', self.time_budget)\n"
    )
    target = f"{tmp_path / 'own.py'}:Own"
    assert run(target, size=8, until=2, methods=[], time_budget=0).system.time_budget == 0
    flags = ["--size", "8", "--until", "2", "--methods", "none", "--time-budget", "0", "--out", str(tmp_path / "out")]
    assert main(["run", target, *flags]) == 0
    assert pd.read_csv(tmp_path / "out" / "series.csv")["alive"].nunique() == 1


def test_the_command_prints_what_it_knows_before_each_method(tmp_path, capsys, monkeypatch):
    printed, predict = [], comparison.predict
    monkeypatch.setattr(
        comparison, "predict", lambda *given: printed.append(capsys.readouterr().out) or predict(*given)
    )
    flags = ["--until", "20", "--methods", "mean_field,pair", "--time-budget", "1e-9", "--out", str(tmp_path)]
    assert main(["run", "contact", *flags]) == 0
    assert "Simulated, t = 5 to 20: occupied 0." in printed[0]
    assert "mean_field: ran out" in printed[1] and "--time-budget" in printed[1]


def test_a_heteroclinic_cycle_is_never_closest_and_an_uncertainty_is_shown():
    report = compare(ran(ContactProcess(rng=1), 40), [])
    mean = report.simulated["mean"]["occupied"]
    predictions = [
        Prediction("mean_field", False, mean={"occupied": mean}, behaviour="heteroclinic", windowed=True),
        Prediction("pair", False, mean={"occupied": 0.9}, behaviour="equilibrium", uncertainty={"occupied": 0.012}),
        Prediction("correlation", False, mean={"occupied": 0.99}, behaviour="equilibrium"),
    ]
    assert remarks(report.system, report.simulated, predictions)[0].startswith("Closest without fitting: pair,")
    assert readable_rows(report.system, report.simulated, predictions)[3][1].startswith("0.9000 ± 0.012")
    assert comparison.comparison_table(report.system, report.simulated, predictions)["occupied_uncertainty"][1] == 0.012


def test_a_rare_survivor_is_shown_and_its_name_stays_text():
    report = compare(ran(LatticeModel(OneSurvivor(), size=20, rng=1), 20), "mean_field")
    labels = [axes.get_ylabel() for axes in report.plot().axes]
    assert "<i>last" in labels and sum(label in OneSurvivor.states for label in labels) == 4
    html = report._repr_html_()
    assert "<th>&lt;i&gt;last</th>" in html and "<i>" not in html and "only in the full table: c, d, e" in html


def test_a_profile_says_when_only_the_front_is_followed():
    assert [("front_only" in scene_of(Invasion(front_only=only, rng=1)).title) for only in (True, False)] == [
        True,
        False,
    ]
