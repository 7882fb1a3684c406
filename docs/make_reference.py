"""Writes reference.md from the fields and docstrings, so that the two cannot disagree."""

import importlib
import inspect
from pathlib import Path
from typing import Any

from mesa_ecology.approximations.base import Approximation
from mesa_ecology.approximations.competition import CompetitionEquations
from mesa_ecology.approximations.invasion import IntegroDifference
from mesa_ecology.approximations.lattice.correlation import Correlation
from mesa_ecology.approximations.life_cycle.map import LifeCycleMap
from mesa_ecology.approximations.master.equation import MasterEquation
from mesa_ecology.approximations.metapopulation.ode import PlaceEquations
from mesa_ecology.approximations.noise.linear_noise import LinearNoise
from mesa_ecology.approximations.patches import PatchEquations
from mesa_ecology.approximations.stages import StageMap
from mesa_ecology.models.registry import MODELS
from mesa_ecology.systems.catalogue import LIBRARY
from mesa_ecology.systems.parameters.typed_values import show_value

PATH = Path(__file__).with_name("reference.md")
HEAD = """# Reference

Made from the code by `docs/make_reference.py`. The names on this page are the public interface; docstrings say more.
All but the dashboard's can be imported from `mesa_ecology` itself.

## Every model

| Keyword | Meaning |
| --- | --- |
| `rng` | A seed, or a NumPy generator to draw one from |
| `engine` | `"agents"`, `"fast"`, or `"auto"`: agents for small runs, and whenever agents are asked for |
| `agent_classes` | Your subclasses of its agents |
| `agent_reporters`, `model_reporters`, `agenttype_reporters`, `tables` | As for Mesa's `DataCollector` |
| `scenario` | A Mesa `Scenario`, whose fields and seed count as keywords |

A model has `step()`, `run_for(duration)`, `run_until(time)`, `time`, `system`, `setup`, `parameters`, `seed`, `engine`,
`observed` (the latest row), `extinctions` and `datacollector`; and for [interventions](interventions.md), `states`,
`change(**fields)`, `changes` and `reset_rng(rng)`. Lattice models add `shape` and
`habitable_sites`; `MetapopulationModel` adds `places` and `by_place()`, `LifeCycleModel` those and `arrival()`,
`PatchMigration` adds `patch_sizes`, and
`Invasion` adds `positions`. A system is frozen, and
`system.replace(**changes)` gives a changed copy.
"""
EQUATIONS = {
    "every method": Approximation,
    "`correlation`": Correlation,
    "a metapopulation's `ode`": PlaceEquations,
    "`linear_noise`": LinearNoise,
    "`master`": MasterEquation,
    "a life cycle's `map`": LifeCycleMap,
    "patches": PatchEquations,
    "competition": CompetitionEquations,
    "invasion": IntegroDifference,
    "stages": StageMap,
}
FOR_SOLVERS = {"derivative", "follow", "is_interior", "begin", "carry", "fluctuations_at", "shared_form"}
FOR_SOLVERS |= {"classify", "equilibrium_near", "generation_of"}


def entry(name: str, thing: Any) -> str:
    thing = getattr(thing, "f", thing)  # a Solara component's function
    arguments = ""
    if inspect.isfunction(thing):
        bare = [
            one.replace(annotation=one.empty)
            for one in inspect.signature(thing).parameters.values()
            if one.name != "self"
        ]
        arguments = str(inspect.Signature(bare))
    own = inspect.isfunction(thing) or inspect.isclass(thing)
    summary = (
        (inspect.getdoc(thing) or "").split("\n")[0] if own else "An annotation that gives a field its valid range."
    )
    return f"| `{name}{arguments}` | {summary} |"


def reference() -> str:
    lines = [HEAD]
    for command, model in MODELS.items():
        lines += [
            f"## `{model.__name__}` (`{command}`)\n",
            "| Keyword | Symbol | Default | Meaning | Allowed |",
            "| --- " * 5 + "|",
        ]
        for name, info in (model.system_type.describe() | model.setup_type.describe()).items():
            allowed = "" if name in ("initial", "kernel") else info.allowed
            lines.append(f"| `{name}` | {info.symbol} | {show_value(info.default)} | {info.meaning} | {allowed} |")
        lines.append("")
    lines.append(
        "`LatticeModel(system)` takes its own fields, and those from `collect_every` on; `size` is 100 by default.\n"
    )
    lines.append("`MetapopulationModel(system)` takes its own fields, and the keywords for [places](places.md).\n")
    lines.append("`LifeCycleModel(system)` takes those, and [a colony's](life-cycles.md#places-and-the-start).\n")
    for command, (_, system, _) in LIBRARY.items():
        lines += [
            f"## `{system.__name__}` (`{command}`)\n",
            "| Keyword | Symbol | Default | Meaning | Allowed |",
            "| --- " * 5 + "|",
        ]
        for name, info in system.describe().items():
            lines.append(f"| `{name}` | {info.symbol} | {show_value(info.default)} | {info.meaning} | {info.allowed} |")
        lines.append("")
    for package in ("systems", "agents", "models", "approximations", "experiments", "dashboard"):
        module = importlib.import_module(f"mesa_ecology.{package}")
        lines += [f"## `mesa_ecology.{package}`\n", "| Name | What it is |", "| --- | --- |"]
        lines += [*(entry(name, getattr(module, name)) for name in module.__all__), ""]
    lines += ["## What `approximate` returns\n", "| For | Method | What it does |", "| --- | --- | --- |"]
    for owner, kind in EQUATIONS.items():
        inherited = set() if kind is Approximation else set(vars(Approximation))
        names = [name for name, member in vars(kind).items() if inspect.isfunction(member) and name[0] != "_"]
        lines += [
            f"| {owner} {entry(name, getattr(kind, name))}" for name in names if name not in inherited | FOR_SOLVERS
        ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(reference(), "utf-8")
