"""`viability` against closed forms, and against single runs with the same seeds."""

import json
import signal
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import SAMPLES, data, ran
from matplotlib.figure import Figure
from scipy import linalg, stats

import mesa_ecology as me
from mesa_ecology import ContactProcess, InputError, LocalEvent, MetapopulationModel, ModelWarning, Viability, viability
from mesa_ecology.cli import main
from mesa_ecology.experiments.workers import batches, pool

QUICK = {"seed": 1, "workers": 1}


class Logistic(me.MetapopulationSystem):
    states: ClassVar = ("vole",)
    birth: float = 0.0
    death: float = 0.25
    crowding: float = 0.0

    def events(self):
        yield LocalEvent("breed", "vole", ("vole", "vole"), self.birth)
        yield LocalEvent("die", "vole", (), lambda here: self.death + self.crowding * here["vole"])


class Unchanging(me.MetapopulationSystem):
    states: ClassVar = ("young", "old")
    start: ClassVar = {"young": 0.1, "old": 0.2}

    def events(self):
        yield LocalEvent("age", "young", "old", 0.5)


def voles(count, **keywords):
    return {"area": 1, "initial": {"vole": count}, **QUICK, **keywords}


def assert_agrees(found, exact, times):
    """Within four standard errors, at each of some times."""
    exact = np.asarray(exact)
    errors = np.sqrt(exact * (1 - exact) / len(found.runs))
    np.testing.assert_array_less(np.abs(found.table["risk"][times] - exact), 4 * errors + 1e-12)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(Viability, "plot", lambda _: Figure((1, 1)))


def test_a_pure_death_process_is_at_a_floor_as_often_as_the_binomial_law_says():
    found = viability(Logistic, floor=2, until=10, replicates=2000, **voles(6))
    times = np.arange(11)
    assert found.table["time"].tolist() == times.tolist()
    assert_agrees(found, stats.binom.cdf(2, 6, np.exp(-0.25 * times)), times)


@pytest.mark.slow
def test_a_logistic_population_follows_its_master_equation_from_census_to_census():
    """A run that has recovered still counts, and a dip between two whole times does not."""
    counts = np.arange(60)
    rates = np.diag(1.0 * counts[:-1], 1) + np.diag((counts * (0.25 + 0.1 * counts))[1:], -1)
    step = linalg.expm(rates - np.diag(rates.sum(axis=1)))[4:, 4:]
    times = [1, 3, 10, 20]
    exact = [1 - np.linalg.matrix_power(step, time)[8 - 4].sum() for time in times]
    assert_agrees(
        viability(Logistic, floor=3, until=20, replicates=5000, **voles(8, birth=1, crowding=0.1)), exact, times
    )


def test_the_interval_is_that_of_clopper_and_pearson():
    found = viability(Logistic, until=30, replicates=40, **voles(2))
    assert found.table["risk"].iloc[[0, -1]].tolist() == [0, 1]
    for row in found.table.drop_duplicates("risk").itertuples():
        assert (row.low, row.high) == pytest.approx(stats.binomtest(round(40 * row.risk), 40).proportion_ci())


def test_changes_are_made_in_every_run():
    changes = [{"time": 2, "remove": {"vole": 0.5}}, {"time": 2, "death": 1}]
    found = viability(Logistic, until=3, replicates=150, changes=changes, **voles(3, death=0))
    assert_agrees(found, [0, 0.5**3, (1 - 0.5 / np.e) ** 3], [1, 2, 3])


def test_a_population_that_is_restocked_has_still_been_lost():
    changes = [{"time": 2, "states": [0]}, {"time": 3, "states": [5]}]
    assert viability(Logistic, until=5, replicates=2, changes=changes, **voles(3, death=0)).passage_times.tolist() == [
        2,
        2,
    ]
    changes = [{"time": 1, "states": [5]}]
    assert viability(Logistic, until=5, replicates=1, changes=changes, **voles(1, death=50)).passage_times == [1]


def test_time_zero_is_read_after_its_changes():
    founded = viability(Logistic, until=2, replicates=2, changes=[{"time": 0, "states": [4]}], **voles(0, death=0))
    assert np.isnan(founded.passage_times).all() and not founded.warnings
    with pytest.warns(ModelWarning, match="floor of 50 at time 0.*starts at 4 "):
        assert viability(Logistic, floor=50, until=2, replicates=2, **voles(4)).table["risk"].tolist() == [1, 1, 1]


