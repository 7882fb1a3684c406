"""What the equations say about a run that is still going: the work that the dashboard sends to the background."""

import dataclasses
import itertools
from collections.abc import Mapping
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...approximations.invasion import IntegroDifference
from ...approximations.patches import PatchEquations
from ...approximations.results import SolverError
from ...approximations.stages import StageMap
from ...systems.base import System
from ...systems.invasion import InvasionSystem
from ...systems.patches import PatchSystem
from ...systems.stages import StageSystem
from ..workers.packing import unpacked
from .prediction import Prediction, chosen_methods, predict, start_of

HORIZON = 1000
WAVE_HORIZON = 300
_POINTS_PER_WAVE = 500


class Preview(NamedTuple):
    """A method's prediction, its time course if it has one, and what its system's own chart needs."""

    prediction: Prediction
    course: pd.DataFrame | None
    chart: Any


def preview(package: bytes, method: str, means: Mapping[str, float]) -> Preview:
    """Solve one method for the model in `package`. `means` are the run's averages so far, for a fitted method."""
    source, parameters = unpacked(package)
    model = source.build(parameters)
    prediction = predict(model, chosen_methods(model.system, [method])[0], pd.DataFrame([{"time": 0, **means}]))
    course = chart = None
    if prediction.equations is not None:
        try:
            course, chart = _curves(model.system, prediction.equations, start_of(model.system, model.observed))
        except SolverError as error:
            prediction = dataclasses.replace(prediction, note=prediction.note or str(error))
    return Preview(dataclasses.replace(prediction, equations=None), course, chart)


@singledispatch
def _curves(system: System, equations: Any, start: Any) -> tuple[pd.DataFrame, Any]:
    return equations.solve(np.arange(HORIZON + 1), start), None


@_curves.register
def _(system: PatchSystem, equations: Any, start: Any) -> tuple[pd.DataFrame, Any]:
    """Steady states against the one death rate, or against that of the deadliest patch."""
    deaths = system.entries("death")
    name = f"death[{deaths.argmax()}]" if isinstance(system.death, tuple) else "death"
    values = np.linspace(0, max(1.0, 1.25 * deaths.max()), 41)
    steady = [PatchEquations(system.replace(**{name: value})).attractor().mean for value in values]
    return equations.solve(np.arange(HORIZON + 1), start), pd.DataFrame(steady, index=values)


@_curves.register
def _(system: StageSystem, equations: StageMap, start: Any) -> tuple[pd.DataFrame, Any]:
    values = np.geomspace(min(5, system.fecundity or 5), max(1000, system.fecundity), 260)
    orbits = equations.orbit_diagram("fecundity", values, initial=start, keep=32)
    return equations.solve(np.arange(HORIZON + 1), start), orbits[["fecundity", "total"]].round(
        2
    ).drop_duplicates().dropna()


@_curves.register
def _(system: InvasionSystem, equations: IntegroDifference, start: Any) -> tuple[pd.DataFrame, Any]:
    fronts, waves = [], []
    for wave in itertools.islice(equations.profiles(start), WAVE_HORIZON + 1):
        fronts.append(equations.front(wave))
        seen = wave.loc[wave > system.capacity / 500]
        waves.append(seen.iloc[np.linspace(0, len(seen) - 1, min(len(seen), _POINTS_PER_WAVE)).astype(int)])
    return pd.DataFrame({"time": range(len(fronts)), "front": fronts}), waves
