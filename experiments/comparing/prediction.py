"""What each approximation predicts for a run, from the run's own start."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.base import Approximation
from ...approximations.invasion import IntegroDifference
from ...approximations.master.equation import MasterEquation
from ...approximations.noise.linear_noise import LinearNoise
from ...approximations.noise.reduced import Fluctuations
from ...approximations.registry import methods_of
from ...approximations.results import Equilibrium, SolverError
from ...approximations.solvers.budget import OutOfTimeError, time_limit
from ...systems.base import System
from ...systems.errors import InputError, gathering_warnings, unknown_name
from ..simulation.summary import SPEED
from .chance import DoesNotApplyError, master_answer, noise_answer
from .conditions import Conditions, Piecewise
from .seasons import forced_answer
from .windows import AveragedRows, has_arrived

RAISE_THE_BUDGET = "raise it with time_budget=SECONDS, or --time-budget on the command line"
OF_CHANCE = (LinearNoise, MasterEquation)
"""These have no curve of their own. They join the comparison of one run where they apply, and elsewhere if named."""


@dataclass(frozen=True)
class Prediction:
    """One method's answer, by compared quantity. A method with no answer has only a `note` that says why.

    Attributes:
        mean: What stands beside the simulation: `long_run`, or if `windowed` the mean over the run's own rows.
        uncertainty: The method's own estimate of the error of its `equilibrium`, if it has one.
        extrapolated: Its estimate of that equilibrium without the error, likewise.
        sd: The standard deviation of each column in the long run, from a method that follows chance.
        point: The equilibrium at which the equations came to rest, if they did.
        fluctuations: From `linear_noise`, the process that gives their spectra.
        applies: Whether the method is meant for such a run.
    """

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
    long_run: Mapping[str, float] = field(default_factory=dict)
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    extrapolated: Mapping[str, float] = field(default_factory=dict)
    windowed: bool = False
    sd: Mapping[str, float] = field(default_factory=dict)
    point: Equilibrium | None = field(default=None, repr=False, compare=False)
    fluctuations: Fluctuations | None = field(default=None, repr=False, compare=False)
    applies: bool = True

    @property
    def equations(self) -> Approximation | None:
        """The equations that hold at the end of the run."""
        return None if self.path is None else self.path.last

    def error(self, name: str, simulated: float) -> float:
        """Return by what share a predicted quantity is above the simulated one."""
        return self.mean.get(name, math.nan) / simulated - 1 if simulated else math.nan

    def noting(self, *notes: str) -> "Prediction":
        """Return it with further notes."""
        return replace(self, note="; ".join(filter(None, [self.note, *notes])))

    def over(self, window: AveragedRows, course: pd.DataFrame | None) -> "Prediction":
        """Return it as it stands beside a window, given its time course at those rows, if that is known."""
        if self.windowed or not window.may_differ_from(self.behaviour):
            return self
        values = None if course is None else course.drop(columns="time")
        if values is None or not np.isfinite(values.to_numpy()).all():
            unlike = "this is its long run, though the run has not settled, as its course over those rows is not known"
            return self.noting(unlike) if window.drifting and self.mean else self
        mean = window.mean_of(values)
        if not window.drifting and all(has_arrived(mean[name], self.mean.get(name, math.nan)) for name in mean):
            return self
        reason = "the equations have not arrived at a long run"
        if window.unsettled:
            reason = "the run has not settled" if window.drifting else "the run is short"
        windowed = replace(self, mean=mean, low=values.min().to_dict(), high=values.max().to_dict(), windowed=True)
        return windowed.noting(
            f"{reason}, so this is its mean over the same rows, t = {window.times[0]:g} to {window.times[-1]:g}"
        )


def chosen_methods(system: System, names: Sequence[str] | None) -> list[type[Approximation]]:
    """Return the named approximations of a system, or all of them but those `OF_CHANCE`."""
    methods = methods_of(system)
    if names is None:
        return [method for method in methods.values() if method not in OF_CHANCE]
    names = [names] if isinstance(names, str) else names
    for name in names:
        if name not in methods:
            raise InputError(unknown_name("method", name, methods))
    return [methods[name] for name in dict.fromkeys(names)]


def predict(
    conditions: Conditions,
    method: type[Approximation],
    settled: pd.DataFrame,
    window: AveragedRows | None = None,
    time_budget: float = math.inf,
    earlier: Sequence[Prediction] = (),
) -> Prediction:
    """Solve one method.

    Args:
        conditions: The run.
        method: The equations.
        settled: The simulation's data after the transient, which only fitted methods see.
        window: The rows that were averaged, if the run has ended.
        time_budget: Seconds of processor time.
        earlier: Other methods' answers for the same run, which are not worked out again.
    """
    if known := next((one for one in earlier if one.method == method.method), None):
        return known
    if method is LinearNoise:
        ode = predict(conditions, methods_of(conditions.system)["ode"], settled, window, time_budget, earlier)
        return _of_chance(conditions, method, window, time_budget, ode)
    if method is MasterEquation:
        return _of_chance(conditions, method, window, time_budget)
    found, course, unfinished = Prediction(method.method, method.fitted), None, ""
    speed: dict[str, float] = {}
    with time_limit(time_budget):
        try:
            path = Piecewise(method, conditions, settled)
            found = replace(found, path=path)
            if path.last.is_wave:
                window = None  # speeds are set against the wave's final one
            if conditions.is_colony:
                speed, note = _speed_of(path.last)
                found = found.noting(note)
                if speed and conditions.has_room and window and window.drifting:
                    window = None  # its densities say only how far it has come, and are slow to solve on a large map
            if window and window.unsettled:
                with time_limit(time_budget / 2):  # first, as it is the answer even if the long run has none
                    course, unfinished = _course_over(path, window)
            if not conditions.is_colony or (window and not window.drifting):  # or it has yet to fill its cells
                found = _long_run(found, path, window, conditions.setup.collect_every)
            if window and not window.unsettled and not found.windowed and window.may_differ_from(found.behaviour):
                course, unfinished = _course_over(path, window)
        except (ValueError, SolverError) as error:
            found = found.noting(str(error))
        except OutOfTimeError:
            found = found.noting(f"ran out of its time budget of {time_budget:g} s: {RAISE_THE_BUDGET}")
            if course is None:
                found = replace(found, path=None)  # or the figure would wait for it again
    if window:
        found = found.over(window, course)
    if speed:
        behaviour = "wave" if found.behaviour == "no answer" else found.behaviour
        found = replace(found, mean={**found.mean, **speed}, behaviour=behaviour)
    if found.path is None or (found.behaviour == "no answer" and not found.windowed):
        return found
    ignored = conditions.ignored_by(method)
    return found.noting(unfinished, found.path.last.remark, "ignores " + " and ".join(ignored) if ignored else "")


def _speed_of(equations: Any) -> tuple[dict[str, float], str]:
    """Return the speed of a colony's front by its name, and any note on it."""
    try:
        with gathering_warnings() as said:
            return {SPEED: equations.speed()}, "; ".join(said)
    except (ValueError, SolverError) as error:
        return {}, str(error)


