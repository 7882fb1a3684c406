"""What each approximation predicts for a run, from the run's own start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.base import Approximation
from ...approximations.invasion import IntegroDifference
from ...approximations.lattice.flow import DerivedFlow
from ...approximations.registry import methods_of
from ...approximations.results import SolverError
from ...systems.base import System
from ...systems.errors import InputError, unknown_name
from .basis import Basis, Piecewise
from .seasons import forced_answer


@dataclass(frozen=True)
class Prediction:
    """One method's answer, by compared quantity. A method with no answer has only a `note` that says why."""

    method: str
    fitted: bool
    path: Piecewise | None = None
    mean: Mapping[str, float] = field(default_factory=dict)
    low: Mapping[str, float] = field(default_factory=dict)
    high: Mapping[str, float] = field(default_factory=dict)
    equilibrium: Mapping[str, float] = field(default_factory=dict)
    stable: bool | None = None
    behaviour: str = "no answer"
    note: str = ""

    @property
    def equations(self) -> Approximation | None:
        """The equations that hold at the end of the run."""
        return None if self.path is None else self.path.last

    def error(self, name: str, simulated: float) -> float:
        """Return by what share a predicted quantity is above the simulated one."""
        return self.mean.get(name, math.nan) / simulated - 1 if simulated else math.nan


def chosen_methods(system: System, names: Sequence[str] | None) -> list[type[Approximation]]:
    """Return the named approximations of a system, or all of them."""
    methods = methods_of(system)
    names = list(methods) if names is None else [names] if isinstance(names, str) else names
    for name in names:
        if name not in methods:
            raise InputError(unknown_name("method", name, methods))
    return [methods[name] for name in dict.fromkeys(names)]


def predict(
    basis: Basis, method: type[Approximation], settled: pd.DataFrame, times: np.ndarray | None = None
) -> Prediction:
    """Solve one method.

    Args:
        basis: The run.
        method: The equations.
        settled: The simulation's data after the transient, which only fitted methods see.
        times: Those of the rows that were averaged, if the run has ended. They matter where rates depend on time.
    """
    path = None
    try:
        path = Piecewise(method, basis, settled)
        if isinstance(path.last, DerivedFlow) and path.last.forcing is not None:
            answer = forced_answer(path.last, path, times, basis.setup.collect_every)
        else:
            answer = _answer(path.last, path.last_start())
    except (ValueError, SolverError) as error:
        return Prediction(method.method, method.fitted, path, note=str(error))
    notes = [answer.pop("note", ""), path.last.remark]
    if ignored := basis.ignored_by(method):
        notes.append("ignores " + " and ".join(ignored))
    return Prediction(method.method, method.fitted, path, note="; ".join(filter(None, notes)), **answer)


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
