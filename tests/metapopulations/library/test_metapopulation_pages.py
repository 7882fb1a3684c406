"""The dashboard's pages for metapopulations, without a browser."""

import runpy
from urllib.parse import urlencode

import numpy as np
import pytest
from helpers import data, ran

from mesa_ecology.dashboard.about import sections
from mesa_ecology.dashboard.about.metapopulations import METAPOPULATION_PAGES
from mesa_ecology.dashboard.page import pages
from mesa_ecology.dashboard.page.session import PageState
from mesa_ecology.experiments.storage.user_code import UserCode
from mesa_ecology.experiments.workers.packing import packed

PAGES = {page.target: page for page in METAPOPULATION_PAGES}
VOLES = """
from typing import ClassVar
from mesa_ecology import LocalEvent, MetapopulationSystem, Move, Rate

class Voles(MetapopulationSystem):
    states: ClassVar[tuple[str, ...]] = ("vole",)
    birth: Rate = 2

    def events(self):
        yield LocalEvent("breed", "vole", ("vole", "vole"), rate=self.birth)
        yield LocalEvent("die", "vole", (), rate=lambda here: 1 + here.density["vole"])
        yield Move("roam", "vole", rate=0.1)
"""


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def preset(target, name, until):
    state = PageState(PAGES[target])
    state.choose(next(one for one in state.page.presets if one.name == name))
    assert not state.problem
    return ran(state.model, until)


@pytest.mark.parametrize("target", PAGES)
def test_every_preset_can_be_typed_and_handed_out_as_a_link(target):
    state, other = PageState(PAGES[target]), PageState(PAGES[target])
    for one in state.page.presets:
        state.choose(one)
        other.open_link(state.link)
        assert not state.problem and not other.problem and np.array_equal(state.model.states, other.model.states)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("patches", "ponds.csv"),
        ("patches", '{"area": [1, 2]}'),
        ("links", "links.csv"),
        ("initial", "counts.npy"),
        ("habitat", "map.csv"),
        ("layers", "rain=map.csv"),
        ("patches[0]", "ponds.csv"),
    ],
)
def test_a_visitor_cannot_name_a_file(name, value, tmp_path):
    (tmp_path / "ponds.csv").write_text("area\n5\n6\n")
    (tmp_path / "links.csv").write_text("source,target\n0,1\n")
    (tmp_path / "map.csv").write_text("1,1\n1,0\n")
    np.save("counts.npy", [[5, 6]])
    state = PageState(PAGES["quasi-cycles"])
    model = state.model
    for attempt in (lambda: state.change(name, value), lambda: state.open_link(urlencode({name: value}))):
        attempt()
        assert state.model is model and ("here" in state.problem or "cannot be set on the dashboard" in state.problem)


@pytest.mark.parametrize(
    ("target", "settings", "message"),
    [
        ("quasi-cycles", {"patches": "1000000000"}, "patches may be at most"),
        ("quasi-cycles", {"size": 500}, "up to 10,000 places"),
        ("quasi-cycles", {"patches": 5000, "area": 5000}, "2,000,000"),
        ("quasi-cycles", {"initial": {"prey": 5000}}, "2,000,000"),
        ("trade-off", {"colonisation": [1] * 50}, "at most 9 states"),
        ("towns", {"patches": 3}, "cannot be set on the dashboard"),
    ],
)
def test_a_visitor_cannot_ask_for_too_much(target, settings, message):
    state = PageState(PAGES[target])
    assert not state.apply(settings, 1) and message in state.problem


@pytest.mark.slow
@pytest.mark.parametrize(("target", "change"), [("patch-network", ("decay", 0.3)), ("voles.py", ("birth", 3))])
def test_the_script_repeats_a_run_with_its_change(target, change, tmp_path, monkeypatch):
    (tmp_path / "voles.py").write_text(VOLES)
    monkeypatch.setattr(pages, "PAGES", [])
    pages.open_with(target)
    state = PageState(pages.PAGES[0])
    assert state.apply({} if target in PAGES else {"patches": 4, "area": 90}, 3)
    for step in range(12):
        if step == 4:
            state.change(*change)
        state.step()
    assert not state.problem and state.model.steps == 12
    (tmp_path / "script.py").write_text(state.script(["ode"]))
    assert runpy.run_path("script.py")["report"].series.equals(data(state.model))


@pytest.mark.slow
@pytest.mark.parametrize("target", PAGES)
def test_about_lists_every_event_and_an_equation_for_the_last_state(target):
    system = PAGES[target].source.system_type()
    assert all(f"<td>{event.name}</td>" in sections.rules(PAGES[target], system) for event in system.events())
    equations = sections.derived(packed(system, UserCode([type(system)])), "ode")
    assert "<math" in equations and system.states[-1] in equations
    assert ("∑" in equations) == (target != "quasi-cycles")


@pytest.mark.slow
def test_the_presets_show_what_they_say():
    def swing(target, name, column):
        return data(preset(target, name, 400))[column][100:].std()

    assert swing("coupled-cycles", "In step", "prey") > 1.5 * swing("coupled-cycles", "Out of step", "prey")
    assert swing("towns", "Seasons", "infected") > 1.5 * swing("towns", "A city and its towns", "infected")
    assert list(preset("trade-off", "More disturbance", 100).extinctions) == ["species_1"]
    assert "occupied" in preset("patch-network", "Near the threshold", 500).extinctions
