"""What a run shows: the one choice of rows to average, their averages, and what to beware of."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...approximations.solvers.forced import Forcing
from ...approximations.surroundings.forcing import forcing_of
from ...models.core.base import EcologyModel, record_of
from ...models.registry import kind_of
from ...systems.base import System
from ...systems.errors import InputError
from .averages import Average, average, seasonal_average
from .halts import Halt, halt_of

SPEED = "speed"
_MANY_CHANGES = 10
RECURRING_CHANGES = (
    "The run was changed again and again, to its end, and is averaged across those changes. The equations may not "
    "follow them: to compare, state the change as a rate."
)


@dataclass(frozen=True)
class Summary:
    """A run's rows from `transient` on, the average of each compared quantity, and warnings in plain words."""

    transient: float
    settled: pd.DataFrame
    series: dict[str, np.ndarray]
    averages: dict[str, Average]
    extinctions: dict[str, float]
    warnings: tuple[str, ...]


def averaged_from(asked: float | None, phases: Sequence[float], end: float, last_extinction: float = 0) -> float:
    """Return the time from which a run is averaged.

    That is after the transient which was `asked` for, or else the first quarter, counted from the last change unless
    changes recur to the end; and after any extinction. `phases` are the start and the times of the changes.
    """
    changed = 0 if _changes_recur(phases, end) else phases[-1]
    start = asked if asked is not None and changed <= asked <= end else changed + (end - changed) // 4
    return last_extinction + (end - last_extinction) // 4 if last_extinction > start else start


def phase_times(model: EcologyModel) -> list[float]:
    """Return a run's start, and each time at which it was changed."""
    return [phase.time for phase in record_of(model).phases]


def summarise(model: EcologyModel, transient: float | None = None, frame: pd.DataFrame | None = None) -> Summary:
    """Average a model's data, or the part of them that is in `frame`."""
    end, extinctions, phases = model.observed["time"], model.extinctions, phase_times(model)
    if transient is not None and not (0 <= transient < max(end, 1) or (transient >= 0 and not model.running)):
        raise InputError(f"transient must be at least 0 and less than the run's length, {end:g}; got {transient!r}.")
    asked, transient = transient, averaged_from(transient, phases, end, max(extinctions.values(), default=0))
    frame, kind = record_of(model).frame() if frame is None else frame, kind_of(model.system)
    settled = frame.loc[(frame["time"] >= transient) & ~frame["time"].duplicated(keep="last")]
    if settled.empty:  # with collect_every, no row need be that late
        settled = pd.DataFrame([model.observed]).reindex(columns=frame.columns)
    series = kind.compared(model.system, settled)
    averages = averages_of(series, settled["time"].to_numpy(dtype=float), forcing_in(model))
    warnings = [
        f"{name} died out by t = {time:g}." if time else f"{name} was absent from the start."
        for name, time in extinctions.items()
    ]
    if _changes_recur(phases, end):
        warnings.append(RECURRING_CHANGES)
    if not model.running:
        warnings.append(f"The model set running to False, so the run ended at t = {end:g}.")
    if model.system.discrete_time and model.setup.collect_every > 1 and not kind.has_front:
        warnings.append("With collect_every, the rows may all fall on one phase of a cycle, and bias the means.")
    judged = dict(averages)
    if (room := kind.room_to_spread(model)) is not None:
        series[SPEED], halt = _speeds(frame, room, asked, phases)
        averages[SPEED] = average(series[SPEED])
        if halt is None:  # its densities are bound to rise, so their means have no standard error
            judged = {SPEED: averages[SPEED]}
            averages = {name: one._replace(error=math.nan) for name, one in averages.items()} | judged
        elif not halt.is_at_edge or averages[SPEED].too_short:
            warnings.append(halt.warning(phases[-1], averages[SPEED].too_short))
    if drifting := [name for name, found in judged.items() if found.drifting]:
        warnings.append(f"The run has not settled: {' and '.join(drifting)} still drifted after t = {transient:g}.")
    if short := [name for name, found in judged.items() if found.too_short]:
        warnings.append(
            f"The run is too short to trust the standard error of {' and '.join(short)}. Run it for longer."
        )
    return Summary(transient, settled, series, averages, extinctions, tuple(warnings))


def averages_of(series: Mapping[str, np.ndarray], times: np.ndarray, forcing: Forcing | None) -> dict[str, Average]:
    """Return each series' mean with its standard error, in which the swing of any seasons is no noise."""
    if forcing and forcing.period:
        return {name: seasonal_average(values, times, forcing.period) for name, values in series.items()}
    return {name: average(values) for name, values in series.items()}


def forcing_in(model: EcologyModel) -> Forcing | None:
    """Return how a model's present rates follow the time, if they do."""
    rules = kind_of(model.system).rules(model)
    return None if rules is None else forcing_of(rules, model.system.discrete_time)


def with_uncollected(model: EcologyModel, settled: pd.DataFrame) -> pd.DataFrame:
    """Add to a run's rows the last state's value of what fitted methods need, and the run did not collect."""
    last = {name: value for name, value in kind_of(model.system).uncollected(model).items() if name not in settled}
    return pd.concat([settled, pd.DataFrame(last, index=settled.index)], axis=1) if last else settled


def has_speed(system: System, quantities: Container[object]) -> bool:
    """Tell whether the speed of a front is among the compared quantities, and not a state of that name."""
    return SPEED in quantities and SPEED not in system.columns


def _speeds(
    frame: pd.DataFrame, room: float, asked: float | None, phases: Sequence[float]
) -> tuple[np.ndarray, Halt | None]:
    """Return a colony's advances in the rows that are averaged, which end where its front halted, if it did."""
    rows = frame.loc[~frame["time"].duplicated(keep="last")]
    times, fronts = rows["time"].to_numpy(dtype=float), rows["front"].to_numpy(dtype=float)
    since = 0 if _changes_recur(phases, times[-1]) else min(phases[-1], times[-1])
    halt = halt_of(times, fronts, room, since)
    end = times[-1] if halt is None else halt.time
    is_used = (times >= averaged_from(asked, [since], end)) & (since <= times) & (times <= end)
    return np.diff(fronts[is_used]) / np.diff(times[is_used]), halt


def _changes_recur(phases: Sequence[float], end: float) -> bool:
    return len(phases) > _MANY_CHANGES and phases[-1] > 0.9 * end
