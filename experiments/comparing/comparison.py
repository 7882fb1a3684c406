"""Setting a simulation beside the equations that approximate it."""

import dataclasses
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol

import mesa
import numpy as np
import pandas as pd

from ...approximations.registry import methods_of
from ...models.core.base import EcologyModel, record_of
from ...models.records.collector import further_frames
from ...models.registry import kind_of
from ...systems.base import System
from ...systems.errors import InputError, free_name
from ..figures.scenes import scene_of
from ..simulation.averages import average
from ..simulation.summary import Summary, has_speed, summarise, with_uncollected
from .compared_run import ComparedRun
from .conditions import Conditions
from .prediction import OF_CHANCE, Prediction, chosen_methods, predict
from .spectra import spectra_of
from .windows import AveragedRows
from .wording import KEY, table_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Z_95 = 1.96
TIME_BUDGET = 60.0  # seconds of processor time for each method
_VERDICTS = ("stable", "behaviour", "fitted", "windowed", "note")


class Watcher(Protocol):
    """Is told each part of a comparison as soon as it is known."""

    def simulated(self, simulated: pd.DataFrame, start: float, end: float) -> None:
        """Take the simulation's averages, and the times between which they were taken."""

    def predicted(self, simulated: pd.DataFrame, prediction: Prediction) -> None:
        """Take one method's answer."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tell a watcher of this thread's comparisons. As a keyword of `run`, it would take a name from users' fields."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


class ComparisonWarning(UserWarning):
    """A run is too short, has not settled, or lost a species."""


class Comparison(ComparedRun):
    """A run beside its approximations: `table`, `simulated`, `series`, `transient`, `extinctions` and `warnings`."""

    def plot(self) -> "Figure":
        """Draw the last state, the time courses with the approximations, and the errors."""
        from .figure import comparison_figure

        return comparison_figure(self)

    def spectra(self) -> pd.DataFrame:
        """Return the power spectrum of each column over the averaged rows (Welch's estimate), and the predicted one.

        Returns:
            A row for each angular frequency up to π / `collect_every`, with columns such as `prey_simulated` and, if
            that method had an answer, `prey_linear_noise`. Both have the higher frequencies folded in. A spectrum's
            integral, divided by π, is the variance.
        """
        return spectra_of(self.series.loc[self.series["time"] >= self.transient], self.system.columns, self.predictions)

    def _repr_html_(self) -> str:
        span = self.transient, self.end
        return (
            f"<div>{table_html(self.system, self.simulated, self.predictions, span, self.warnings)}<p>{KEY}</p></div>"
        )


def compare(
    model: EcologyModel,
    methods: Sequence[str] | None = None,
    *,
    transient: float | None = None,
    time_budget: float = TIME_BUDGET,
) -> Comparison:
    """Compare a model's run so far with its approximations, each solved from the run's own start.

    Args:
        model: A model that has been run.
        methods: Which approximations; by default all that the system has. One that fails gets a row that says why.
            A metapopulation's `linear_noise` and `master` are left out where they do not apply, unless they are named.
        transient: The time to drop before averaging; by default the first quarter.
        time_budget: The seconds of processor time that each method may take; `math.inf` for no limit.

    Warns:
        ComparisonWarning: For each entry of the result's `warnings`.
    """
    report = compare_quietly(model, methods, transient, checked_budget(time_budget))
    for message in report.warnings:
        warnings.warn(message, ComparisonWarning, stacklevel=2)
    return report


def checked_budget(seconds: object, usual: float = TIME_BUDGET) -> float:
    """Return a time budget as a number; None means the usual one."""
    if seconds is None:
        return usual
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) > 0:
        raise InputError(f"time_budget must be a number of seconds above 0, or inf for no limit; got {seconds!r}.")
    return float(seconds)


def compare_quietly(
    model: EcologyModel, methods: Sequence[str] | None, transient: float | None, time_budget: float = math.inf
) -> Comparison:
    """Do what `compare` does, for callers that show the warnings themselves."""
    if not isinstance(model, EcologyModel):
        raise InputError(f"compare takes a model that has been run; got {model!r}.")
    chosen = chosen_methods(model.system, list(methods_of(model.system)) if methods is None else methods)
    record, conditions = record_of(model), Conditions.of(model)
    frame = record.frame()
    found = summarise(model, transient, frame)
    settled = with_uncollected(model, found.settled)
    simulated, window, predictions = simulated_table(found, model.system), AveragedRows.of(found), []
    if watcher := _watcher.get():
        watcher.simulated(simulated, found.transient, model.observed["time"])
    for method in chosen:
        prediction = predict(conditions, method, settled, window, time_budget, predictions)
        if methods is None and not prediction.applies:
            continue
        if method in OF_CHANCE and max(found.extinctions.values(), default=0) > conditions.phases[-1].time:
            prediction = _after_a_loss(prediction)
        predictions.append(prediction)
        if watcher:
            watcher.predicted(simulated, predictions[-1])
    return Comparison(
        table=comparison_table(model.system, simulated, predictions),
        simulated=simulated,
        series=frame,
        transient=found.transient,
        extinctions=found.extinctions,
        warnings=(*found.warnings, *(kind_of(model.system).cautions(model) if chosen else ())),
        system=model.system,
        predictions=tuple(predictions),
        scene=scene_of(model),
        end=model.observed["time"],
        changes=record.change_table(),
        collected=further_frames(record.collector) | _own_frames(model),
        time_budget=time_budget,
        arrival=kind_of(model.system).arrival(model),
    )


def _after_a_loss(prediction: Prediction) -> Prediction:
    """Keep values that hold only while all populations last from standing beside a run that has lost one."""
    if prediction.behaviour != "quasi-stationary":
        return prediction
    return dataclasses.replace(prediction, mean={}, sd={}).noting("this run has lost one, so they are not compared")


def _own_frames(model: EcologyModel) -> dict[str, pd.DataFrame]:
    """Return what a collector holds that the user has put in place of the model's."""
    if (own := model.datacollector) is record_of(model).collector or not isinstance(own, mesa.DataCollector):
        return {}
    series = {"series": pd.DataFrame({name: pd.Series(one) for name, one in own.model_vars.items()})}
    return {f"own_{name}": frame for name, frame in (series | further_frames(own)).items() if frame.size}


def simulated_table(found: Summary, system: System | None = None) -> pd.DataFrame:
    """Return a row for each compared quantity. It has their standard deviations too, if any method gives those."""
    rows = {}
    for name, (mean, error, *_) in found.averages.items():
        values = pd.Series(found.series[name])
        rows[name] = mean, error, mean - Z_95 * error, mean + Z_95 * error, values.min(), values.max()
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "se", "ci_low", "ci_high", "min", "max"])
    if system is not None and any(method in OF_CHANCE for method in methods_of(system).values()):
        table["sd"], table["sd_se"] = np.transpose([_deviation(found.series[name]) for name in rows])
    return table


