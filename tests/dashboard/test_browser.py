"""The dashboard in real Chromium, with every request outside loopback aborted."""

import socket
import urllib.request

import browsing
import psutil
import pytest
from browsing import open_tab, press
from helpers import ROOT, Epidemic, data, ran
from on_the_page import PLAY, clock, downloaded, enter, leave, paused_at, picture, solved, until

from mesa_ecology.dashboard.page.pages import PAGES
from mesa_ecology.models import LatticeModel

pytestmark = pytest.mark.browser
CHANGES = {
    "predator-prey": ("mixing", 0.5),
    "contact": ("birth", 4),
    "patches": ("death", 0.2),
    "competition": ("extinction", 0.3),
    "invasion": ("growth", 0.5),
    "stages": ("fecundity", 40),
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.target)
def test_a_page_plays_pauses_changes_resets_and_downloads(page, visit):
    tab, (name, value) = visit(page.target), CHANGES[page.target]
    first_table, first_picture, first_chart = solved(tab), picture(tab), tab.inner_html(".ecology-time")
    press(tab, PLAY)
    until(lambda: clock(tab) >= 12)
    now = paused_at(tab)
    until(lambda: f"to {now}," in tab.inner_text(".ecology-table"))
    assert (
        picture(tab) != first_picture and solved(tab) != first_table and tab.inner_html(".ecology-time") != first_chart
    )
    parameters = page.presets[0].parameters
    assert downloaded(tab).equals(data(ran(page.source.build(parameters, engine="fast", rng=1), now)))
    enter(tab, name, value)
    tab.locator(".ecology-time").get_by_text(f"{name} = {value}").wait_for()
    assert clock(tab) == now
    press(tab, "Reset")
    until(lambda: clock(tab) == 0 and solved(tab) != first_table)
    press(tab, "Step")
    until(lambda: clock(tab) == 1)
    assert downloaded(tab).equals(data(ran(page.source.build(parameters | {name: value}, engine="fast", rng=1), 1)))
    press(tab, "Reset")
    until(lambda: clock(tab) == 0)
    assert tab.input_value(f".typed-{name} input") == str(value)
    for preset in page.presets[1:]:
        tab.click(".presets")
        tab.get_by_role("option", name=preset.name).click()
        tab.get_by_text(preset.look_for).wait_for()
        assert "no answer" not in solved(tab)


def test_a_users_system_has_the_same_page_and_its_script_can_be_copied(visit):
    tab = visit("")
    tab.context.grant_permissions(["clipboard-read"])
    enter(tab, "seed", 5)
    tab.click(".control-infection .v-slider")
    until(lambda: tab.input_value(".typed-infection input") == "8")
    press(tab, "Step")
    until(lambda: clock(tab) == 1)
    assert downloaded(tab).equals(data(ran(LatticeModel(Epidemic(infection=8), rng=5), 1)))
    press(tab, "Python script")
    press(tab, "Copy")
    copied = tab.evaluate("navigator.clipboard.readText()")
    assert "infection=8.0" in copied and "rng=5" in copied and "run_for(1)" in copied


def test_a_metapopulation_is_drawn_follows_a_change_and_opens_no_file(visit):
    tab = visit("coupled-cycles")
    first = picture(tab)
    press(tab, "Step")
    until(lambda: clock(tab) == 1 and picture(tab) != first)
    until(lambda: tab.evaluate("document.querySelector('.picture img').naturalWidth") > 0)
    enter(tab, "capacity", 1)
    tab.locator(".ecology-time").get_by_text("capacity = 1").wait_for()
    enter(tab, "patches", "ponds.csv")
    tab.get_by_text("patches takes a whole number here").wait_for()
    enter(tab, "patches", 3)
    tab.get_by_text("3 patches").wait_for()


def test_trouble_is_a_message_and_the_page_goes_on(visit):
    tab = visit("predator-prey")
    press(tab, PLAY)
    enter(tab, "mixing", "<b>lots</b>")
    tab.get_by_text("got '<b>lots</b>'").wait_for()
    enter(tab, "size", 30)
    enter(tab, "initial", "predator=0.1")
    tab.get_by_text("predator died out at t =").wait_for()
    enter(tab, "conversion", 0)
    tab.click(".methods")
    tab.get_by_role("option", name="gamma_n").click()
    tab.keyboard.press("Escape")
    tab.get_by_text("gamma_n has no exponent").wait_for()
    then = clock(tab)
    press(tab, PLAY)  # the extinction paused it
    until(lambda: clock(tab) > then)


