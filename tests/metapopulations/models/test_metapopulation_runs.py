"""Mistakes in a metapopulation's rules, changes to its places, and what a run among patches writes."""

import copy
import pickle
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from helpers import data

import mesa_ecology as me
from mesa_ecology import InputError, LocalEvent, MetapopulationModel, MetapopulationSystem, Move
from mesa_ecology.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::mesa_ecology.ComparisonWarning")
PONDS = pd.DataFrame({"name": ["Mill", "Ash", "Far"], "area": [2, 6, 1], "x": [0, 1, 5], "y": [0, 1, 0]})


class Arrivals(MetapopulationSystem):
    """Each place holds a Poisson number, whose mean is its area times its food."""

    states: ClassVar = ("newt",)
    environment: ClassVar = {"food": 1.0}
    pace: float = 2.0

    def events(self):
        yield LocalEvent("arrive", (), "newt", rate=lambda here: self.pace * here.layer["food"])
        yield LocalEvent("die", "newt", (), rate=self.pace)


def system_with(*events, **attributes):
    own = {"states": ("vole",), "start": {"vole": 1}, **attributes}
    annotations = dict.fromkeys(own, ClassVar)
    return type(
        "Own",
        (MetapopulationSystem,),
        {"__annotations__": annotations, "__module__": __name__, "events": lambda self: events, **own},
    )


def births(rate):
    return LocalEvent("breed", "vole", ("vole", "vole"), rate)


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (births(-1), "Event 'breed': the rate must be a finite number, at least 0; got -1"),
        (births(lambda here: 0.5 - here.density["vole"]), r"Event 'breed': its rate is -0.5 when here\['vole'\] is 5"),
        (births(lambda here: 1 / (here["vole"] - 5)), "Event 'breed': its rate is inf"),
        (births(lambda here: here["voles"]), "Event 'breed'.*Did you mean 'vole'"),
        (births(lambda here: here.layer["rain"]), "Event 'breed'.*Name each layer"),
        (births(lambda here: max(here["vole"], 1)), r"Event 'breed': here\['vole'\] varies.*np.maximum"),
        (LocalEvent("grow", "vole", "adult", 1), "Event 'grow': Unknown state 'adult'"),
        (Move("roam", "vole", 1, settles=2), "Event 'roam': its chance of settling is 2"),
        (Move("roam", "vole", 1, settles=lambda here: here["vole"]), "Event 'roam': its chance of settling is 5"),
        ("breed", "must yield LocalEvent or Move"),
    ],
)
def test_a_mistake_in_an_event_is_named_before_the_run(event, message):
    with pytest.raises(InputError, match=message):
        MetapopulationModel(system_with(event), patches=2, area=5)


@pytest.mark.parametrize(
    "rate",
    [lambda here: 1.1 - here.density["vole"], lambda here: 2.5 - here.time, lambda here: 0.01 / abs(2.5 - here.time)],
)
def test_a_rate_that_goes_wrong_in_mid_run_is_named(rate, engine):
    with pytest.raises(InputError, match="Event 'breed'"):
        MetapopulationModel(system_with(births(rate)), area=5, engine=engine, rng=1).run_for(200)


def test_with_one_per_patch_nobody_moves():
    with pytest.raises(InputError, match="Event 'roam': with one_per_patch"):
        MetapopulationModel(
            system_with(Move("roam", "vole", 1), states=("empty", "vole"), one_per_patch=True), patches=2
        )


@pytest.mark.slow
def test_a_population_that_explodes_stops_with_a_message_and_keeps_its_data(engine, tmp_path):
    with pytest.raises(InputError, match="vole"):
        me.run(system_with(births(0.5)), area=5, engine=engine, seed=1, out=tmp_path / "out")
    series = pd.read_csv(tmp_path / "out" / "series.csv")
    assert len(series) > 10 and series["vole"].is_monotonic_increasing


