"""One run along a parameter and back."""

import copy
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import data, ran

from mesa_ecology import ContactProcess, LatticeSystem, Rate, SiteEvent, hysteresis, parameter
from mesa_ecology.cli import main
from mesa_ecology.experiments.hysteresis_loops.ramp import stay_apart
from mesa_ecology.models.core.copies import Snapshot

QUICK = {"points": 3, "dwell": 40, "seed": 1, "methods": []}


class Allee(LatticeSystem):
    """Well mixed: dp/dt = (inflow + birth p²)(1 − p) − p, whose folds are known."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    start: ClassVar[dict[str, float]] = {"plant": 0.9}
    environment: ClassVar[dict[str, float]] = {"rain": 1.0}
    birth: Rate = parameter(5.0, "birth rate")
    inflow: Rate = parameter(0.0, "immigration")

    def events(self):
        def grow(near):
            return self.inflow + self.birth * near.layer["rain"] * near.overall["plant"] ** 2

        yield SiteEvent("grow", "empty", "plant", rate=grow)
        yield SiteEvent("die", "plant", "empty", rate=1)


def test_a_loop_begins_at_the_fold_and_follows_the_upper_root():
    found = hysteresis(Allee, "birth", (3, 7), size=40, **QUICK)
    assert found.loops == [(5, 7)]  # the fold is at 4, and 1% is below the unstable root throughout
    table = found.table
    assert list(table.direction) == ["down"] * 3 + ["up"] * 3
    assert list(table.newcomers) == [0, 0, 0, 16, 16, 16]
    assert abs(table.plant[1] - (1 + np.sqrt(1 - 4 / 5)) / 2) < 4 * table.plant_se[1] < 0.05
    assert "given 16 newcomers" in str(found) and "beyond the range" in str(found)


def test_a_loop_between_two_living_states_needs_no_newcomers():
    # With this inflow the folds are at births of 3.84 and 9.09.
    found = hysteresis(Allee, "birth", (2, 10), inflow=0.03, size=60, **QUICK | {"dwell": 80})
    assert found.verdicts[6] == "loop" and found.verdicts[2] == "same"
    assert not found.table.newcomers.any()


def test_forest_gaps_have_a_loop_above_the_invasion_threshold():
    found = hysteresis("forest-gaps", "windthrow", (0.16, 0.24), points=5, size=70, seed=1, methods=[])
    assert found.loops == [(0.2, 0.2)]  # a rare tree spreads below recruitment − death = 0.19
    assert found.table.direction[0] == "up" and found.table.tree.iloc[-1] > 0.1


@pytest.mark.slow
def test_drylands_have_a_loop_where_seeds_go_far():
    found = hysteresis("drylands", "establishment", (0.2, 0.8), far_seeds=0.5, points=7, size=50, seed=1, methods=[])
    assert found.loops and found.verdicts[0.2] != "loop"


def contact_verdicts(interval, seeds, **options):
    """Whether one run's paths part is chance (one run in twelve has no lag), so the runs are pooled."""
    runs = [hysteresis("contact", "birth", interval, engine="fast", seed=seed, methods=[], **options) for seed in seeds]
    return {verdict for found in runs for verdict in found.verdicts.values()}


@pytest.mark.slow
@pytest.mark.parametrize(("lattice", "size", "interval"), [("ring", 300, (3, 3.6)), ("square", 40, (1.5, 1.8))])
def test_the_contact_process_lags_at_its_threshold_but_has_no_loop(lattice, size, interval):
    verdicts = contact_verdicts(interval, range(12), lattice=lattice, size=size, dwell=100)
    assert "lag" in verdicts and "loop" not in verdicts


def test_the_contact_process_has_no_loop():
    verdicts = contact_verdicts((1.25, 2.05), range(4), lattice="square", size=40, points=9, dwell=40)
    assert "lag" in verdicts and "loop" not in verdicts


def test_a_gap_that_shrinks_or_wanders_is_no_loop():
    time = np.arange(1.0, 2001)
    assert not stay_apart(time**-0.45, 0 * time, failed=10_000)
    assert not stay_apart(0.5 + time * 1e-6, 0.1 + time * 1e-6, failed=0)
    assert not stay_apart(0.3 + 0 * time, 0 * time, failed=10)
    assert stay_apart(0.3 + 0 * time, 0 * time, failed=100)


@pytest.mark.parametrize(
    ("model", "name", "interval", "keywords"),
    [
        ("contact", "birth", (0, 8), {"size": 30, "engine": "agents"}),
        ("contact", "birth", (0, 8), {"size": 12, "lattice": "hex", "destroyed": 0.2, "engine": "fast"}),
        ("forest-gaps", "death", (0.01, 0.7), {"size": 30, "updating": "synchronous"}),
        ("patches", "death", (0.1, 3), {}),
        ("competition", "extinction", (0.01, 5), {}),
        (Allee, "layers[rain]", (0, 2), {"size": 30}),
    ],
)
def test_each_kind_of_model_collapses_and_gets_newcomers(model, name, interval, keywords):
    found = hysteresis(model, name, interval, **QUICK, **keywords)
    total = found.table[list(found.columns)].sum(axis=1)
    assert total[0] > 0 == total[2] and found.table.newcomers[3] > 0


