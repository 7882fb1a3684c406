import ast
import os
import tomllib

import pytest
from helpers import ROOT, python

ALLOWED = {"systems": set(), "spaces": {"systems"}, "approximations": {"systems"}, "agents": {"systems", "spaces"}}
ALLOWED["models"] = {"systems", "spaces", "agents"}
ALLOWED["experiments"] = set(ALLOWED)
ALLOWED["dashboard"] = set(ALLOWED)
ALLOWED["cli"] = set(ALLOWED)
FORBIDDEN = {
    "systems": {"mesa", "numba", "matplotlib", "solara"},
    "approximations": {"mesa", "matplotlib", "solara"},
    **{layer: {"matplotlib", "solara"} for layer in ("spaces", "agents", "models")},
    "experiments": {"solara"},
}


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_point_one_way(layer):
    for file in (ROOT / layer).rglob("*.py"):
        depth = len(file.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                level, module = getattr(node, "level", 0), getattr(node, "module", None)
                tops = {name.split(".")[0] for name in ([module] if module else [alias.name for alias in node.names])}
                assert level != depth or tops <= ALLOWED[layer], file
                assert level or not tops & {"mesa_ecology", *FORBIDDEN.get(layer, ())}, file


def test_every_source_folder_is_installed():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {file.parent.relative_to(ROOT).parts for layer in ALLOWED for file in (ROOT / layer).rglob("*.py")}
    assert {".".join(("mesa_ecology", *parts)) for parts in folders} == set(packages)


def test_only_the_first_run_compiles_and_it_says_why(tmp_path):
    code = "from mesa_ecology.models import PatchMigration as M; M(rng=1).step(); M(rng=1, death=0.5).step()"
    first, second = (python(code, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}) for _ in range(2))
    assert first.count("only this first run waits") == 1 and second == ""