def test_a_cull_and_a_removal_touch_only_the_patches_that_they_name(engine, tmp_path):
    changes = [{"time": 1, "remove": {"newt": 1}, "in_patches": "Ash"}, {"time": 2, "remove_patches": ["Mill"]}]
    report = me.run(
        Arrivals, patches=PONDS, pace=0, changes=changes, until=3, engine=engine, methods=["ode"], out=tmp_path
    )
    assert report.series["newt"].tolist() == pytest.approx([1, 3 / 9, 1 / 7, 1 / 7])
    assert report.series["occupied_newt"].tolist() == pytest.approx([1, 2 / 3, 1 / 2, 1 / 2])
    assert report.table["newt"][0] == pytest.approx(1 / 7)
    assert me.run(tmp_path / "run.json", system=Arrivals).series.equals(report.series)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"remove_patches": "Mil"}, "at time 1: remove_patches: Unknown patch 'Mil'"),
        ({"in_patches": "Mill"}, "give remove too"),
        ({"states": [1, 2]}, r"needs the shape \(3, 1\)"),
        ({"habitat": [1, 0]}, r"in the shape \(3,\)"),
        ({"area": 3}, "area cannot be changed"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_before_the_run(change, message):
    with pytest.raises(InputError, match=message):
        me.run(Arrivals, patches=PONDS, changes=[{"time": 1, **change}])


def test_changed_ground_goes_on_exactly_in_copies_and_checkpoints(engine, tmp_path):
    model = MetapopulationModel(Arrivals, patches=PONDS, engine=engine, rng=1)
    model.run_for(2)
    model.change(remove_patches="Mill", layers={"food": [1, 5, 0]})
    model.run_for(2)
    me.save_checkpoint(model, tmp_path / "ponds.npz")
    twins = (
        copy.deepcopy(model),
        pickle.loads(pickle.dumps(model)),
        me.load_checkpoint(tmp_path / "ponds.npz", system=Arrivals),
    )
    for one in (model, *twins):
        one.run_for(6)
    assert all(data(twin).equals(data(model)) for twin in twins)
    assert me.compare(twins[2], ["ode"]).table["newt_long_run"][0] == pytest.approx(30 / 7)
    assert model.by_place().index.tolist() == ["Ash", "Far"] and model.by_place().loc["Far", "newt"] == 0


def test_a_change_that_fails_changes_nothing(engine):
    model = MetapopulationModel(Arrivals, patches=PONDS, engine=engine, rng=1)
    twin = copy.deepcopy(model)
    with pytest.raises(InputError, match="Event 'arrive': its rate is -2"):
        model.change(remove_patches="Mill", layers={"food": -1})
    for one in (model, twin):
        one.run_for(3)
    assert data(model).equals(data(twin))


def test_a_users_file_on_real_patches_writes_each_patchs_occupancy_and_mean_count(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PONDS.assign(food=[1, 0.5, 0.25]).to_csv("ponds.csv", index=False)
    (tmp_path / "mine.py").write_text(f"import {__name__}\n\nArrivals = {__name__}.Arrivals\n")
    words = "run mine.py --patches ponds.csv --until 2000 --seed 1 --engine fast --methods ode --out out"
    assert main(words.split()) == 0
    written, means = pd.read_csv("out/patches.csv", index_col="patch"), np.array([2, 3, 0.25])
    assert written.index.tolist() == ["Mill", "Ash", "Far"] and written["x"].tolist() == [0, 1, 5]
    error = np.sqrt(1.32 / 1500)  # for a variance of 1: rows one unit apart correlate by exp(-2)
    assert (abs(written["mean_newt"] - means) < 4 * error * np.sqrt(means)).all()
    assert written["occupancy_newt"].tolist() == pytest.approx(1 - np.exp(-means), abs=4 * error / 2)


@pytest.mark.slow
def test_a_run_on_a_raster_writes_its_counts_where_the_map_lies(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    (tmp_path / "food.asc").write_text("ncols 2\nnrows 1\nxllcorner 50\nyllcorner 0\ncellsize 20\n0 2\n")
    report = me.run(
        Arrivals, layers={"food": tmp_path / "food.asc"}, until=40, seed=1, methods=[], out=tmp_path / "out"
    )
    with (
        rasterio.open(tmp_path / "out" / "mean_counts.tif") as means,
        rasterio.open(tmp_path / "out" / "last_state.tif") as last,
    ):
        assert means.bounds.left == 50 and means.read(1)[0].tolist() == pytest.approx([0, 800], abs=4 * 6)
        assert last.read(1).tolist() == report.last_state[..., 0].tolist()


@pytest.mark.slow
def test_a_sweep_can_remove_each_patch_in_turn_and_vary_whole_tables(tmp_path):
    table, settings = (
        PONDS.assign(area=[2000, 6000, 1000], food=[1, 2, 0]),
        {"until": 40, "seed": 1, "workers": 1, "methods": ["ode"]},
    )
    found = me.sweep(
        Arrivals, {"remove_patches": table["name"]}, patches=table, out=tmp_path / "out", **settings
    ).summary
    assert found["newt_ode_long_run"].tolist() == pytest.approx([12 / 7, 2 / 3, 14 / 8])
    assert found["newt"].tolist() == pytest.approx([12 / 7, 2 / 3, 14 / 8], rel=0.02)
    table.to_csv(tmp_path / "all.csv")
    table[:1].to_csv(tmp_path / "one.csv")
    found = me.sweep(Arrivals, {"patches": [tmp_path / "all.csv", tmp_path / "one.csv"]}, **settings).summary
    assert found.set_index("patches")["newt_ode_long_run"].to_dict() == pytest.approx({"all.csv": 14 / 9, "one.csv": 1})
