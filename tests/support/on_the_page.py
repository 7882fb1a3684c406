"""What a user does and sees on a page of the dashboard."""

import re
import time

from browsing import press
from helpers import read_exactly

PLAY, PAUSE = "▶", "❚❚"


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