def test_columns_are_summed_once_each_and_rounding_does_not_lift_them_off_the_floor():
    settings = {"until": 9, "replicates": 3, "area": 10, **QUICK}
    assert viability(Unchanging, ["young", "old"], floor=0.29, **settings).table["risk"].max() == 0
    with pytest.warns(ModelWarning, match="at time 0"):
        found = viability(Unchanging, ["young", "old", "old"], floor=0.3, **settings)
    assert found.passage_times.tolist() == [0, 0, 0] and "'young + old' has fallen to 0.3 or below" in str(found)


class Harvested(ContactProcess):
    def step(self):
        super().step()
        self.states = self.states * (self.rng.random(self.shape) < 0.9)


KINDS = {
    "lattice": (ContactProcess, "occupied", 0.2, {"size": 20}),
    "map": (ContactProcess, "occupied", 0.2, {"initial": np.arange(20) % 2}),
    "subclass": (Harvested, "occupied", 0.2, {"size": 20}),
    "agents": (ContactProcess, "occupied", 0.2, {"size": 12, "engine": "agents"}),
    "patches": (me.PatchMigration, "patch_1", 0.1, {"cells": 20, "initial": 0.2}),
    "competition": (me.PatchCompetition, "species_1", 0.05, {"patches": 20}),
    "stages": (me.StageStructured, "adults", 0, {"area": 20, "initial": (0.5, 0.2)}),
    "invasion": (me.Invasion, "population", 1, {"capacity": 2, "growth": 0.1}),
    "occupancy": (me.QuasiCycles, "occupied_predator", 0.5, {"patches": 2, "area": 10}),
}


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[] if kind == "stages" else pytest.mark.slow) for kind in KINDS]
)
def test_each_replicate_is_the_single_run_with_its_seed(kind):
    target, column, floor, keywords = KINDS[kind]
    found = viability(target, column, floor=floor, until=20, replicates=12, **keywords, **QUICK)
    by_hand = []
    for seed in found.runs["seed"]:
        given = {"engine": "fast", "rng": seed} | keywords
        model = MetapopulationModel(target, **given) if target is me.QuasiCycles else target(**given)
        rows = data(ran(model, 20))
        by_hand.append(rows["time"][rows[column] <= floor].min())
    np.testing.assert_array_equal(found.passage_times, by_hand)
    assert found.runs["time"].nunique() > 1


def test_every_step_is_read_whatever_the_model_collects():
    settings = voles(6, birth=1, crowding=0.1, floor=3, until=12, replicates=20)
    with pytest.warns(ModelWarning, match="collect_every only slows"):
        sparse = viability(Logistic, collect_every=5, **settings)
    assert sparse.runs.equals(viability(Logistic, **settings).runs) and (sparse.passage_times % 5 > 0).any()


def test_runs_that_stop_widen_the_interval():
    class Stopping(MetapopulationModel):
        def __init__(self, **keywords):
            super().__init__(Logistic, **keywords)

        def step(self):
            super().step()
            self.running = self.steps < 3

    with pytest.warns(ModelWarning, match="set running to False above the floor, first at time 3"):
        found = viability(Stopping, until=6, replicates=20, **voles(1))
    table, whole = found.table, viability(Logistic, until=6, replicates=20, **voles(1)).table
    assert table[:4].equals(whole[:4]) and "is at least" in found.headline
    assert (table["risk"][4:] == whole["risk"][3]).all() and (table["high"][4:] == 1).all()


