import importlib.util
import os
import re

import browsing
import pytest
from browsing import open_tab
from helpers import EPIDEMIC_FILE
from on_the_page import leave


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
