"""What each approximation predicts for a run, from the run's own start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.base import Approximation, RunContext
from ...approximations.invasion import IntegroDifference
from ...approximations.registry import methods_of
from ...approximations.results import SolverError
from ...models import PatchMigration
from ...models.core.base import EcologyModel
from ...models.lattice import OnLattice
from ...systems.base import System
from ...systems.errors import InputError, unknown_name
from ...systems.invasion import InvasionSystem
from ...systems.lattice.system import LatticeSystem


@dataclass(frozen=True)
class Prediction:
    """One method's answer, by compared quantity. A method with no answer has only a `note` that says why."""

    method: str
    fitted: bool
    equations: Approximation | None = None
    mean: Mapping[str, float] = field(default_factory=dict)
    low: Mapping[str, float] = field(default_factory=dict)
    high: Mapping[str, float] = field(default_factory=dict)
    equilibrium: Mapping[str, float] = field(default_factory=dict)
    stable: bool | None = None
    behaviour: str = "no answer"
    note: str = ""


def chosen_methods(system: System, names: Sequence[str] | None) -> list[type[Approximation]]:
    """Return the named approximations of a system, or all of them."""
    methods = methods_of(system)
    names = list(methods) if names is None else [names] if isinstance(names, str) else names
    for name in names:
        if name not in methods:
            raise InputError(unknown_name("method", name, methods))
    return [methods[name] for name in dict.fromkeys(names)]


@singledispatch
def start_of(system: System, first_row: Mapping[str, float]) -> Any:
    """Return a run's first row as the equations take it."""
    return {column: first_row[column] for column in system.columns}


@start_of.register
def _(system: LatticeSystem, first_row: Mapping[str, float]) -> Any:
    return {state: first_row[state] for state in system.states[1:]}


@start_of.register
def _(system: InvasionSystem, first_row: Mapping[str, float]) -> Any:
    return first_row["population"]


@singledispatch
def left_out(model: EcologyModel) -> list[str]:
    """Return what the run has that the equations ignore."""
    return ["the rules of " + ", ".join(kind.__name__ for kind in model.agent_classes)] if model.agent_classes else []


@left_out.register
def _(model: OnLattice) -> list[str]:
    ignored = left_out.dispatch(EcologyModel)(model)
    if model.habitable_sites < math.prod(model.shape):
        ignored.append("the destroyed habitat")
    if model.setup.boundary == "closed":
        ignored.append("the closed edges")
    if isinstance(model.setup.initial, np.ndarray):
        ignored.append("the initial map's pattern")
    return ignored


@left_out.register
def _(model: PatchMigration) -> list[str]:
    ignored = left_out.dispatch(EcologyModel)(model)
    if not np.allclose(model.patch_sizes, model.system.entries("shares") * model.setup.cells, rtol=1e-3, atol=0):
        ignored.append("the rounding of shares to whole cells")
    return ignored


def predict(model: EcologyModel, method: type[Approximation], settled: pd.DataFrame) -> Prediction:
    """Solve one method. `settled` is the simulation's data after the transient, which only fitted methods see."""
    start = start_of(model.system, {column: values[0] for column, values in model.datacollector.model_vars.items()})
    equations = None
    try:
        equations = method.for_run(model.system, RunContext(model.setup, settled))
        answer = _answer(equations, start)
    except (ValueError, SolverError) as error:
        return Prediction(method.method, method.fitted, equations, note=str(error))
    notes = [answer.pop("note", ""), equations.remark]
    if ignored := left_out(model):
        notes.append("ignores " + " and ".join(ignored))
    return Prediction(method.method, method.fitted, equations, note="; ".join(filter(None, notes)), **answer)


@singledispatch
def _answer(equations: Approximation, start: Any) -> dict[str, Any]:
    reached = equations.attractor(start)
    try:
        point = reached.point or equations.equilibrium()
    except SolverError:
        point = None
    notes = {
        "cycle": f"period {reached.period:.3g}",
        "unsettled": "still changing at the end of a long solution",
        "stationary": "this is its equilibrium, but its time course cycles about it",
    }
    return {
        "mean": reached.mean.to_dict(),
        "low": reached.low.to_dict(),
        "high": reached.high.to_dict(),
        "equilibrium": point.densities.to_dict() if point else {},
        "stable": point.stable if point else None,
        "behaviour": reached.kind,
        "note": notes.get(reached.kind, ""),
    }


@_answer.register
def _(equations: IntegroDifference, start: Any) -> dict[str, Any]:
    return {"mean": {"speed": equations.speed()}, "behaviour": "wave"}
