"""What programs can rely on, as lists of names, and the numbers that one seed gives.

At a release, `python tests/support/public_interface.py COMMIT` stores both in tests/samples.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import warnings
from pathlib import Path

import mesa

from mesa_ecology import agents, approximations, experiments, models, systems
from mesa_ecology.cli import main

MODELS = {
    "predator-prey": (models.PredatorPrey, {"size": 12}),
    "contact": (models.ContactProcess, {"size": 60}),
    "patches": (models.PatchMigration, {"cells": 100, "movement": "free", "death": 0.1}),
    "competition": (models.PatchCompetition, {"patches": 90}),
    "invasion": (models.Invasion, {"capacity": 5}),
    "stages": (models.StageStructured, {"area": 100}),
}


def arguments(function):
    """Return each argument with its default, and its place if it can be given by position."""
    found = []
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        text = f"{place}:{one.name}" if one.kind is one.POSITIONAL_OR_KEYWORD else one.name
        found.append(text if one.default is one.empty else f"{text}={one.default!r}")
    return found


def members(thing, *foreign):
    inherited = {name for base in foreign for name in dir(base)}
    return [name for name in dir(thing) if not name.startswith("_") and name not in inherited]


def flags(*command):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main([*command, "--help"])
    return sorted(set(re.findall(r"--[a-z][a-z-]+", printed.getvalue())))


def _names():
    import pydantic

    for layer in ("systems", "agents", "models", "approximations", "experiments", "dashboard"):
        module = importlib.import_module(f"mesa_ecology.{layer}")
        yield layer, list(module.__all__)
        for name in module.__all__:
            thing = getattr(getattr(module, name), "f", getattr(module, name))  # a Solara component's function
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
                yield name, arguments(thing)
            elif module is agents:
                ours = [kind for kind in thing.__mro__ if kind.__module__.startswith("mesa_ecology")]
                yield name, [*arguments(thing), *(one for kind in ours for one in vars(kind) if one[0] != "_")]
            elif module is systems and inspect.isclass(thing) and not issubclass(thing, Exception):
                yield name, members(thing, pydantic.BaseModel)


def _of_model(command, kind, small):
    model = kind(rng=1, engine="agents", **small)
    model.run_for(8)
    fields = kind.system_type.describe() | kind.setup_type.describe()
    yield f"{command} keywords", [*(f"{name}={info.default!r}" for name, info in fields.items())]
    clock = [name for name in ("time", "run_for", "run_until") if hasattr(model, name)]  # newer Mesa has its own
    own = set(members(model, mesa.Model(rng=1))) - {"agent_id_counter"}
    yield f"{command} members", sorted({*own, *clock})
    yield f"{command} columns", list(model.datacollector.get_model_vars_dataframe())
    yield f"{command} flags", [f"{verb} {flag}" for verb in ("run", "sweep") for flag in flags(verb, command)]
    report = experiments.compare(model)
    yield f"{command} comparison", [*members(report), *report.table, *report.simulated]
    yield f"{command} methods", list(report.table["method"])
    yield f"{command} equations", members(approximations.approximate(model.system))
    method = report.table["method"][0]
    swept = experiments.sweep(kind, until=4, methods=[method], seed=1, workers=1, **small)
    yield f"{command} sweep", [*members(swept), *(f"runs {name}" for name in swept.runs), *swept.summary]


def _of_measurements():
    quick = {"seed": 1, "methods": [], "progress": False}
    results = {
        "threshold": experiments.threshold("contact", "birth", (4, 5), seconds=0.01, workers=1, **quick),
        "hysteresis": experiments.hysteresis("contact", "birth", (4, 5), points=3, dwell=40, size=600, **quick),
        "patterns": experiments.patterns(models.ContactProcess(size=60, rng=1)),
    }
    for verb, result in results.items():
        yield f"{verb} flags", flags(verb, "contact")
        yield f"{verb} result", [*members(result), *(f"table {name}" for name in result.table)]
    yield "patterns flags for a map", flags("patterns", "map.csv")


def interface():
    found = dict(_names()) | {f"{verb} flags": flags(verb) for verb in ("reproduce", "serve", "resume", "lessons")}
    with warnings.catch_warnings(action="ignore"):
        found |= dict(_of_measurements())
        for command, (kind, small) in MODELS.items():
            found |= dict(_of_model(command, kind, small))
    return found


class Walkers(systems.LatticeSystem):
    states = ("empty", "calm", "restless")

    def events(self):
        yield systems.PairEvent("walk", ("restless", "empty"), ("empty", "restless"), lambda near: 1 / near.total)
        yield systems.SiteEvent("stir", "calm", "restless", lambda near: 0.1 * near["calm"])
        yield systems.SiteEvent("rest", "restless", "calm", 0.3)


def seeded_rows():
    own = {"system": Walkers(lattice="hex"), "size": 9, "destroyed": 0.1, "boundary": "closed"}
    rows = {}
    for command, (kind, small) in (MODELS | {"own": (models.LatticeModel, own)}).items():
        for engine in ("agents", "fast"):
            model = kind(rng=7, engine=engine, **small)
            model.run_for(6)
            data = model.datacollector.model_vars
            rows[f"{command} {engine}"] = {column: list(data[column]) for column in model.system.columns}
    return rows


if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "samples" / f"release-{sys.argv[1]}"
    folder.mkdir()
    for name, record in (("interface", interface()), ("seeded", seeded_rows())):
        lines = [f"{json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}" for key, value in record.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
