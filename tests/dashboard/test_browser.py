"""The dashboard in real Chromium, with every request outside loopback aborted."""

import base64
import importlib.util
import io
import os
import re
import socket
import time
import urllib.request

import browsing
import numpy as np
import psutil
import pytest
from browsing import open_tab, press
from helpers import EPIDEMIC_FILE, ROOT, Epidemic, data, ran, read_exactly
from PIL import Image, ImageColor

from mesa_ecology.approximations.lattice.mean_field import MeanField
from mesa_ecology.dashboard.page.pages import PAGES
from mesa_ecology.experiments.comparing.basis import Basis, Piecewise
from mesa_ecology.models import LatticeModel
from mesa_ecology.systems.palette import DESTROYED_COLOUR

pytestmark = pytest.mark.browser
PLAY, PAUSE = "▶", "❚❚"
CHANGES = {
    "predator-prey": ("mixing", 0.5),
    "contact": ("birth", 4),
    "patches": ("death", 0.2),
    "competition": ("extinction", 0.3),
    "invasion": ("growth", 0.5),
    "stages": ("fecundity", 40),
}


@pytest.fixture(scope="module")
def browser():
    lacks = {
        "Chromium is not on PATH": browsing.chromium_path(),
        "the offline extra is not installed": importlib.util.find_spec("solara_assets"),
    }
    for reason, present in lacks.items():
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with browsing.chromium() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def server(browser):
    with browsing.dashboard(EPIDEMIC_FILE) as running:
        yield running


@pytest.fixture
def visit(browser, server):
    tabs = []

    def open_page(path):
        tabs.append(open_tab(browser, f"{server[1]}/{path}"))
        tabs[-1].wait_for_selector(".ecology-table table")
        return tabs[-1]

    yield open_page
    for tab in tabs:
        assert not tab.problems
        if not tab.is_closed():
            assert not re.search(r"Traceback|error in", tab.inner_text("body"))
            leave(tab)
    assert "Traceback" not in server[2].read_text()


def leave(tab):
    tab.goto("about:blank")
    tab.context.close()


def until(condition):
    deadline = time.monotonic() + 30
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def clock(tab):
    return int(re.search(r"t = (\d+)", tab.inner_text(".ecology-state h3"))[1])


def paused_at(tab):
    press(tab, PAUSE)
    tab.get_by_role("button", name=PLAY).wait_for()
    return until(lambda: (then := clock(tab)) and not time.sleep(0.6) and then == clock(tab) and then)


def enter(tab, name, text):
    tab.fill(f".typed-{name} input", str(text))
    tab.press(f".typed-{name} input", "Enter")


def downloaded(tab, curves=False):
    with tab.expect_download() as download:
        press(tab, "Download CSV")
    table = read_exactly(download.value.path())
    if curves:
        return download.value.suggested_filename, table
    return table.loc[:, ~table.columns.str.contains("_(?:mean_field|pair|correlation|ode|map|integro_difference)$")]


def picture(tab):
    return tab.locator(".ecology-state img, .ecology-state .moving").evaluate("element => element.outerHTML")


def solved(tab):
    return until(lambda: "solving" not in (text := tab.inner_text(".ecology-table")) and text)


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


def destroyed_pixels(tab):
    source = tab.get_attribute(".ecology-state img", "src").partition(",")[2]
    colours = np.array(Image.open(io.BytesIO(base64.b64decode(source))).convert("RGB"))
    return (colours == ImageColor.getrgb(DESTROYED_COLOUR)).all(axis=2)


