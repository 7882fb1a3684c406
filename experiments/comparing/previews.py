"""What the equations say about a run that is still going: the work that the dashboard sends to the background."""

import dataclasses
from collections.abc import Mapping
from functools import singledispatch
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...approximations.life_cycle.map import LifeCycleMap
from ...approximations.patches import PatchEquations
from ...approximations.results import SolverError
from ...approximations.stages import StageMap
from ...systems.base import System
from ...systems.errors import InputError
from ...systems.invasion import InvasionSystem
from ...systems.life_cycle.system import LifeCycleSystem
from ...systems.patches import PatchSystem
from ...systems.stages import StageSystem
from ..workers.packing import unpacked
from .conditions import Conditions, Piecewise
from .prediction import Prediction, chosen_methods, predict
from .windows import AveragedRows

HORIZON = 1000
WAVE_HORIZON = 300
COLONY_HORIZON = 320  # of its front, which takes a solution of its own
_POINTS_PER_WAVE = 500


class Preview(NamedTuple):
    """A method's prediction, its time course if it has one, and what its system's own chart needs."""

    prediction: Prediction
    course: pd.DataFrame | None
    chart: Any

    def beside(self, window: AveragedRows) -> Prediction:
        """Return the prediction for the rows that the run has been averaged over so far."""
        if self.course is None:
            return self.prediction
        rows = self.course.set_index("time").reindex(pd.Index(window.times, name="time"))  # NaN beyond the horizon
        if "front" not in rows:
            return self.prediction.over(window, rows.reset_index())
        # A colony's densities are compared over the rows, and its speed is the long run's.
        found = dataclasses.replace(self.prediction, behaviour="unsettled")
        found = found.over(window, rows.drop(columns="front").reset_index())
        mean = {**self.prediction.mean, **found.mean}
        return dataclasses.replace(found, mean=mean, behaviour=self.prediction.behaviour)


def preview(package: bytes, method: str, means: Mapping[str, float]) -> Preview:
    """Solve one method for the `Conditions` in `package`. A fitted one reads the run's `means` so far."""
    conditions: Conditions = unpacked(package)
    prediction = predict(
        conditions, chosen_methods(conditions.system, [method])[0], pd.DataFrame([{"time": 0, **means}])
    )
    course = chart = None
    if prediction.path is not None:
        try:
            course, chart = _curves(conditions.system, prediction.path, conditions)
        except (SolverError, InputError) as error:
            prediction = dataclasses.replace(prediction, note=prediction.note or str(error))
    return Preview(dataclasses.replace(prediction, path=None), course, chart)


def _course(path: Piecewise, conditions: Conditions, horizon: int = HORIZON) -> pd.DataFrame:
    return path.course(np.arange(conditions.phases[-1].time + horizon + 1))


@singledispatch
def _curves(system: System, path: Piecewise, conditions: Conditions) -> tuple[pd.DataFrame, Any]:
    return _course(path, conditions), None


@_curves.register
def _(system: PatchSystem, path: Piecewise, conditions: Conditions) -> tuple[pd.DataFrame, Any]:
    """Steady states against the one death rate, or against that of the deadliest patch."""
    deaths = system.entries("death")
    name = f"death[{deaths.argmax()}]" if isinstance(system.death, tuple) else "death"
    values = np.linspace(0, max(1.0, 1.25 * deaths.max()), 41)
    steady = [PatchEquations(system.replace(**{name: value})).attractor().mean for value in values]
    return _course(path, conditions), pd.DataFrame(steady, index=values)


@_curves.register
def _(system: LifeCycleSystem, path: Piecewise, conditions: Conditions) -> tuple[pd.DataFrame, Any]:
    """A colony's course has its front, up to the first change: later equations do not know the cells of the start."""
    if not conditions.is_colony:
        return _course(path, conditions), None
    course, phases = _course(path, conditions).assign(front=np.nan), conditions.phases
    first = path.last if len(phases) == 1 else conditions.equations(type(path.last), 0, pd.DataFrame())
    if isinstance(first, LifeCycleMap) and not phases[0].time:
        until = COLONY_HORIZON if len(phases) == 1 else min(int(phases[1].time), COLONY_HORIZON)
        course["front"] = first.fronts(np.arange(until + 1))
    return course, None


@_curves.register
def _(system: StageSystem, path: Piecewise, conditions: Conditions) -> tuple[pd.DataFrame, Any]:
    values = np.geomspace(min(5, system.fecundity or 5), max(1000, system.fecundity), 260)
    orbits = StageMap(system).orbit_diagram("fecundity", values, initial=path.last_start(), keep=32)
    return _course(path, conditions), orbits[["fecundity", "total"]].round(2).drop_duplicates().dropna()


@_curves.register
def _(system: InvasionSystem, path: Piecewise, conditions: Conditions) -> tuple[pd.DataFrame, Any]:
    """The wave in each generation since the last change."""
    since = int(conditions.phases[-1].time)
    fronts, waves = path.course(np.arange(since + 1))["front"].tolist()[:-1], {}
    wave = path.last_variables
    for time in range(since, WAVE_HORIZON + 1):
        if wave is None:
            break
        columns, later = path.last.carry(wave, np.arange(2))
        fronts.append(columns[0, 1])
        seen = wave.loc[wave > system.capacity / 500]
        waves[time] = seen.iloc[np.linspace(0, len(seen) - 1, min(len(seen), _POINTS_PER_WAVE)).astype(int)]
        wave = later
    return pd.DataFrame({"time": range(len(fronts)), "front": fronts}), waves
