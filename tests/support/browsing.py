"""A real dashboard server on loopback, and headless Chromium that can reach nothing else."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlparse

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]


def chromium_path():
    return os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")


@contextlib.contextmanager
def serving(*command, **settings):
    """Yield the process, its address and its log. Solara sees a first use, outside any test."""
    with tempfile.TemporaryDirectory() as home, Path(home, "log").open("w") as log:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
        process = subprocess.Popen(
            [sys.executable, *command],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=environment | {"SOLARA_HOME": home} | settings,
        )
        try:
            address = re.search(r"http://[\w.:]+", process.stdout.readline())
            assert address, Path(log.name).read_text()
            yield process, address[0], Path(log.name)
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(15)
            finally:
                process.kill()
                process.stdout.close()


def dashboard(*arguments):
    return serving("-m", "mesa_ecology.cli", "serve", *arguments, "--port", "0", "--no-open")


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_QUIET)
        yield browser
        browser.close()


def open_tab(browser, address):
    """Return a page whose `problems` collects script errors, and requests that were aborted for leaving loopback."""
    page = browser.new_context(viewport={"width": 1366, "height": 768}).new_page()
    page.problems = []

    def guard(route):
        if urlparse(route.request.url).hostname == "127.0.0.1":
            route.continue_()
        else:
            page.problems.append(f"request to {route.request.url}")
            route.abort()

    page.route("**/*", guard)
    page.on("pageerror", lambda error: page.problems.append(str(error)))
    page.set_default_timeout(30_000)
    page.goto(address)
    return page


def press(page, label):
    page.get_by_role("button", name=label, exact=True).click()
