"""The server's settings, each page's address, the library's presets, and the About view."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import browsing
import pytest
import sympy
from helpers import data, ran

from mesa_ecology import Drylands, LatticeSystem, SiteEvent, approximate
from mesa_ecology.approximations.registry import methods_of
from mesa_ecology.dashboard.about import mathml, sections, stated
from mesa_ecology.dashboard.about.description import Page, Preset
from mesa_ecology.dashboard.about.library import LIBRARY_PAGES
from mesa_ecology.dashboard.page.pages import all_pages
from mesa_ecology.dashboard.page.session import PageState
from mesa_ecology.experiments.recipes.source import Source
from mesa_ecology.experiments.storage.user_code import UserCode
from mesa_ecology.experiments.workers.packing import packed
from mesa_ecology.systems.catalogue import COMMANDS

PAGES = {page.target: page for page in all_pages()}
OWN_FILE = """
import pathlib
import mesa.visualization
import solara.server.settings
from mesa_ecology import Epidemic

pathlib.Path(__file__).with_suffix(".seen").write_text(str(solara.server.settings.telemetry.mixpanel_enable))

class Mine(Epidemic):
    "A <b>bold</b> disease."
"""


class Marked(LatticeSystem):
    """A <u>marked</u> plant."""

    states = ("empty", "<u>plant")

    def events(self):
        yield SiteEvent("<u>die", "<u>plant", "empty", rate=0.5)


def preset(target, name, until):
    page = PAGES[target]
    parameters = next(one.parameters for one in page.presets if one.name == name)
    return ran(page.source.build(parameters, engine="fast", rng=1), until)


def derived(system, method):
    return sections.derived(packed(system, UserCode([type(system)])), method)


def letters(html):
    return "".join(ElementTree.fromstring(f"<div>{html}</div>").itertext())


def test_every_model_has_a_page_and_an_address():
    assert sorted(page.path for page in all_pages()) == sorted(COMMANDS)


@pytest.mark.slow
@pytest.mark.parametrize("page", LIBRARY_PAGES, ids=lambda page: page.target)
def test_the_dashboard_takes_every_preset(page):
    desk = PageState(page)
    for one in page.presets:
        assert desk.apply(dict(one.parameters), 1), desk.problem


def test_the_desert_does_not_recover_at_rates_that_keep_a_green_land_green():
    model = preset("drylands", "A drought", 300)
    assert model.observed["plant"] > 0.4
    model.change(establishment=0.2)
    while model.observed["plant"] >= 0.02:
        model.step()
    model.change(establishment=0.35)
    assert not model.extinctions and ran(model, 900).observed["plant"] == 0
    assert preset("drylands", "A desert that does not recover", 600).extinctions


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "name", "until", "state", "low", "high"),
    [
        ("forest-gaps", "A closed forest", 300, "tree", 0.78, 1),
        ("forest-gaps", "Storms in a dense forest", 900, "tree", 0.6, 1),
        ("forest-gaps", "The same storms, few trees", 900, "tree", 0, 0),
        ("mussel-bed", "Heavy surf", 300, "mussel", 0.15, 0.4),
        ("mussel-bed", "Heavy surf, in steps", 300, "mussel", 0, 0.1),
        ("host-parasite", "Moving fronts", 400, "parasite", 0.001, 0.1),
        ("host-parasite", "Too weak to spread", 400, "host", 1, 1),
        ("clonal-plant", "Seeds alone", 100, "plant", 0.3, 0.37),
        ("clonal-plant", "Runners alone", 400, "plant", 0, 0),
        ("savanna", "Groves in the grass", 300, "tree", 0.5, 1),
        ("savanna", "Fire holds the trees back", 300, "grass", 0.6, 1),
        ("epidemic", "Walled in by the immune", 150, "infected", 0, 0),
        ("epidemic", "Travel keeps it alive", 150, "infected", 0.03, 1),
    ],
)
def test_a_preset_ends_as_it_says(target, name, until, state, low, high):
    assert low <= preset(target, name, until).observed[state] <= high


@pytest.mark.slow
def test_paper_is_commonest_on_average():
    run = data(preset("rock-paper-scissors", "The strongest does not win", 1000))
    assert 0.4 <= run["paper"][100:].mean() <= 0.7  # the shares swing too widely for one moment to tell


@pytest.mark.slow
def test_the_suggested_interventions_do_what_they_say():
    for target, name, change in [
        ("drylands", "Patches of plants", {"grazing": 0.2}),
        ("epidemic", "Travel keeps it alive", {"mixing": 0}),
    ]:
        model = preset(target, name, 50)
        assert not model.extinctions
        model.change(**change)
        assert ran(model, 900).extinctions
    assert len(preset("rock-paper-scissors", "A small island", 300).extinctions) == 2
    assert data(preset("epidemic", "Seasons", 200))["infected"][60:].autocorr(20) > 0.5


@pytest.mark.parametrize("page", PAGES.values(), ids=PAGES)
def test_every_page_is_described(page):
    system = page.source.define(page.presets[0].parameters).system
    assert methods_of(system).keys() <= stated.ASSUMPTIONS.keys()
    text = letters(sections.rules(page, system) + sections.background(page, system))
    assert page.rules in text and page.presets[-1].look_for in text and "\n    def " in text
    is_derived = page.source.kind.has_sites or page.source.states_its_rules
    assert is_derived or "=" in letters(sections.stated(system))


def test_the_typeset_mean_field_is_the_one_derived_by_hand():
    plant = letters(mathml.derived_equations(approximate(Drylands(), "mean_field").formulas())[1])
    assert plant == "dρplantdt=ρemptyρplantmax(0,b−cρplant)−ρplant(g+m−gρplant)"


def test_signs_fractions_and_powers_keep_their_brackets():
    a, x = sympy.symbols("a x")
    html = "".join(mathml._terms(-3 * a * (1 - x) ** 2 / 4 - x / (a + x), {x}))
    assert letters(html) == "−34a(1−x)2−x1a+x" and html.count("<mfrac>") == 2 and html.count("<msup>") == 1


def test_where_there_are_no_formulas_it_says_why():
    assert "synchronous step" in derived(COMMANDS["life"].system(), "pair")
    assert "no short formula" in derived(COMMANDS["savanna"].system(), "mean_field")


def test_a_users_text_stays_text():
    page, system = Page("Own", "own.py", Source.of(Marked), Marked.__doc__, (Preset("<u>", "<u>"),)), Marked()
    for html in (sections.rules(page, system), sections.background(page, system), derived(system, "pair")):
        assert "<u>" not in html and "<u>" in letters(html)


@pytest.mark.slow
def test_importing_the_dashboard_prints_nothing():
    done = subprocess.run([sys.executable, "-c", "import mesa_ecology.dashboard"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.browser
def test_a_file_that_imports_solara_is_served_offline_with_a_picker_and_an_about_view(tmp_path):
    if not (browsing.chromium_path() and importlib.util.find_spec("solara_assets")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("It needs Chromium and the offline extra.")
    Path(file := tmp_path / "mine.py").write_text(OWN_FILE)
    with browsing.dashboard(f"{file}:Mine") as (_, address, log), browsing.chromium() as browser:
        assert file.with_suffix(".seen").read_text() == "False"
        tab = browsing.open_tab(browser, address + "/own")
        tab.set_default_timeout(90_000)
        browsing.press(tab, "About")
        tab.wait_for_selector(".about math")
        assert "A <b>bold</b> disease." in tab.inner_text(".about") and "class Mine" in tab.inner_text(".about")
        tab.keyboard.press("Escape")
        tab.wait_for_selector(".about", state="detached")
        tab.set_viewport_size({"width": 390, "height": 800})
        tab.goto(address + "/predator-prey")
        tab.get_by_text("A predator eats a neighbouring prey").wait_for()
        tab.click(".model-picker")
        tab.get_by_role("option", name="Dryland vegetation").click()
        tab.get_by_text("Plants restore the soil").wait_for()
        assert "/drylands" in tab.url and not tab.problems and "Traceback" not in log.read_text()
