"""The dashboard's logic, without a browser."""

import itertools
import time
from functools import partial

import pytest
import solara.checks
from helpers import EPIDEMIC_FILE, Epidemic, data, ran

from mesa_ecology.dashboard.inputs.limits import adjustable, slider_range
from mesa_ecology.dashboard.page import pages, session
from mesa_ecology.dashboard.page.controls import model_params
from mesa_ecology.dashboard.page.script import script_for
from mesa_ecology.dashboard.page.session import PageState
from mesa_ecology.dashboard.views import charts
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.experiments.workers import background
from mesa_ecology.models import LatticeModel

PAGES = {page.target: page for page in pages.PAGES}
every_page = pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)


def preset(target, name, until):
    page = PAGES[target]
    parameters = next(preset.parameters for preset in page.presets if preset.name == name)
    return ran(page.source.build(parameters, engine="fast", rng=1), until)


@pytest.mark.slow
def test_the_presets_show_their_phenomena():
    clumped = preset("predator-prey", "Spatial clumping", 300).observed
    assert clumped["prey_near_prey"] > clumped["prey"] + 0.2
    assert list(preset("predator-prey", "A predator crash", 150).extinctions) == ["predator"]
    assert preset("contact", "Below the threshold", 1500).extinctions
    assert not preset("patches", "A small patch as a refuge", 500).extinctions
    assert ran(PAGES["patches"].source.build({"shares": 1, "birth": 0.8, "death": 0.9}, rng=1), 500).extinctions
    assert (
        not preset("patches", "A pest that persists", 500).extinctions
        and preset("patches", "Free movement drains it", 500).extinctions
    )
    assert list(preset("competition", "The weaker competitor wins", 300).extinctions) == ["species_1"]
    assert preset("invasion", "A lagging front", 100).observed["front"] < 0.75 * 238
    assert data(preset("stages", "Period doubling", 200))["juveniles"][100:].autocorr() < -0.95


@every_page
def test_the_ends_of_every_slider_give_a_run_or_a_message(page):
    desk = PageState(page)
    for name, info in adjustable(page.source).items():
        for value in info.choices or (slider_range(info) if info.slider else ()):
            before = desk.model
            if desk.apply({name: value}, 1):
                desk.step()
                assert desk.model.steps == 1 and not desk.problem
                for chart in (*charts.time_charts(desk.model, {}).panels, *charts.theory_chart(desk.model, {}).panels):
                    assert "nan" not in chart.frame.layer(chart.moving, axes=True)
            else:
                assert name in desk.problem and desk.model is before


@pytest.mark.parametrize(
    ("parameters", "seed", "message"),
    [
        ({"mixing": "1e9"}, 1, "at most 50"),
        ({"size": 900}, 1, "side of 500"),
        ({"initial": __file__}, 1, "takes densities"),
        ({}, "x", "whole number"),
    ],
)
def test_typed_values_are_bounded_and_name_no_file(parameters, seed, message):
    desk = PageState(PAGES["predator-prey"])
    assert not desk.apply(parameters, seed) and message in desk.problem


def test_history_is_bounded(monkeypatch):
    monkeypatch.setattr(session, "MOST_STEPS", 3)
    desk = PageState(PAGES["stages"])
    for _ in range(5):
        desk.step()
    assert desk.model.steps == 3 and "limit" in desk.problem


@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
@pytest.mark.parametrize(
    "page",
    [*PAGES.values(), pages.Page("Own", EPIDEMIC_FILE, Source.of(Epidemic), "", (pages.Preset("", ""),))],
    ids=[*PAGES, "own"],
)
def test_the_script_repeats_the_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    desk, names = PageState(page), {}
    desk.apply(page.presets[-1].parameters, 9)
    exec(script_for(page, ran(desk.model, 4), []), names)
    assert data(names["model"]).equals(data(desk.model))


@pytest.mark.slow
def test_a_slow_approximation_is_stopped_and_the_next_goes_ahead(monkeypatch):
    monkeypatch.setattr(background, "PATIENCE", 0.2)
    try:
        slow = background.request("slow", lambda: lambda: [time.sleep(0.01) for _ in itertools.count()])
        assert "took more than" in str(slow.exception(60))
        assert background.request("quick", lambda: partial(abs, -1)).result(60) == 1
    finally:
        background.shut_down()


def test_model_params_rebuild_a_model_as_solaraviz_does():
    model = LatticeModel(Epidemic(waning=0.5), size=10, rng=4)
    inputs = model_params(model)
    keywords = {
        name: entry["value"] if isinstance(entry, dict) and "type" in entry else entry for name, entry in inputs.items()
    }
    assert inputs["waning"]["type"] == "SliderFloat" and data(ran(LatticeModel(**keywords), 3)).equals(
        data(ran(model, 3))
    )


def test_a_first_use_in_a_notebook_is_reported_to_nobody(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # Solara keeps quiet in tests
    monkeypatch.setattr(solara.checks, "jupyter_checked_path", tmp_path / "never checked")
    assert not solara.checks.should_perform_jupyter_check()
