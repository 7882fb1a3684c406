"""The dashboard's pages for life cycles, without a browser."""

import runpy
from urllib.parse import urlencode

import numpy as np
import pytest
from helpers import data, ran

from mesa_ecology import Beetles, MatrixPopulation, Transition
from mesa_ecology.dashboard.about import sections
from mesa_ecology.dashboard.about.life_cycles import LIFE_CYCLE_PAGES
from mesa_ecology.dashboard.page import pages
from mesa_ecology.dashboard.page.session import PageState
from mesa_ecology.dashboard.views.charts import time_charts
from mesa_ecology.experiments.comparing.conditions import Conditions
from mesa_ecology.experiments.comparing.previews import preview
from mesa_ecology.experiments.comparing.windows import AveragedRows
from mesa_ecology.experiments.storage.user_code import UserCode
from mesa_ecology.experiments.workers.packing import packed

PAGES = {page.target: page for page in LIFE_CYCLE_PAGES}
WEED = """
from mesa_ecology import Brood, LifeCycleSystem, Rate

class Weed(LifeCycleSystem):
    states = ("weed",)
    seeds: Rate = 2

    def events(self):
        yield Brood("seed", "weed", "weed", lambda here: self.seeds / (1 + here.density["weed"] / 20), [1, 2, 3])

    @classmethod
    def default_places(cls):
        return {"size": (80,), "boundary": "closed", "colony_radius": 3}
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def preset(target, name, until):
    parameters = next(one.parameters for one in PAGES[target].presets if one.name == name)
    return ran(PAGES[target].source.build(parameters, engine="fast", rng=1), until)


@pytest.mark.parametrize("target", PAGES)
def test_every_preset_can_be_handed_out_as_a_link(target):
    state, other = PageState(PAGES[target]), PageState(PAGES[target])
    for one in state.page.presets:
        state.choose(one)
        other.open_link(state.link)
        assert not (state.problem or state.caution or other.problem)
        assert state.model.system == other.model.system and np.array_equal(state.model.states, other.model.states)


@pytest.mark.parametrize(
    ("target", "name"), [("matrix", "survival"), ("matrix", "projection"), ("stage-spread", "kernel")]
)
def test_a_visitor_cannot_name_a_file(target, name, tmp_path):
    (tmp_path / "own.csv").write_text("2\n3\n" if name == "kernel" else "0,0,0.1\n0.5,0,0\n0,0.5,0\n")
    state = PageState(PAGES[target])
    model = state.model
    for attempt in (lambda: state.change(name, "own.csv"), lambda: state.open_link(urlencode({name: "own.csv"}))):
        attempt()
        assert state.model is model and ("no file" in state.problem or "laplace" in state.problem)


@pytest.mark.parametrize(
    ("target", "settings", "message"),
    [
        ("stage-spread", {"size": 500}, "up to 10,000 places"),
        ("beetles", {"patches": 5000, "area": 5000}, "1,000,000,000"),
        ("matrix", {"projection": np.eye(20, k=-1).tolist()}, "at most 9 states"),
        ("incidence", {"colony_radius": 3}, "cannot be set on the dashboard"),
    ],
)
def test_a_visitor_cannot_ask_for_too_much(target, settings, message):
    state = PageState(PAGES[target])
    assert not state.apply(settings, 1) and message in state.problem


def test_a_typed_projection_brings_its_own_stages_and_its_warning_and_stops_at_the_limit():
    state, other = PageState(PAGES["matrix"]), PageState(PAGES["matrix"])
    state.step()
    state.change("projection", [["0.3", "200"], ["0.4", "0.6"]])
    assert state.model.system.survival == ((0.3, 0), (0.4, 0.6)) and "0.3 from stage_1 to stage_1" in state.caution
    state.step()
    state.change("survival", [[0.2, 0], [0.4, 0.6]])
    other.open_link(state.link)
    assert state.model.steps == 1 and other.model.system.as_json() == state.model.system.as_json()
    for _ in range(12):
        state.step()
    assert "dashboard's limit" in state.problem and state.model.steps < 10


def test_about_gives_each_events_chance_and_dispersal_and_keeps_names_as_text():
    table = sections.rules(PAGES["stage-spread"], PAGES["stage-spread"].source.system_type(mean_distance=3))
    assert "<td>seedling → adult</td><td>chance 0.4</td><td>none</td>" in table
    assert "<td>mean that depends on adult here</td><td>jumps of about 3</td>" in table
    marked = sections.rules(PAGES["matrix"], MatrixPopulation(stages=["<u>a", "b", "c"]))
    assert "<u>" not in marked and "&lt;u&gt;a" in marked


def test_a_subclass_with_other_events_is_not_given_the_papers_equations():
    class Immortal(Beetles):
        def events(self):
            yield Transition("last", "adult", "adult", 1)

    assert "larvae" in sections.stated(Beetles()) and "larvae" not in sections.stated(Immortal())


@pytest.mark.slow
def test_a_colony_has_its_front_on_the_chart_and_its_densities_and_speed_in_the_table():
    state = PageState(PAGES["stage-spread"])
    assert state.apply(state.parameters | {"size": (300,)}, 1)
    ran(state.model, 10)
    state.change("seeds", 4)
    found = preview(packed(Conditions.of(ran(state.model, 5)), UserCode([])), "map", {})
    assert time_charts(state.model, {"map": found}).panels[0].frame.up == "front"
    assert found.course["front"].notna().sum() == 11 and found.course["front"][10] > 5
    means = found.beside(AveragedRows(np.arange(12.0, 16))).mean
    assert means["speed"] > 0.76 and means["adult"] == pytest.approx(found.course["adult"][12:16].mean())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
@pytest.mark.parametrize(
    ("target", "change"), [("matrix", ("fecundity", [[0, 1, 2], [0, 0, 0], [0, 0, 0]])), ("weed.py", ("seeds", 3))]
)
def test_the_script_repeats_a_run_with_its_change(target, change, tmp_path, monkeypatch):
    (tmp_path / "weed.py").write_text(WEED)
    monkeypatch.setattr(pages, "PAGES", [])
    pages.open_with(target)
    state = PageState(pages.PAGES[0])
    for step in range(12):
        if step == 4:
            state.change(*change)
        state.step()
    assert not state.problem and state.model.steps == 12
    (tmp_path / "script.py").write_text(state.script(["map"]))
    assert runpy.run_path("script.py")["report"].series.equals(data(state.model))


@pytest.mark.slow
def test_the_presets_show_what_they_say():
    def larvae(name):
        return data(preset("beetles", name, 300))["larva"].to_numpy()[200:]

    three, steady = larvae("A cycle of three"), larvae("Long-lived adults")
    assert np.abs(three[3:] - three[:-3]).max() < 0.1 * np.ptp(three) and steady.std() < 0.05 * steady.mean()
    assert preset("parasitoids", "A small arena", 30).extinctions
    assert not preset("parasitoids", "Hosts that stay at home", 100).extinctions
    assert preset("matrix", "A ceiling", 200).states.sum() == pytest.approx(2000, abs=4 * 2000**0.5)
