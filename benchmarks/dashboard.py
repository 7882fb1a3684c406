"""Frames a second in Chromium: the predator–prey page against Mesa's wolf–sheep page.

`--window` measures only the page that fills a 1920 × 1080 window. A folder that holds another release's `mesa_ecology`
adds the ratio to that release's page.
"""

import argparse
import contextlib
import socket
import statistics
import sys
import time
from pathlib import Path
from typing import Any

import mesa
import psutil
from measuring import ROOT, show, wall_seconds

sys.path.append(str(ROOT / "tests" / "support"))
from browsing import chromium, dashboard, open_tab, press, serving

# Counts the pictures that the browser has painted: those that are complete and new at an animation frame.
COUNT_FRAMES = """([selector, seconds]) => new Promise(resolve => {
    let frames = 0, last = null; const end = performance.now() + 1000 * seconds;
    (function look() {
        const image = document.querySelector(selector);
        if (image && image.complete && image.src !== last) { frames += last !== null; last = image.src; }
        performance.now() < end ? requestAnimationFrame(look) : resolve(frames / seconds);
    })();
})"""
OURS = ".ecology-state img"


def playing(browser: Any, address: str, ready: str) -> Any:
    tab = open_tab(browser, address)
    tab.wait_for_selector(ready)
    if ready != OURS:
        tab.locator(".v-slider").first.click(position={"x": 1, "y": 10})  # the shortest play interval
    press(tab, "▶")
    time.sleep(3)
    return tab


def ours(browser: Any, address: str) -> Any:
    return playing(browser, address, OURS)


def clock(tab: Any) -> int:
    return int(tab.inner_text(".ecology-state h3").rpartition("= ")[2])


def close(tab: Any) -> None:
    tab.goto("about:blank")
    tab.context.close()


def wolf_sheep(browser: Any) -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    app = Path(mesa.__file__).parent / "examples" / "advanced" / "wolf_sheep" / "app.py"
    flags = ["--production", "--no-open", "--no-check-version", "--host", "127.0.0.1", "--port", port]
    settings = {
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
        "SOLARA_ASSETS_PROXY": "true",
        "SOLARA_ASSETS_CDN": "offline:",
    }
    with serving("-m", "solara", "run", str(app), *flags, **settings) as (process, address, _):
        time.sleep(8)
        tab = playing(browser, address, "img.widget-image")
        frames = tab.evaluate(COUNT_FRAMES, ["img.widget-image", 15])
        process.kill()  # its play loop outlives both the tab and Ctrl-C
        close(tab)
    return frames


def on_a_projector(browser: Any, address: str) -> Any:
    tab = open_tab(browser, address)
    tab.set_viewport_size({"width": 1920, "height": 1080})
    return tab


def burst(tab: Any) -> float:
    """Play for two seconds, and pause again, so that pages can take turns."""
    press(tab, "▶")
    time.sleep(0.3)
    frames = tab.evaluate(COUNT_FRAMES, [OURS, 2])
    press(tab, "❚❚")
    tab.get_by_role("button", name="▶").wait_for()
    return frames


def full_window(browser: Any, release: Path | None) -> None:
    with contextlib.ExitStack() as stack:
        addresses = [stack.enter_context(dashboard())[1]]
        if release:
            command = "-P", "-m", "mesa_ecology.cli", "serve", "--port", "0", "--no-open"
            addresses.append(stack.enter_context(serving(*command, PYTHONPATH=str(release.resolve())))[1])
        tabs = [on_a_projector(browser, address) for address in addresses]
        for tab in tabs:
            tab.wait_for_selector(".ecology-table table", timeout=120_000)
            tab.wait_for_selector("text=solving", state="detached", timeout=120_000)
        if release:
            assert not tabs[1].locator(".play-bar").count(), f"{release} did not give an older page"
        rounds = [[burst(tab) for tab in tabs] for _ in range(2)]
        now, *before = map(statistics.mean, zip(*rounds, strict=True))
        width = tabs[0].locator(OURS).bounding_box()["width"]
        show(f"300 × 300 in 1920 × 1080, {width:.0f} px wide, with charts: frames a second", now, at_least=20)
        for frames in before:
            show("the release's page in the same window: frames a second", frames)
            show("this page / the release's", now / frames, at_least=1)
        press(tabs[0], "Fill the window")
        width = tabs[0].locator(OURS).bounding_box()["width"]
        show(f"300 × 300 filling 1920 × 1080, {width:.0f} px wide: frames a second", burst(tabs[0]), at_least=20)
        for tab in tabs:
            close(tab)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", nargs="?", type=Path)
    parser.add_argument("--window", action="store_true")
    arguments = parser.parse_args()
    with chromium() as browser:
        full_window(browser, arguments.release)
        if arguments.window:
            sys.exit()
        # That page sometimes stalls before its first frame; the first try that plays is the one that counts.
        theirs = next(frames for _ in range(6) if (frames := wolf_sheep(browser)))
        show("Mesa's wolf–sheep page: frames a second", theirs)
        with dashboard() as (process, address, _):
            tab = ours(browser, address)
            early = tab.evaluate(COUNT_FRAMES, [OURS, 15])
            show("predator–prey, 300 × 300: frames a second", early, at_least=15)
            show("predator–prey / wolf–sheep", early / theirs, at_least=7)
            while clock(tab) < 5000:
                time.sleep(2)
            show(
                "frames a second after 5,000 steps / at the start",
                tab.evaluate(COUNT_FRAMES, [OURS, 15]) / early,
                at_least=0.95,
            )
            close(tab)
            tabs = [ours(browser, address) for _ in range(5)]
            show(
                "five tabs playing: frames a second in the slowest",
                min(tab.evaluate(COUNT_FRAMES, [OURS, 4]) for tab in tabs),
            )
            pause = wall_seconds(lambda: (press(tabs[0], "❚❚"), tabs[0].get_by_role("button", name="▶").wait_for()))
            show("five tabs playing: seconds for one to answer Pause", pause, at_most=2)
            show("five tabs playing: the server's memory, MB", psutil.Process(process.pid).memory_info().rss / 1e6)
