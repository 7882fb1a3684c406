"""Imports point one way, between folders and within them, and no folder uses another's private names."""

import ast
import graphlib
import tomllib
from collections import defaultdict

import pytest
from helpers import ROOT

ALLOWED = {"earlier_releases": set(), "systems": {"earlier_releases"}, "spaces": {"systems"}}
ALLOWED |= {"approximations": {"systems"}, "agents": {"systems", "spaces"}}
ALLOWED["models"] = {"earlier_releases", "systems", "spaces", "agents"}
ALLOWED["experiments"] = set(ALLOWED)
ALLOWED["dashboard"] = set(ALLOWED)
ALLOWED["cli"] = set(ALLOWED)
FORBIDDEN = {
    "systems": {"mesa", "numba", "matplotlib", "solara"},
    "approximations": {"mesa", "matplotlib", "solara"},
    **{layer: {"matplotlib", "solara"} for layer in ("spaces", "agents", "models")},
    "experiments": {"solara"},
}
ROOMS = {  # each may import only those before it
    "earlier_releases": [],
    "systems": ["parameters", "lattice", "tables", "reading", "places", "metapopulation", "life_cycle", "library"],
    "spaces": ["compiled", "lattice", "metapopulation", "life_cycle"],
    "agents": ["lattice", "metapopulation", "life_cycle"],
    "models": ["records", "core", "kinds"],
    "approximations": [
        "formulas",
        "solvers",
        "surroundings",
        "lattice",
        "blocks",
        "metapopulation",
        "noise",
        "master",
        "life_cycle",
        "continuation",
    ],
    "experiments": [
        "storage",
        "recipes",
        "workers",
        "simulation",
        "figures",
        "pattern_statistics",
        "comparing",
        "sweeping",
        "thresholds",
        "hysteresis_loops",
        "viability_analysis",
        "papers",
    ],
    "dashboard": ["inputs", "views", "about", "page"],
    "cli": [],
}
MOST_FILES = 13


def module_of(file):
    parts = file.relative_to(ROOT).with_suffix("").parts
    return parts[:-1] if parts[-1] == "__init__" else parts


FILES = {module_of(file): file for layer in ALLOWED for file in (ROOT / layer).rglob("*.py")}
TREES = {module: ast.parse(file.read_text("utf-8")) for module, file in FILES.items()}


def own_imports(module):
    """Yield (module, name) for each relative import, those inside functions and for type checkers included."""
    folder = FILES[module].relative_to(ROOT).parts[:-1]
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*folder[: len(folder) - node.level + 1], *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                yield ((*base, alias.name) if (*base, alias.name) in FILES else base), alias.name


def libraries(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("layer", ALLOWED)
def test_imports_point_one_way(layer):
    rooms = ROOMS[layer]
    assert {folder.parent.name for folder in (ROOT / layer).glob("*/__init__.py")} == set(rooms)
    for module in (module for module in FILES if module[0] == layer):
        assert not set(libraries(module)) & {"mesa_ecology", *FORBIDDEN.get(layer, ())}, module
        for target, _ in own_imports(module):
            assert target[0] in {layer, *ALLOWED[layer]}, (module, target)
            if target[0] == layer and set(module[1:2]) & set(rooms) and set(target[1:2]) & set(rooms):
                assert rooms.index(target[1]) <= rooms.index(module[1]), (module, target)


def test_no_imports_form_a_circle():
    graph = {module: {target for target, _ in own_imports(module)} for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


def test_no_folder_uses_the_private_names_of_another():
    def is_private(name):
        return name.startswith("_") and not name.startswith("__")

    defined_in, used = defaultdict(set), []
    for module, tree in TREES.items():
        folder = FILES[module].parent
        assert not [name for target, name in own_imports(module) if is_private(name) and FILES[target].parent != folder]
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef):
                defined_in[node.name].add(folder)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                defined_in[node.target.id].add(folder)
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                if ast.unparse(node.value) in ("self", "cls", "super()"):
                    defined_in[node.attr].add(folder)
                else:
                    used.append((folder, node.attr))
    # A name that is defined nowhere here is a library's.
    assert [(folder, name) for folder, name in used if defined_in[name] and folder not in defined_in[name]] == []


def test_no_folder_is_crowded():
    folders = {file.parent for file in FILES.values()} | {file.parent for file in (ROOT / "tests").rglob("*.py")}
    assert [folder for folder in folders if len(list(folder.glob("[!_]*.py"))) > MOST_FILES] == []


def test_every_source_folder_is_installed():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {file.parent.relative_to(ROOT).parts for file in FILES.values()} | {("lessons",)}
    assert {"mesa_ecology", *(".".join(("mesa_ecology", *parts)) for parts in folders)} == set(packages)