@pytest.mark.slow
def test_the_branches_see_the_runs_layers_and_a_slow_method_gets_a_note():
    options = QUICK | {"methods": ["mean_field"], "size": 30, "layers": {"rain": 2}}
    found = hysteresis(Allee, "birth", (1, 3), **options)
    (fold,) = found.branches["mean_field"].attrs["bifurcations"]
    assert fold["value"] == pytest.approx(2, abs=1e-3)
    assert "extinct, so given newcomers" in [text.get_text() for text in found.plot().legends[0].get_texts()]
    assert "ran out of its time budget" in str(hysteresis(Allee, "birth", (1, 3), time_budget=1e-9, **options))


@pytest.mark.slow
def test_a_users_field_wins_over_an_option():
    class Dwelling(Allee):
        points: Rate = parameter(1.0, "a further death rate")

        def events(self):
            yield from super().events()
            yield SiteEvent("leave", "plant", "empty", rate=self.points)

    found = hysteresis(Dwelling, "birth", (5, 7), size=30, **QUICK)
    assert len(found.table) == 42 and "dies out at both ends" in found.headline


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        (("invasion", "growth", (1, 2)), {}, "fixed number of sites"),
        (("contact", "destroyed", (0, 0.5)), {}, "Use sweep"),
        (("contact", "birth", (2, 1)), {}, "low < high"),
        (("contact", "birth", (-1, 1)), {}, "birth"),
        (("contact", "brith", (1, 2)), {}, "birth"),
        (("contact", "birth", (1, 2)), {"birth": 3}, "both varied and given"),
        (("contact", "birth", (1, 2)), {"population": "tree"}, "occupied"),
        (("contact", "birth", (1, 2)), {"dwell": 5}, "dwell"),
        (("contact", "birth", (1, 2)), {"dwell": 10**12}, "shorter dwell"),
        (("contact", "birth", (1, 2)), {"time_budget": "long"}, "time_budget must be"),
        (("contact", "birth", (1, 2)), {"size": 2 * 10**7, "points": 9000, "dwell": 40}, "A copy of the model"),
        (("contact",), {}, "Name a parameter"),
    ],
)
def test_bad_input_is_named(arguments, keywords, words):
    with pytest.raises(ValueError, match=words):
        hysteresis(*arguments, **keywords)


def test_the_command_repeats_from_its_record(tmp_path, capsys):
    flags = "--vary birth=1:6 --points 3 --dwell 40 --size 600 --methods none --out"
    assert main(["hysteresis", "contact", *flags.split(), str(tmp_path / "a")]) == 0
    assert "newcomers" in capsys.readouterr().out
    assert main(["hysteresis", str(tmp_path / "a" / "run.json"), "--out", str(tmp_path / "b")]) == 0
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / name / "hysteresis.csv") for name in "ab"))
    assert main(["hysteresis", "contact", *flags.split(), str(tmp_path / "a")]) == 2


class Annual(LatticeSystem):
    """Independent sites, whose yearly mean is 1 − 1 / √((1 + rain)² − (0.8 rain)²) if the year is long."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant")
    rain: float = 1.0

    def events(self):
        yield SiteEvent("root", "empty", "plant", lambda near: self.rain * (1 + 0.8 * np.sin(np.pi * near.time / 35)))
        yield SiteEvent("die", "plant", "empty", rate=1)


@pytest.mark.slow
def test_each_mean_spans_whole_seasons():
    found = hysteresis(Annual, "rain", (1, 2), size=30, **QUICK)
    rain, table = found.table["rain"], found.table
    assert found.dwell == 4 * 70 and "whole seasons" in str(found) and (table["plant_se"] < 0.004).all()
    np.testing.assert_allclose(table["plant"], 1 - ((1 + rain) ** 2 - (0.8 * rain) ** 2) ** -0.5, atol=0.008)


def test_a_rate_that_fades_with_time_makes_no_loop():
    class Fading(LatticeSystem):
        states: ClassVar[tuple[str, ...]] = ("empty", "plant")
        rain: float = 1.0

        def events(self):
            yield SiteEvent("root", "empty", "plant", lambda near: self.rain * np.exp(-near.time / 1e5))
            yield SiteEvent("die", "plant", "empty", rate=1)

    with pytest.warns(UserWarning, match="never repeat"):
        assert not hysteresis(Fading, "rain", (1, 2), size=30, **QUICK).loops


def test_a_snapshot_goes_on_as_a_whole_copy_does_and_holds_no_past_until_then(engine):
    model = ran(ContactProcess(size=40, engine=engine, rng=1), 30)
    snapshot, whole = Snapshot(model), copy.deepcopy(model)
    model.states = 0 * model.states  # which collects the last row again
    ran(model, 5)
    assert len(data(snapshot._model)) == 1
    twin = snapshot.restored()
    assert data(ran(twin, 5)).equals(data(ran(whole, 5))) and twin.changes.empty
