"""Every snippet in the README and the docs is run. CI itself runs the README's install commands."""

import contextlib
import os
import re
import runpy
import shlex
import signal
import socket
import subprocess
import sys
import urllib.request

import browsing
import pytest
from helpers import ROOT

from mesa_ecology.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def snippets(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_command(line, stack):
    program, *arguments = shlex.split(line)
    if line.startswith("python3 -m venv"):
        assert line.endswith("run.py") or "pytest" in line
    elif program == "dask":
        process = stack.enter_context(
            subprocess.Popen([sys.executable, "-m", "dask", *arguments[:-1]], start_new_session=True)
        )
        stack.callback(os.killpg, process.pid, signal.SIGKILL)
    elif arguments[0] == "serve":
        own = [argument for argument in arguments if ".py" in argument]
        with browsing.dashboard(*own) as (_, address, _):
            assert urllib.request.urlopen(address).status == 200
    else:
        assert program.endswith("mesa-ecology") and main(arguments) == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=lambda page: page.name)
def test_a_pages_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        free_port = str(probe.getsockname()[1])
    names = {"__name__": "__main__"}
    with contextlib.ExitStack() as stack:
        for language, code in snippets(page):
            if file := re.match(r"# (\w+\.(py|toml))\n", code):
                (tmp_path / file[1]).write_text(code, "utf-8")
            if language == "python":
                exec(code, names)
            elif language == "sh":
                for line in code.replace("8786", free_port).splitlines():
                    run_command(line, stack)
            else:
                assert file, "a snippet that nothing runs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text("utf-8")


def test_the_reference_is_up_to_date():
    maker = runpy.run_path(str(ROOT / "docs" / "make_reference.py"))
    assert maker["reference"]() == maker["PATH"].read_text("utf-8")
