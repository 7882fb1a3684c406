"""Stationary values as one rate at a time is changed: of the simulation, and of each method."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ....approximations.lattice.matsuoka import ExponentField, isolated_share
from ....approximations.registry import approximate
from ....approximations.results import SolverError
from ....models import ContactProcess, PredatorPrey
from ....systems.base import System
from ....systems.library.predator_prey import PredatorPreySystem
from ...simulation.averages import average
from ...simulation.loop import advance
from ...simulation.summary import summarise
from ..findings import Lab

FITTED = ("gamma_m", "gamma_d", "gamma_e")
_MEASURED = ("prey_near_predator", "prey_near_empty", "isolated_non_prey")
_Model = type[PredatorPrey] | type[ContactProcess]


class Sweep:
    """One simulation for each distinct point; the default point is shared among the rates.

    Attributes:
        simulated: A row for each rate that is `varied` and each `value`. `point` numbers the distinct points.
    """

    def __init__(
        self, lab: Lab, model: _Model, values: Mapping[str, Sequence[float]], size: int, until: int, **fixed: float
    ) -> None:
        default = model.system_type.from_keywords(fixed)
        systems = {(name, value): default.replace(**{name: value}) for name in values for value in values[name]}
        self._lab, self._systems = lab, []
        for system in systems.values():
            if system not in self._systems:
                self._systems.append(system)
        cases = [{"model": model, "system": system, "size": size, "until": until} for system in self._systems]
        self._runs = lab.simulate(_simulate, cases)
        points = [(name, value, self._systems.index(system)) for (name, value), system in systems.items()]
        self.simulated = pd.DataFrame(
            [{"varied": name, "value": value, "point": point, **self._runs[point]} for name, value, point in points]
        )

    def beside(self, methods: Sequence[str]) -> pd.DataFrame:
        """Return the rows of `simulated` once for each method, with where its equations lead."""
        cases = {}
        for method in methods:
            for point, (system, run) in enumerate(zip(self._systems, self._runs, strict=True)):
                options = {"exponent": run.get(method)} if method in FITTED else {}
                if None not in options.values():  # nothing is fitted to a run that lost a species
                    cases[point, method] = {"system": system, "method": method, **options}
        answers = zip(cases, self._lab.solve(long_run, cases.values()), strict=True)
        solved = pd.DataFrame([{"point": point, "method": method, **answer} for (point, method), answer in answers])
        return self.simulated.merge(solved, on="point")


def long_run(system: System, method: str, **options: Any) -> dict[str, Any]:
    """Return a method's `behaviour` from the default start, with each column's mean and range."""
    equations = approximate(system, method, **options)
    try:
        reached = equations.attractor()
    except SolverError:
        return {"behaviour": "no answer"}
    row: dict[str, Any] = {"behaviour": reached.kind}
    for end, values in (("", reached.mean), ("_min", reached.low), ("_max", reached.high)):
        row |= {f"{name}{end}": value for name, value in values.items()}
    return row | {"exponent": equations.exponent if isinstance(equations, ExponentField) else math.nan}


def fitted_exponent(system: System, method: str, frame: pd.DataFrame, transient: float | None = None) -> float:
    """Return the exponent that a fitted method takes from a run."""
    equations = approximate(system, method, frame=frame, transient=transient)
    assert isinstance(equations, ExponentField)
    return equations.exponent


def _simulate(model: Any, system: System, size: int, until: int, rng: int) -> dict[str, float]:
    built = model(**system.model_dump(), engine="fast", size=size, rng=rng)
    advance(built, until)
    found, row = summarise(built), {}
    for name, one in found.averages.items():
        row |= {f"{name}_simulated": one.mean, f"{name}_se": one.error}
    if isinstance(system, PredatorPreySystem):
        row["equation_47"] = 1 - isolated_share(system) ** (1 / system.degree)
        if not found.extinctions:
            for name in _MEASURED:
                row[name], row[f"{name}_se"], *_ = average(found.settled[name].to_numpy())
            row |= {method: fitted_exponent(system, method, found.settled, 0) for method in FITTED}
    return row