def test_half_typed_text_outlasts_the_frames_of_a_playing_model(visit):
    tab = visit("predator-prey")
    press(tab, PLAY)
    tab.fill(".typed-size input", "4")
    then = clock(tab)
    until(lambda: clock(tab) > then + 5)
    tab.keyboard.type("0\n")
    tab.get_by_text("40 × 40").wait_for()


def test_a_refusal_restores_its_own_box_and_leaves_the_next_one_to_be_typed_in(visit):
    tab = visit("predator-prey")
    tab.fill(".typed-mixing input", "lots")
    tab.fill(".typed-size input", "4")
    tab.get_by_text("got 'lots'").wait_for()
    until(lambda: tab.input_value(".typed-mixing input") == "1")
    tab.keyboard.type("0\n")
    tab.get_by_text("40 × 40").wait_for()


def test_a_double_click_saves_no_empty_file_and_only_enter_runs_to_a_time(visit):
    tab, saved = visit("contact"), []
    solved(tab)
    tab.on("download", lambda download: saved.append(download))
    for _ in range(4):
        with tab.expect_download():
            tab.get_by_role("button", name="Download CSV").dblclick()
    assert all(download.path().read_text().startswith("time,") for download in saved)
    tab.fill(".typed-run-to input", "900")
    press(tab, "Step")
    until(lambda: clock(tab) == 1 and "to 1," in solved(tab))
    assert clock(tab) == 1


def test_a_slow_browser_is_not_sent_frames_that_it_cannot_take(visit):
    tab = visit("predator-prey")
    solved(tab)
    press(tab, PLAY)
    until(lambda: clock(tab) > 10)
    shown = tab.evaluate(
        """() => { const text = document.querySelector(".ecology-state h3").innerText, end = Date.now() + 4000;
        while (Date.now() < end); [...document.querySelectorAll("button")].find(b => b.innerText == "❚❚").click();
        return Number(text.split("= ")[1]); }"""
    )
    tab.get_by_role("button", name=PLAY).wait_for()
    assert len(downloaded(tab)) < shown + 60  # two receipts and a frame a second; unchecked, it is over 150


def test_each_tab_has_its_own_model_which_ends_with_it(visit, server):
    process, still = psutil.Process(server[0].pid), visit("contact")
    solved(still)
    playing = visit("predator-prey")
    press(playing, PLAY)
    until(lambda: clock(playing) > 5)
    assert clock(still) == 0
    leave(playing)
    until(lambda: process.cpu_percent(0.5) < 10)
    still.click(".model-picker")
    still.get_by_role("option", name="Stages").click()
    still.get_by_text("Orbit diagram").wait_for()


def test_the_server_listens_on_loopback_and_talks_to_nobody_else(visit, server):
    visit("stages")
    connections = psutil.Process(server[0].pid).net_connections()
    assert {place.ip for connection in connections for place in (connection.laddr, connection.raddr) if place} == {
        "127.0.0.1"
    }


def test_the_components_work_in_a_users_own_solaraviz(browser):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    settings = {
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
        "SOLARA_ASSETS_PROXY": "true",
        "SOLARA_ASSETS_CDN": "offline:",
    }
    flags = ["--production", "--no-open", "--no-check-version", "--host", "127.0.0.1", "--port", port]
    with browsing.serving("-m", "solara", "run", str(ROOT / "examples" / "mesa_space_view.py"), *flags, **settings) as (
        _,
        address,
        log,
    ):

        def answers():
            try:
                return urllib.request.urlopen(f"{address}/readyz").status == 200
            except OSError:
                return False

        until(answers)
        tab = open_tab(browser, address)
        tab.wait_for_selector("img.widget-image")
        before = tab.get_attribute("img.widget-image", "src")
        press(tab, "Step")
        until(lambda: "to 1," in solved(tab) and tab.get_attribute("img.widget-image", "src") != before)
        press(tab, "Reset")
        until(lambda: "Press ▶" in solved(tab))
        assert "Traceback" not in log.read_text()
        leave(tab)


def test_a_life_cycles_page_shows_its_front_its_events_and_a_warning_about_a_typed_matrix(visit):
    tab = visit("stage-spread?size=300,")
    assert "front" in tab.inner_text(".ecology-time")
    press(tab, PLAY)
    until(lambda: clock(tab) >= 12)
    paused_at(tab)
    until(lambda: "travels" in solved(tab))
    assert "0.757" in solved(tab)
    press(tab, "About")
    tab.locator(".about").get_by_text("jumps of about 1").wait_for()
    tab = visit("matrix")
    enter(tab, "projection", "0.3,2;0.4,0.6")
    tab.get_by_text("does not tell survival from young").wait_for()
    until(lambda: tab.input_value(".typed-survival input") == "0.3,0;0.4,0.6")
