"""What a finished run shows: its averages after the transient, and what to beware of."""

from dataclasses import dataclass
from functools import singledispatch

import numpy as np
import pandas as pd

from ...models.core.base import EcologyModel
from ...systems.base import System
from ...systems.errors import InputError
from ...systems.invasion import InvasionSystem
from .averages import Average, average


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
    return {"speed": np.diff(frame["front"].to_numpy(dtype=float))}


def measure(model: EcologyModel, frame: pd.DataFrame, transient: float | None = None) -> Measurement:
    """Average a model's frame. The transient is by default the first quarter, and always ends after any extinction."""
    end, extinctions = model.observed["time"], model.extinctions
    if transient is None:
        transient = end // 4
    elif not 0 <= transient < max(end, 1):
        raise InputError(f"transient must be at least 0 and less than the run's length, {end:g}; got {transient!r}.")
    if (last := max(extinctions.values(), default=0)) > transient:
        transient = last + (end - last) // 4
    settled = frame.loc[frame["time"] >= transient]
    series = compared_series(model.system, settled)
    averages = {name: average(values) for name, values in series.items()}
    warnings = [
        f"{name} died out by t = {time:g}." if time else f"{name} was absent from the start."
        for name, time in extinctions.items()
    ]
    if drifting := [name for name, found in averages.items() if found.drifting]:
        warnings.append(f"The run has not settled: {' and '.join(drifting)} still drifted after t = {transient:g}.")
    if short := [name for name, found in averages.items() if found.too_short]:
        warnings.append(
            f"The run is too short to trust the standard error of {' and '.join(short)}. Run it for longer."
        )
    return Measurement(transient, settled, series, averages, extinctions, tuple(warnings))
