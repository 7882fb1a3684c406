"""Frames a second in Chromium: the predator–prey page against Mesa's wolf–sheep page."""

import socket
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
    tab.locator(".v-slider").first.click(position={"x": 1, "y": 10})  # the shortest play interval
    press(tab, "▶")
    time.sleep(3)
    return tab


def ours(browser: Any, address: str) -> Any:
    return playing(browser, address, "text=Closest without fitting")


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


if __name__ == "__main__":
    with chromium() as browser:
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
