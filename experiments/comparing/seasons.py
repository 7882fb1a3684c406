"""What equations predict where rates depend on time: their mean at the very times of the simulation's rows."""

import math
from typing import Any, cast

import numpy as np
import pandas as pd

from ...approximations.solvers.seasonal import SeasonalFlow
from .conditions import Piecewise
from .windows import has_arrived

_ROWS = 5040  # for a run that is still going: a multiple of most short periods


def forced_answer(path: Piecewise, times: np.ndarray | None, every: int) -> dict[str, Any]:
    """Return the fields of a prediction: from the periodic orbit if there is one, else from the run's own window."""
    equations, reason = cast(SeasonalFlow, path.last), "the rates are not periodic in time, so there is no long run"
    if equations.forcing is not None and equations.forcing.period is not None:
        orbit, reason = equations.seasonal_orbit(path.last_start()), "it settles on no periodic orbit"
        if orbit.closed:
            period, rows = float(np.ptp(orbit.times)), every * np.arange(_ROWS) if times is None else times
            turn, whole = orbit.times[:-1] + equations.start_time, equations.columns_of(orbit.states[:-1])
            values = pd.DataFrame(
                {
                    name: np.interp(rows, turn, column, period=period)
                    for name, column in zip(equations.system.columns, whole.T, strict=True)
                }
            )
            if not equations.swings(whole):
                unit = equations.unit_beside(np.append(whole[0], equations.usual_kinds()))
                return {**_summary(values.round(9 - math.ceil(math.log10(unit)))), "behaviour": "equilibrium"}
            note = f"periodic orbit of period {period:.4g}, taken at the times of the run's rows"
            answer = {**_summary(values), "behaviour": "cycle", "note": note}
            answer["long_run"] = dict(zip(equations.system.columns, whole.mean(axis=0).tolist(), strict=True))
            return answer if times is None or not len(times) else answer | _if_on_its_way(path, times, answer["mean"])
    if times is None or not len(times):
        return {"behaviour": "unsettled", "note": reason}
    note = f"{reason}, and this is its mean over the run's own rows from {_span(times)}"
    summary = _summary(path.course(times).drop(columns="time"))
    return {**summary, "behaviour": "unsettled", "note": note, "windowed": True}


def _if_on_its_way(path: Piecewise, times: np.ndarray, on_orbit: dict[str, float]) -> dict[str, Any]:
    """Return the course's own mean over the rows, where it is not yet the orbit's. Seasons can hide a run's drift."""
    course = path.course(times).drop(columns="time")
    if course.isna().any(axis=None) or all(has_arrived(course[name].mean(), on_orbit[name]) for name in on_orbit):
        return {}
    note = f"the equations have not reached their orbit, so this is their mean over the same rows, {_span(times)}"
    return {**_summary(course), "note": note, "windowed": True}


def _span(times: np.ndarray) -> str:
    return f"t = {times[0]:g} to {times[-1]:g}"


def _summary(values: pd.DataFrame) -> dict[str, Any]:
    return {key: values.agg(name).to_dict() for key, name in (("mean", "mean"), ("low", "min"), ("high", "max"))}
