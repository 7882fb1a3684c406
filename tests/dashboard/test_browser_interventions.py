"""Painting, uploads and links in real Chromium, with every request outside loopback aborted."""

import base64
import io
import re

import numpy as np
import pytest
from browsing import press
from helpers import data
from on_the_page import PLAY, clock, downloaded, enter, paused_at, picture, until
from PIL import Image, ImageColor

from mesa_ecology.approximations.lattice.mean_field import MeanField
from mesa_ecology.experiments.comparing.conditions import Conditions, Piecewise
from mesa_ecology.systems.palette import DESTROYED_COLOUR

pytestmark = pytest.mark.browser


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
    expected = Piecewise(MeanField, Conditions.of(model), table).course(table["time"])["prey"]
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
