"""What a finished run shows: its averages after the transient, and what to beware of."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np
import pandas as pd

from ...approximations.surroundings.forcing import forcing_of
from ...models.core.base import EcologyModel, record_of
from ...models.lattice import OnLattice, present_rules
from ...systems.base import System
from ...systems.errors import InputError
from ...systems.invasion import InvasionSystem
from .averages import Average, average, seasonal_average

_MANY_CHANGES = 10
RECURRING_CHANGES = (
    "The run was changed again and again, to its end, and is averaged across those changes. The equations may not "
    "follow them: to compare, state the change as a rate."
)


@dataclass(frozen=True)
class Measurement:
    """A run's rows from `transient` on, the average of each compared quantity, and warnings in plain words."""

    transient: float
    settled: pd.DataFrame
    series: dict[str, np.ndarray]
    averages: dict[str, Average]
    extinctions: dict[str, float]
    warnings: tuple[str, ...]


@singledispatch
def compared_series(system: System, frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """Return the quantities whose time averages are set beside the equations."""
    return {column: frame[column].to_numpy(dtype=float) for column in system.columns}


@compared_series.register
def _(system: InvasionSystem, frame: pd.DataFrame) -> dict[str, np.ndarray]:
    return {"speed": np.diff(frame["front"].to_numpy(dtype=float)) / np.diff(frame["time"].to_numpy(dtype=float))}


def transient_of(asked: float | None, changed: float, end: float) -> float:
    """Return the time from which a run is averaged, given that of its last change, unless something dies out later."""
    return asked if asked is not None and changed <= asked <= end else changed + (end - changed) // 4


def measure(model: EcologyModel, transient: float | None = None, frame: pd.DataFrame | None = None) -> Measurement:
    """Average a model's data, or a part of them in `frame`.

    The transient is by default the first quarter, and ends after any extinction, and after the last change unless
    changes recur to the end.
    """
    record, end, extinctions = record_of(model), model.observed["time"], model.extinctions
    frame, changed = record.frame() if frame is None else frame, record.phases[-1].time
    if transient is not None and not (0 <= transient < max(end, 1) or (transient >= 0 and not model.running)):
        raise InputError(f"transient must be at least 0 and less than the run's length, {end:g}; got {transient!r}.")
    recurs = len(record.phases) > _MANY_CHANGES and changed > 0.9 * end
    transient = transient_of(transient, 0 if recurs else changed, end)
    if (last := max(extinctions.values(), default=0)) > transient:
        transient = last + (end - last) // 4
    settled = frame.loc[(frame["time"] >= transient) & ~frame["time"].duplicated(keep="last")]
    if settled.empty:  # with collect_every, no row need be that late
        settled = pd.DataFrame([model.observed]).reindex(columns=frame.columns)
    series = compared_series(model.system, settled)
    times, period = settled["time"].to_numpy(dtype=float), _season_of(model)
    averages = {name: seasonal_average(one, times, period) if period else average(one) for name, one in series.items()}
    warnings = [
        f"{name} died out by t = {time:g}." if time else f"{name} was absent from the start."
        for name, time in extinctions.items()
    ]
    warnings += [RECURRING_CHANGES] * recurs
    if not model.running:
        warnings.append(f"The model set running to False, so the run ended at t = {end:g}.")
    if model.system.discrete_time and model.setup.collect_every > 1 and "speed" not in series:
        warnings.append("With collect_every, the rows may all fall on one phase of a cycle, and bias the means.")
    if drifting := [name for name, found in averages.items() if found.drifting]:
        warnings.append(f"The run has not settled: {' and '.join(drifting)} still drifted after t = {transient:g}.")
    if short := [name for name, found in averages.items() if found.too_short]:
        warnings.append(
            f"The run is too short to trust the standard error of {' and '.join(short)}. Run it for longer."
        )
    return Measurement(transient, settled, series, averages, extinctions, tuple(warnings))


def _season_of(model: EcologyModel) -> float | None:
    """Return the period with which a model's rates follow the time, if they do."""
    forcing = isinstance(model, OnLattice) and forcing_of(present_rules(model), model.system.discrete_time)
    return forcing.period if forcing else None