def _deviation(values: np.ndarray) -> tuple[float, float]:
    """Return a series' standard deviation, and the standard error of that."""
    variance, error, *_ = average((values - values.mean()) ** 2)
    return (math.sqrt(variance), error / (2 * math.sqrt(variance))) if np.ptp(values) else (0.0, 0.0)


def comparison_table(system: System, simulated: pd.DataFrame, predictions: Iterable[Prediction]) -> pd.DataFrame:
    """Return a row for each method. A state's name is never used for anything but its prediction."""
    rows, names = [], set(simulated.index)
    for prediction in predictions:
        row: dict[str, Any] = {"method": prediction.method}
        for name, found in simulated.to_dict("index").items():
            name = str(name)
            row[name] = predicted = prediction.mean.get(name, math.nan)
            further = {"simulated": found["mean"], "se": found["se"], "error": prediction.error(name, found["mean"])}
            if has_speed(system, [name]):
                for suffix, source in (("ratio", "mean"), ("ratio_low", "ci_low"), ("ratio_high", "ci_high")):
                    further[suffix] = found[source] / predicted if predicted else math.nan
            else:
                further |= {
                    "equilibrium": prediction.equilibrium.get(name, math.nan),
                    "min": prediction.low.get(name, math.nan),
                    "max": prediction.high.get(name, math.nan),
                    "simulated_min": found["min"],
                    "simulated_max": found["max"],
                    "long_run": prediction.long_run.get(name, math.nan),
                    "uncertainty": prediction.uncertainty.get(name, math.nan),
                    "extrapolated": prediction.extrapolated.get(name, math.nan),
                }
            row |= {free_name(f"{name}_{suffix}", names): value for suffix, value in further.items()}
        row |= {free_name(key, names): getattr(prediction, key) for key in _VERDICTS}
        # These come last, because programs read the others by their places.
        for name, found in simulated.to_dict("index").items() if "sd" in simulated else ():
            further = {"sd": prediction.sd.get(str(name), math.nan), "simulated_sd": found["sd"]}
            further["simulated_sd_se"] = found["sd_se"]
            row |= {free_name(f"{name}_{suffix}", names): value for suffix, value in further.items()}
        rows.append(row)
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["method", *_VERDICTS])
