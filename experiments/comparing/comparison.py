"""Setting a simulation beside the equations that approximate it."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...models.core.base import EcologyModel, record_of
from ...models.lattice import OnLattice, full_census
from ...systems.base import System
from ...systems.errors import InputError, free_name
from ...systems.invasion import InvasionSystem
from ..figures.scenes import scene_of
from .basis import Basis
from .compared_run import ComparedRun
from .measurement import Measurement, measure
from .prediction import Prediction, chosen_methods, predict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Z_95 = 1.96
_VERDICTS = ("stable", "behaviour", "fitted", "note")


class ComparisonWarning(UserWarning):
    """A run is too short, has not settled, or lost a species."""


class Comparison(ComparedRun):
    """A run beside its approximations: `table`, `simulated`, `series`, `transient`, `extinctions` and `warnings`."""

    def plot(self) -> "Figure":
        """Draw the last state, the time courses with the approximations, and the errors."""
        from .figure import comparison_figure

        return comparison_figure(self)


def compare(model: EcologyModel, methods: Sequence[str] | None = None, *, transient: float | None = None) -> Comparison:
    """Compare a model's run so far with its approximations, each solved from the run's own start.

    Args:
        model: A model that has been run.
        methods: Which approximations; by default all that the system has. One that fails gets a row that says why.
        transient: The time to drop before averaging; by default the first quarter.

    Warns:
        ComparisonWarning: For each entry of the result's `warnings`.
    """
    report = compare_quietly(model, methods, transient)
    for message in report.warnings:
        warnings.warn(message, ComparisonWarning, stacklevel=2)
    return report


def compare_quietly(model: EcologyModel, methods: Sequence[str] | None, transient: float | None) -> Comparison:
    """Do what `compare` does, for callers that show the warnings themselves."""
    if not isinstance(model, EcologyModel):
        raise InputError(f"compare takes a model that has been run; got {model!r}.")
    chosen = chosen_methods(model.system, methods)
    record, basis = record_of(model), Basis.of(model)
    frame = record.frame()
    found = measure(model, transient, frame)
    settled = with_neighbourhoods(model, found.settled)
    predictions = tuple(predict(basis, method, settled, settled["time"].to_numpy()) for method in chosen)
    simulated = simulated_table(found)
    return Comparison(
        table=comparison_table(model.system, simulated, predictions),
        simulated=simulated,
        series=frame,
        transient=found.transient,
        extinctions=found.extinctions,
        warnings=found.warnings,
        system=model.system,
        predictions=predictions,
        scene=scene_of(model),
        end=model.observed["time"],
        changes=record.change_table(),
        collected=record.collector.further_frames(),
    )


def with_neighbourhoods(model: EcologyModel, settled: pd.DataFrame) -> pd.DataFrame:
    """Where a lattice run collected no neighbourhood statistics, add those of its last state."""
    if not isinstance(model, OnLattice) or model.setup.neighbourhoods:
        return settled
    last = {name: value for name, value in full_census(model).items() if name not in settled}
    return pd.concat([settled, pd.DataFrame(last, index=settled.index)], axis=1)


def simulated_table(found: Measurement) -> pd.DataFrame:
    """Return a row for each compared quantity."""
    rows = {}
    for name, (mean, error, *_) in found.averages.items():
        values = pd.Series(found.series[name])
        rows[name] = mean, error, mean - Z_95 * error, mean + Z_95 * error, values.min(), values.max()
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "se", "ci_low", "ci_high", "min", "max"])


def comparison_table(system: System, simulated: pd.DataFrame, predictions: Iterable[Prediction]) -> pd.DataFrame:
    """Return a row for each method. A state's name is never used for anything but its prediction."""
    rows, names = [], set(simulated.index)
    for prediction in predictions:
        row: dict[str, Any] = {"method": prediction.method}
        for name, found in simulated.to_dict("index").items():
            name = str(name)
            row[name] = predicted = prediction.mean.get(name, math.nan)
            further = {"simulated": found["mean"], "se": found["se"], "error": prediction.error(name, found["mean"])}
            if isinstance(system, InvasionSystem):
                for suffix, source in (("ratio", "mean"), ("ratio_low", "ci_low"), ("ratio_high", "ci_high")):
                    further[suffix] = found[source] / predicted if predicted else math.nan
            else:
                further |= {
                    "equilibrium": prediction.equilibrium.get(name, math.nan),
                    "min": prediction.low.get(name, math.nan),
                    "max": prediction.high.get(name, math.nan),
                    "simulated_min": found["min"],
                    "simulated_max": found["max"],
                }
            row |= {free_name(f"{name}_{suffix}", names): value for suffix, value in further.items()}
        rows.append(row | {free_name(key, names): getattr(prediction, key) for key in _VERDICTS})
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["method", *_VERDICTS])
