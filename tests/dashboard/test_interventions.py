"""Changing a running model, uploads and links, at the desk."""

import io
from concurrent.futures import Future
from pathlib import Path

import numpy as np
import pytest
from helpers import data, ran
from PIL import Image

from mesa_ecology import compare
from mesa_ecology.dashboard.inputs.limits import adjustable
from mesa_ecology.dashboard.page.pages import PAGES
from mesa_ecology.dashboard.page.session import PageState, Session
from mesa_ecology.dashboard.views import charts
from mesa_ecology.dashboard.views.answers import data_with_curves, with_earlier_courses
from mesa_ecology.experiments.comparing.conditions import Conditions
from mesa_ecology.experiments.comparing.previews import preview
from mesa_ecology.experiments.storage.user_code import UserCode
from mesa_ecology.experiments.workers import background
from mesa_ecology.experiments.workers.packing import packed
from mesa_ecology.models import PredatorPrey

PAGE = {page.target: page for page in PAGES}
HABITAT = (np.arange(20 * 30).reshape(20, 30) % 7 > 0).astype(np.uint8)


@pytest.fixture
def desk():
    desk = PageState(PAGE["predator-prey"])
    desk.change("size", 30)
    return desk


def repeated(script):
    names = {}
    exec(script.partition("report =")[0], names)
    return names["model"]


def file_of(suffix, sites):
    file = io.BytesIO()
    if suffix == ".png":
        Image.fromarray(sites * 255).save(file, "PNG")
    elif suffix == ".npy":
        np.save(file, sites)
    elif suffix == ".tif":
        rasterio = pytest.importorskip("rasterio")
        shape = {"height": sites.shape[0], "width": sites.shape[1], "count": 1, "dtype": "uint8"}
        with rasterio.open(file, "w", "GTiff", transform=rasterio.Affine(2, 0, 0, 0, -2, 9), **shape) as raster:
            raster.write(sites, 1)
    else:
        header = f"ncols {sites.shape[1]}\nnrows {sites.shape[0]}\nxllcorner 0\nyllcorner 0\ncellsize 1"
        options = {"header": header, "comments": ""} if suffix == ".asc" else {"delimiter": ","}
        np.savetxt(file, sites, "%d", **options)
    return file.getvalue()


def test_a_rate_changes_the_running_model_and_a_size_starts_again(desk):
    model, expected = ran(desk.model, 5), ran(PredatorPrey(size=30, rng=1, engine="fast"), 5)
    desk.change("prey_birth", "0.1")
    expected.change(prey_birth=0.1)
    model.run_for(5), expected.run_for(5)
    assert desk.model is model and data(model).equals(data(expected)) and model.setup.threads == 1
    assert "prey_birth = 0.1" in "".join(draw() for draw in charts.time_charts(model, {}).panels[0].still)
    desk.change("size", 20)
    assert desk.model.steps == 0 and desk.model.system.prey_birth == 0.1
    shown = charts.time_charts(desk.model, {})
    panel = shown.panels[0]
    grey = panel.frame.line(range(11), data(model)[panel.frame.up], charts.LAST_RUN, 1.3)
    assert "last run" in shown.keys and panel.still[0]() == grey


@pytest.mark.parametrize("target", ["patches", "competition", "invasion", "stages", "contact"])
def test_each_control_restarts_only_if_it_says_so_and_the_script_and_link_follow(target):
    desk = PageState(PAGE[target])
    fields = adjustable(desk.page.source)
    assert not fields.keys() & {"threads", "coarsen", "habitable", "column", "collect_every"}
    for name in sorted(fields, key=desk.restarts, reverse=True):
        model = desk.model
        model.run_for(1)
        value = (vars(model.setup) | vars(model.system))[name]
        desk.change(name, value * 0.9 if isinstance(value, float) else value)
        assert not desk.problem and (desk.model is not model) == desk.restarts(name), name
    desk.model.run_for(2)
    assert data(repeated(desk.script([]))).equals(data(desk.model))
    other = PageState(desk.page)
    other.open_link(desk.link)
    assert not other.problem and other.model.parameters == desk.model.parameters


def test_the_script_repeats_an_upload_painting_and_changes(desk):
    desk.upload_habitat("wood.asc", file_of(".asc", HABITAT))
    desk.paint([(0, 0), (1, 1)], "predator")
    desk.change("mixing", 0.5)
    desk.model.run_for(3)
    desk.paint([(row, column) for row in range(9) for column in range(9)], None)
    desk.model.run_for(3)
    again = repeated(desk.script([]))
    assert not desk.problem and (desk.model.states[:9, :9] == -1).all() and len(again.changes) == 3
    assert data(again).equals(data(desk.model)) and np.array_equal(again.states, desk.model.states)


@pytest.mark.parametrize(("sites", "state"), [([(-1, 0)], "prey"), ([(30, 0)], None), ([(1,)], None), ([(1, 1)], "x")])
def test_bad_painting_is_a_message(desk, sites, state):
    desk.paint(sites, state)
    assert desk.problem and "failed" not in desk.problem and desk.model.changes.empty