def point_at(tab, across, down):
    box = tab.locator(".ecology-state img").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def test_painting_lands_under_the_mouse_or_finger_also_when_zoomed(visit):
    tab = visit("predator-prey")
    enter(tab, "size", 40)
    tab.get_by_text("40 × 40").wait_for()
    press(tab, "destroyed")
    tab.get_by_label("Brush").fill("1")
    tab.mouse.move(*point_at(tab, 3.5 / 40, 5.5 / 40))
    tab.mouse.down()
    tab.mouse.move(*point_at(tab, 12.5 / 40, 5.5 / 40))
    tab.mouse.up()
    expected = [[5, column] for column in range(3, 13)]
    until(lambda: np.argwhere(destroyed_pixels(tab)).tolist() == expected)
    press(tab, "Zoom in")
    press(tab, "Zoom in")
    x, y = point_at(tab, 22.5 / 40, 18.5 / 40)
    finger = tab.context.new_cdp_session(tab)
    finger.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [{"x": x, "y": y}]})
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    until(lambda: np.argwhere(destroyed_pixels(tab)).tolist() == [*expected, [18, 22]])
    press(tab, "prey")
    tab.mouse.click(x, y)
    until(lambda: np.argwhere(destroyed_pixels(tab)).tolist() == expected)
    with tab.expect_download() as download:
        press(tab, "Save the picture")
    saved = Image.open(download.value.path()).convert("RGB")
    assert download.value.suggested_filename == "PredatorPrey-t0.png"
    assert saved.getpixel((saved.width * 7 // 80, 32 + saved.width * 11 // 80)) == ImageColor.getrgb(DESTROYED_COLOUR)


def test_a_ring_is_painted_in_its_present_and_shows_its_patches(visit):
    tab = visit("contact")
    press(tab, "Step")
    until(lambda: clock(tab) == 1)
    press(tab, "destroyed")
    tab.mouse.click(*point_at(tab, 100.5 / 400, 0.7))
    until(lambda: np.argwhere(destroyed_pixels(tab)).tolist() == [[1, site] for site in range(96, 105)])
    press(tab, "Whole ring")
    until(lambda: np.flatnonzero(destroyed_pixels(tab)).tolist() == list(range(96, 105)))
    tab.click(".patch-sizes .v-select")
    tab.get_by_role("option", name="empty").click()
    tab.get_by_text("empty patches at t = 1").wait_for()


def test_play_and_the_whole_lattice_are_in_view_from_a_phone_to_a_projector(visit):
    tab = visit("predator-prey")
    for width, height, least in ((390, 844, 340), (820, 1180, 450), (1366, 768, 500), (1920, 1080, 800)):
        tab.set_viewport_size({"width": width, "height": height})
        for part in (tab.get_by_role("button", name=PLAY), tab.locator(".ecology-state img")):
            part.click(trial=True)  # nothing covers it
            box = part.bounding_box()
            assert 0 <= box["x"] <= width - box["width"] and 0 <= box["y"] <= height - box["height"]
        assert box["width"] >= least


def upload(tab, name, contents):
    tab.get_by_label("Habitat map").set_input_files({"name": name, "mimeType": "text/plain", "buffer": contents})


def test_the_copied_script_gives_the_numbers_on_screen_after_interventions(visit):
    tab = visit("predator-prey")
    tab.context.grant_permissions(["clipboard-read"])
    upload(tab, "wood.csv", (b"1," * 39 + b"0\n") * 30)
    until(lambda: destroyed_pixels(tab).sum() == 30)
    enter(tab, "run-to", 20)
    until(lambda: clock(tab) == 20)
    tab.get_by_role("button", name=PLAY).wait_for()
    press(tab, "destroyed")
    tab.mouse.click(*point_at(tab, 0.3, 0.5))
    until(lambda: destroyed_pixels(tab).sum() > 30)
    press(tab, PLAY)
    until(lambda: clock(tab) > 25)
    tab.click(".control-prey_birth .v-slider")
    tab.locator(".ecology-time").get_by_text("prey_birth = ").wait_for()
    then = clock(tab)
    until(lambda: clock(tab) > then + 5)
    now = paused_at(tab)
    press(tab, "Python script")
    press(tab, "Copy")
    names = {}
    exec(tab.evaluate("navigator.clipboard.readText()").partition("report =")[0], names)
    model = names["model"]
    press(tab, "Close")
    assert model.steps == now and model.changes["name"].tolist() == ["states", "prey_birth"]
    assert np.array_equal(model.states == -1, destroyed_pixels(tab))
    name, table = downloaded(tab, curves=True)
    assert name == "predator-prey.csv" and table[list(data(model))].equals(data(model))
    expected = Piecewise(MeanField, Basis.of(model), table).course(table["time"])["prey"]
    assert table["prey_mean_field"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-5)
    press(tab, "Python script")
    tab.get_by_label("Python script").wait_for()
    tab.keyboard.press("Escape")
    tab.get_by_label("Python script").wait_for(state="hidden")
    press(tab, "Reset")
    tab.get_by_text("last run").wait_for()


def test_the_address_holds_the_settings_for_a_new_tab_a_reload_and_back(visit):
    def shows(tab, name, text):
        return until(lambda: tab.input_value(f".typed-{name} input") == text)

    tab = visit("predator-prey")
    for name, text in (("size", "40"), ("seed", "7"), ("initial", "prey=0.3,predator=0.1"), ("mixing", "0.25")):
        enter(tab, name, text)
        tab.wait_for_url(re.compile(f"{name}={text[:4]}"))
    other = visit(tab.url.rpartition("/")[2])
    shows(other, "mixing", "0.25")
    assert picture(other) == picture(tab) and other.url == tab.url
    tab.go_back()
    shows(tab, "mixing", "1")
    tab.go_forward()
    shows(tab, "mixing", "0.25")
    tab.reload()
    shows(tab, "seed", "7")
    assert picture(other) == picture(tab)


def test_a_bad_link_upload_or_choice_is_a_message(visit):
    tab = visit("predator-prey?initial=map.csv")
    tab.get_by_text("This link cannot be opened. initial takes densities").wait_for()
    upload(tab, "notes.png", b"no picture")
    tab.get_by_text("notes.png is damaged").wait_for()
    upload(tab, "wide.csv", (b"1," * 599 + b"1\n") * 600)
    tab.get_by_text("it has 600 × 600 sites").wait_for()
    upload(tab, "heavy.csv", bytes(5_000_000))
    tab.get_by_text("files of up to 4 MB").wait_for()
    tab.click(".control-lattice .v-select")
    tab.get_by_role("option", name="cubic").click()
    tab.get_by_text("lower it first").wait_for()
    until(lambda: tab.inner_text(".control-lattice .v-select").strip() == "square")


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