def _of_chance(
    conditions: Conditions,
    method: type[Approximation],
    window: AveragedRows | None,
    time_budget: float,
    ode: Prediction | None = None,
) -> Prediction:
    blank = Prediction(method.method, method.fitted)
    try:
        with time_limit(time_budget):
            answer = noise_answer(conditions, ode.equations, ode.point) if ode else master_answer(conditions)
    except (DoesNotApplyError, ValueError, SolverError) as error:
        return replace(blank, note=str(error), applies=not isinstance(error, DoesNotApplyError))
    except OutOfTimeError:
        return blank.noting(f"ran out of its time budget of {time_budget:g} s: {RAISE_THE_BUDGET}")
    if ode:
        found = replace(ode, method=method.method, path=None, **answer)
        return found.noting(ode.note, "its sd is that at the equilibrium" if ode.windowed else "")
    found, ignored = replace(blank, **answer), conditions.ignored_by(method)
    found = found.over(window, None) if window else found
    return found.noting("ignores " + " and ".join(ignored) if ignored else "")


def _course_over(path: Piecewise, window: AveragedRows) -> tuple[pd.DataFrame | None, str]:
    """Return the time course at the window's rows if there is one, and a note if time ran out."""
    try:
        return path.course(window.times) if len(window.times) else None, ""
    except (ValueError, SolverError):
        return None, ""
    except OutOfTimeError:
        return None, f"the time budget ran out before its course reached the run's rows: {RAISE_THE_BUDGET}"


def _long_run(blank: Prediction, path: Piecewise, window: AveragedRows | None, every: int) -> Prediction:
    if path.last.forcing is not None:
        answer = forced_answer(path, window and window.times, every)
    else:
        answer = _answer(path.last, path.last_start())
    found = replace(blank, **answer | {"note": blank.note}).noting(answer.get("note", ""))
    return found if found.windowed or found.long_run else replace(found, long_run=found.mean)


@singledispatch
def _answer(equations: Approximation, start: Any) -> dict[str, Any]:
    reached = equations.attractor(start)
    point, unfinished = None, ""
    try:
        point = reached.point or equations.equilibrium()
    except SolverError:
        pass
    except OutOfTimeError:
        unfinished = f"the time budget ran out before its equilibrium was found: {RAISE_THE_BUDGET}"
    uncertainty, extrapolated = (point.uncertainty, point.extrapolated) if point else (None, None)
    notes = {
        "cycle": f"period {reached.period:.3g}",
        "unsettled": "still changing at the end of a long solution",
        "heteroclinic": "a heteroclinic cycle, which lingers ever longer near each saddle and has no long-run mean",
        "stationary": "this is its equilibrium, but its time course cycles about it",
    }
    return {
        "mean": reached.mean.to_dict(),
        "low": reached.low.to_dict(),
        "high": reached.high.to_dict(),
        "equilibrium": point.densities.to_dict() if point else {},
        "uncertainty": {} if uncertainty is None else uncertainty.to_dict(),
        "extrapolated": {} if extrapolated is None else extrapolated.to_dict(),
        "stable": point.stable if point else None,
        "behaviour": reached.kind,
        "point": reached.point,
        "note": "; ".join(filter(None, [notes.get(reached.kind), unfinished])),
    }


@_answer.register
def _(equations: IntegroDifference, start: Any) -> dict[str, Any]:
    return {"mean": {"speed": equations.speed()}, "behaviour": "wave"}