@pytest.mark.parametrize("suffix", [".csv", ".asc", ".png", ".npy", ".tif"])
def test_an_upload_sets_the_habitat_unless_it_is_too_large_or_damaged(desk, suffix, monkeypatch):
    desk.upload_habitat("map" + suffix, file_of(suffix, HABITAT))
    model = desk.model
    assert not desk.problem and np.array_equal(model.states >= 0, HABITAT)
    desk.upload_habitat("bad" + suffix, b"<VRTDataset>\xff")
    assert "bad" + suffix in desk.problem and "failed" not in desk.problem
    monkeypatch.delattr("mesa_ecology.dashboard.inputs.uploads.habitat_map")  # so it cannot have been decoded
    desk.upload_habitat("big" + suffix, file_of(suffix, np.ones((510, 510), np.uint8)))
    assert "510 × 510 sites" in desk.problem and desk.model is model


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.vrt", b"<VRTDataset/>", "not a kind of map"),
        ("a.csv", b"x,y,z\n0,0,1\n1,1,1\n9000,9000,1", "lists coordinates"),
        ("a.csv", bytes(4_000_001), "4 MB"),
    ],
    ids=["pointer", "coordinates", "bytes"],
)
def test_other_uploads_are_refused(desk, name, contents, message):
    desk.upload_habitat(name, contents)
    assert message in desk.problem


@pytest.mark.parametrize(
    ("target", "query"),
    [
        *(("contact", f"{name}=a.csv") for name in ("initial", "habitat", "layers[rain]", "initial[plant]")),
        ("contact", "initial=a"),
        ("contact", "layers=rain=a.csv"),
        ("invasion", "kernel=a.csv"),
        ("invasion", "kernel=0.5"),
        ("patches", "migration=a.csv"),
        ("competition", "colonisation=a.csv"),
        *(("contact", query) for query in ("birth=1e9", "size=9e9", "seed=x", "preset=x", "brith=2", "threads=9")),
    ],
)
def test_a_bad_link_is_a_message_and_opens_no_file(target, query, monkeypatch):
    desk, touched, stat = PageState(PAGE[target]), [], Path.stat
    model = desk.model
    monkeypatch.setattr(Path, "stat", lambda path, **more: touched.append(path) or stat(path, **more))
    monkeypatch.setattr(Path, "read_bytes", touched.append)
    desk.open_link(query)
    assert "cannot be opened" in desk.problem and "failed" not in desk.problem and desk.model is model and not touched


def test_a_run_pauses_at_a_time_and_at_an_extinction(desk):
    desk.run_to("12")
    for _ in range(15):
        desk.step()
    assert desk.model.steps == 12 and desk.order == (2, False)
    desk.change("initial", {"predator": 0.1})
    desk.run_to("500")
    while desk.order[1]:
        desk.step()
    desk.step()
    assert desk.model.extinctions["predator"] == desk.model.steps
    desk.resume()
    desk.step()
    assert desk.model.extinctions["predator"] == desk.model.steps - 1


def test_curves_stay_up_to_a_change_while_they_are_solved_again(desk):
    model = ran(desk.model, 5)
    solved = preview(packed(Conditions.of(model), UserCode([])), "pair", {})
    assert with_earlier_courses(model, {"pair": None}) == {}
    assert with_earlier_courses(model, {"pair": solved})["pair"] is solved
    for birth in ("0.1", "0.2"):
        desk.change("prey_birth", birth)
        shown = with_earlier_courses(ran(model, 5), {"pair": None})
        assert shown["pair"].course.equals(solved.course[:6]) and not shown["pair"].prediction.mean
    assert "nan" not in "".join(draw() for draw in charts.time_charts(model, shown).panels[0].still)


def test_a_fitted_method_waits_for_rows_from_after_the_change(desk, monkeypatch):
    def answered(key, work):
        future = Future()
        future.set_result(work()())
        return future

    monkeypatch.setattr(background, "request", answered)
    ran(desk.model, 410).change(prey_birth=0.5)
    assert "prey_gamma_e" not in data_with_curves(ran(desk.model, 99), ["gamma_e"])
    shown = data_with_curves(ran(desk.model, 101), ["gamma_e"])
    assert shown["prey_gamma_e"].iloc[-1] == pytest.approx(compare(desk.model, []).simulated["mean"]["prey"], rel=0.01)


def test_the_script_of_a_long_run_averages_the_rows_that_the_table_does():
    desk = PageState(PAGE["patches"])
    ran(desk.model, 400)
    assert "compare(model, [])" in desk.script([])
    ran(desk.model, 3600)
    assert "compare(model, [], transient=2000)" in desk.script([])


def test_a_step_that_was_on_its_way_does_not_follow_a_reset_and_a_bad_link_is_replaced(desk):
    desk.open_link("mixing=-1")
    Session(desk).step()
    assert desk.model.steps == 0 and desk.link == "size=30&seed=1"
    desk.resume()
    desk.step()
    assert desk.model.steps == 1