def test_the_engine_is_the_fast_one_unless_agents_are_asked_for():
    class Seedling(me.Plant):
        pass

    class WithAgents(ContactProcess):
        def __init__(self, engine="agents", **keywords):
            super().__init__(engine=engine, **keywords)

    settings = {"until": 1, "replicates": 1, "size": 10, **QUICK}
    assert viability("contact", **settings).engine == "fast"
    assert viability("contact", agent_classes=[Seedling], **settings).engine == "agents"
    assert viability(WithAgents, **settings).engine == "agents"
    assert ContactProcess(size=10).engine == "agents"


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Name the population.*young, old"),
        ({"population": "yung"}, "Did you mean 'young'"),
        ({"population": []}, "a name, or a list of names"),
        ({"population": "old", "floor": -1}, "floor"),
        ({"population": "old", "floor": np.nan}, "floor"),
        ({"population": "old", "replicates": 0}, "replicates"),
        ({"population": "old", "replicates": 10**13}, "replicates would need"),
        ({"population": "old", "until": 10**13}, "smaller until"),
        ({"population": "old", "workers": 0}, "workers"),
        ({"population": "old", "model_reporters": {"n": len}}, "would ignore model_reporters"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(keywords, message, tmp_path):
    with pytest.raises(InputError, match=message):
        viability(Unchanging, out=tmp_path / "out", **keywords)
    assert not (tmp_path / "out").exists()


def test_a_column_that_loses_its_value_is_refused():
    with pytest.raises(InputError, match="isolated_predator has no value at time"):
        viability("predator-prey", "isolated_predator", size=8, initial={"prey": 0.5}, until=3, replicates=1, **QUICK)


def test_a_field_called_floor_is_the_users_and_that_is_said():
    class Floored(Logistic):
        floor: float = 0.0

    with pytest.warns(ModelWarning, match="goes to the model, and viability uses 0"):
        assert viability(Floored, floor=9, until=1, replicates=1, **voles(5, death=0)).table["risk"].max() == 0


def test_short_work_starts_no_process(monkeypatch):
    monkeypatch.setattr(pool, "local_executor", None)
    assert len(viability(Logistic, until=5, replicates=30, **voles(3, workers=2)).runs) == 30


@pytest.mark.slow
def test_workers_and_further_replicates_change_no_run(monkeypatch):
    started, start = [], pool.local_executor
    monkeypatch.setattr(pool, "local_executor", lambda workers: started.append(workers) or start(workers))
    alone = viability(Logistic, until=9, replicates=90, **voles(3))
    monkeypatch.setattr(batches, "STARTUP_SECONDS", 0)
    shared = viability(Logistic, until=9, replicates=60, **voles(3, workers=2))
    assert started == [2] and shared.runs.equals(alone.runs[:60])


def test_ctrl_c_stops_the_runs_and_writes_nothing(tmp_path):
    class Interrupted(ContactProcess):
        def step(self):
            super().step()
            signal.raise_signal(signal.SIGINT) if self.steps == 1 else None

    with pytest.raises(KeyboardInterrupt):
        viability(Interrupted, size=10, until=2, replicates=5, out=tmp_path / "out", **QUICK)
    assert not (tmp_path / "out").exists()


def test_the_figure_shows_the_table():
    found = viability(Logistic, until=10, replicates=30, **voles(2))
    axes = found.plot().axes[0]
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), found.table[["time", "risk"]])
    assert set(axes.collections[0].get_paths()[0].vertices[:, 1]) == {*found.table["low"], *found.table["high"]}


def test_the_command_writes_a_record_that_repeats_it(tmp_path, capsys, no_figures):
    first, again = tmp_path / "first", tmp_path / "again"
    words = "viability quasi-cycles --population prey,predator --floor 0.5 --area 20 --until 9 --replicates 25"
    assert main([*words.split(), "--out", str(first)]) == 0
    assert "The chance that 'prey + predator' has fallen to 0.5 or below by time 9" in capsys.readouterr().out
    assert {path.name for path in first.iterdir()} == {"viability.csv", "runs.csv", "viability.png", "run.json"}
    assert main(["viability", str(first / "run.json"), "--out", str(again)]) == 0
    for name in ("viability.csv", "runs.csv", "run.json"):
        assert (again / name).read_text() == (first / name).read_text()
    assert len(pd.read_csv(first / "runs.csv")) == json.loads((first / "run.json").read_text())["replicates"] == 25


@pytest.mark.slow
def test_a_stored_record_gives_its_table_again():
    folder = SAMPLES / "measurement-2" / "viability"
    pd.testing.assert_frame_equal(
        viability(folder / "run.json", workers=1).table, pd.read_csv(folder / "viability.csv")
    )
