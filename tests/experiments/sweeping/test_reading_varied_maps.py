"""Sweeps and reruns in which maps, and the ways of reading them, meet."""

import json
from typing import ClassVar

import numpy as np
import pytest

from mesa_ecology import InputError, LatticeModel, LatticeSystem, ModelWarning, SiteEvent, run, sweep

QUICK = {"until": 4, "seed": 1, "methods": [], "progress": False}
COVER = {"habitat": "cover.asc", "habitable": [3, 4]}


class Wet(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    environment: ClassVar = {"rain": 0.5}

    def events(self):
        yield SiteEvent("grow", "empty", "plant", lambda near: near.layer["rain"])
        yield SiteEvent("die", "plant", "empty", 1)


def seen(model):
    return model.habitable_sites + model.layers["rain"].mean() / 10


def swept(vary=None, **keywords):
    return sweep(Wet, vary, workers=1, model_reporters={"seen": seen}, **QUICK, **keywords).runs


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    maps = {name: rng.integers(2, 5, (8, 12)) for name in ("cover", "later", "far", "wet", "dry")}
    maps |= {name: rng.integers(2, size=(8, 12)) for name in ("start", "other")} | {"twin": maps["cover"]}
    for name, values in maps.items():
        header = f"ncols 12\nnrows 8\nxllcorner {9000 * (name == 'far')}\nyllcorner 0\ncellsize 25"
        np.savetxt(f"{name}.asc", values, "%d", header=header, comments="")


@pytest.mark.parametrize("coarsen", [1, 2])
@pytest.mark.parametrize(
    ("name", "values", "fixed"),
    [
        ("layers[rain]", ["wet.asc", "dry.asc", 0.3], COVER),
        ("layers[rain]", [0.3, "dry.asc"], COVER),
        ("layers[rain]", ["wet.asc", "dry.asc"], {}),
        ("initial", ["start.asc", "other.asc", {"plant": 0.1}], COVER),
        ("habitat", ["cover.asc", "later.asc"], {"habitable": [3, 4], "layers": {"rain": "wet.asc"}}),
    ],
)
def test_a_varied_map_is_read_as_a_single_run_reads_it(name, values, fixed, coarsen):
    expected = [seen(LatticeModel(Wet, coarsen=coarsen, **fixed, **{name: value})) for value in values]
    assert swept({name: values}, coarsen=coarsen, **fixed)["seen"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("values", [["wet.asc", "far.asc"], ["far.asc", "wet.asc"]])
def test_every_varied_map_must_lie_on_the_fixed_ones(values):
    with pytest.raises(InputError, match=r"x 9000 to 9300.*x 0 to 300"):
        swept({"layers[rain]": values}, **COVER)


def test_files_that_read_alike_share_both_names():
    with pytest.warns(ModelWarning, match="count as one"):
        runs = swept({"habitat": ["cover.asc", "twin.asc"]}, habitable=3)
    assert runs["habitat"].tolist() == ["cover.asc = twin.asc"]


def test_a_table_of_points_may_list_classes(tmp_path):
    (tmp_path / "points.csv").write_text('habitable,destroyed\n"3,4",0\n2,0\n')
    assert swept(points="points.csv", habitat="cover.asc")["seen"].astype(int).sum() == 8 * 12


@pytest.mark.parametrize(
    ("vary", "fixed"), [({"coarsen": [1, 2]}, COVER), ({"habitable": [3, 4]}, {"habitat": "cover.asc"})]
)
def test_later_maps_cannot_follow_a_way_of_reading_that_varies(vary, fixed):
    with pytest.raises(InputError, match="cannot vary"):
        swept(vary, changes=[{"time": 2, "habitat": "later.asc"}], **fixed)


def test_a_later_map_of_states_leaves_destroyed_sites_destroyed():
    plain, changed = (
        run(Wet, changes=changes, **COVER, **QUICK) for changes in ([], [{"time": 2, "states": "start.asc"}])
    )
    assert (plain.last_state < 0).any() and np.array_equal(plain.last_state < 0, changed.last_state < 0)


def test_a_record_is_coarsened_anew_from_the_original_files():
    run(Wet, coarsen=2, layers={"rain": "wet.asc"}, out="first", **COVER, **QUICK)
    for factor in (1, 2, 4):
        again = run("first/run.json", system=Wet, coarsen=factor, layers={"rain": "wet.asc"}, **COVER)
        assert again.last_state.shape == (8 // factor, 12 // factor)
    with pytest.raises(InputError, match=r"layers\[rain\] only as coarsened by 2"):
        run("first/run.json", system=Wet, coarsen=1, **COVER)


def test_a_sweep_whose_record_has_no_place_is_extended_by_the_same_call(tmp_path):
    swept({"destroyed": [0]}, habitat="start.asc", out="old")
    record = json.loads((tmp_path / "old" / "run.json").read_text())
    assert record["parameters"].pop("georeference")
    (tmp_path / "old" / "run.json").write_text(json.dumps(record))
    assert len(swept({"destroyed": [0, 0.1]}, habitat="start.asc", out="old")) == 2


def test_a_sweeps_record_is_not_coarsened_twice():
    files, again = (
        {"habitat": ["cover.asc", "later.asc"]},
        {"system": Wet, "workers": 1, "model_reporters": {"seen": seen}},
    )
    first = swept(files, habitable=[3, 4], coarsen=2, out="first")["seen"]
    assert sweep("first/run.json", coarsen=2, **again).runs["seen"].equals(first)
    for said in ({}, {"coarsen": 2}):
        assert sweep("first/run.json", files, habitable=[3, 4], **said, **again).runs["seen"].equals(first)
    with pytest.raises(InputError, match="habitat only as coarsened by 2"):
        sweep("first/run.json", coarsen=4, **again)


def test_a_later_map_is_coarsened_as_the_varied_ones_are():
    changes = [{"time": 0, "habitat": "later.asc", "habitable": [3, 4]}]
    found = swept({"layers[rain]": ["wet.asc", "dry.asc"]}, coarsen=2, changes=changes, transient=1)
    assert set(found["seen"].astype(int)) == {
        LatticeModel(Wet, habitat="later.asc", habitable=[3, 4], coarsen=2).habitable_sites
    }
