"""Setting a simulation beside the equations that approximate it."""

import math
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...models.core.base import EcologyModel
from ...models.lattice import OnLattice
from ...systems.errors import InputError
from ..figures.scenes import scene_of
from .compared_run import ComparedRun
from .measurement import Measurement, measure
from .prediction import Prediction, chosen_methods, predict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Z_95 = 1.96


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
    frame = model.datacollector.get_model_vars_dataframe()
    found = measure(model, frame, transient)
    settled = with_neighbourhoods(model, found.settled)
    predictions = tuple(predict(model, method, settled) for method in chosen)
    simulated = simulated_table(found)
    return Comparison(
        table=comparison_table(simulated, predictions),
        simulated=simulated,
        series=frame,
        transient=found.transient,
        extinctions=found.extinctions,
        warnings=found.warnings,
        system=model.system,
        predictions=predictions,
        scene=scene_of(model),
    )


def with_neighbourhoods(model: EcologyModel, settled: pd.DataFrame) -> pd.DataFrame:
    """Where a lattice run collected no neighbourhood statistics, add those of its last state."""
    if not isinstance(model, OnLattice) or model.setup.neighbourhoods:
        return settled
    return settled.assign(**{name: value for name, value in model.full_census().items() if name not in settled})


def simulated_table(found: Measurement) -> pd.DataFrame:
    """Return a row for each compared quantity."""
    rows = {}
    for name, (mean, error, *_) in found.averages.items():
        values = pd.Series(found.series[name])
        rows[name] = mean, error, mean - Z_95 * error, mean + Z_95 * error, values.min(), values.max()
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "se", "ci_low", "ci_high", "min", "max"])


def comparison_table(simulated: pd.DataFrame, predictions: Iterable[Prediction]) -> pd.DataFrame:
    """Return a row for each method."""
    rows = []
    for prediction in predictions:
        row: dict[str, Any] = {"method": prediction.method}
        for name, found in simulated.to_dict("index").items():
            name = str(name)
            predicted = prediction.mean.get(name, math.nan)
            row[name], row[f"{name}_simulated"], row[f"{name}_se"] = predicted, found["mean"], found["se"]
            row[f"{name}_error"] = predicted / found["mean"] - 1 if found["mean"] else math.nan
            if name == "speed":
                for suffix, source in (("", "mean"), ("_low", "ci_low"), ("_high", "ci_high")):
                    row[f"speed_ratio{suffix}"] = found[source] / predicted if predicted else math.nan
                continue
            for suffix, values in (
                ("equilibrium", prediction.equilibrium),
                ("min", prediction.low),
                ("max", prediction.high),
            ):
                row[f"{name}_{suffix}"] = values.get(name, math.nan)
            row[f"{name}_simulated_min"], row[f"{name}_simulated_max"] = found["min"], found["max"]
        rows.append(row | {key: getattr(prediction, key) for key in ("stable", "behaviour", "fitted", "note")})
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["method", "stable", "behaviour", "fitted", "note"])
