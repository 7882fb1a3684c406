"""The two kinds of work in a sweep, as they run in a worker: one simulation, and one point's approximations."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.base import record_of
from ...spaces.compiled.threads import one_thread_by_default
from ...systems.errors import gathering_warnings
from ..comparing.conditions import Conditions
from ..comparing.prediction import chosen_methods, predict
from ..comparing.windows import AveragedRows
from ..recipes.recipe import Recipe
from ..simulation.loop import advance
from ..simulation.summary import RECURRING_CHANGES, averaged_from, phase_times, summarise, with_uncollected
from ..storage.files import versions
from ..workers.packing import unpacked
from .labels import digest
from .pooling import Pooled

_STOPPED = "Some runs set running to False, so they ended early, and their averages and extinctions go only that far."


def simulate(package: bytes, values: dict[str, Any], seed: int) -> dict[str, Any]:
    """Run one replicate of a packed recipe, and return what the sweep keeps. docs/formats.md describes the keys."""
    recipe: Recipe = unpacked(package)
    with gathering_warnings() as said, one_thread_by_default():
        model = recipe.build(values, seed)
        advance(model, recipe.until, recipe.changes)
    found, further = summarise(model, recipe.transient), {}
    settled = found.settled
    if any(method.fitted for method in chosen_methods(model.system, None)):
        settled = with_uncollected(model, settled)
    for name, column in settled.infer_objects().items():
        if name not in ("time", *model.system.columns):
            further[str(name)] = _finite(float(column.mean())) if column.dtype.kind in "biuf" else _last_as_text(column)
    if RECURRING_CHANGES in found.warnings:
        said.append(RECURRING_CHANGES)
    if not model.running:
        said.append(_STOPPED)
    phases = record_of(model).phases
    was_changed = any(change.name != "rng" for change in record_of(model).changes)
    return {
        "averages": {name: [_finite(one.mean), _finite(one.error)] for name, one in found.averages.items()},
        "outcome": {
            "engine": model.engine,
            "extinct": bool(found.extinctions),
            "extinction_time": min(found.extinctions.values(), default=None),
            "settled": not any(average.too_short or average.drifting for average in found.averages.values()),
        },
        "window": [float(found.transient), float(model.observed["time"]), AveragedRows.of(found).drifting],
        "results": further,
        "reported": [name for name in found.settled if name not in model.observed],
        "at_last_change": {name: _finite(value) for name, value in phases[-1].row.items()} if was_changed else {},
        "last_rules": digest([phases[-1].time, model.system.as_json()]),
        "warnings": said,
        "versions": versions(),
    }


def approximate_point(
    package: bytes, values: dict[str, Any], seed: int, pooled: Pooled, time_budget: float
) -> dict[str, Any]:
    """Return each method's prediction for one point.

    The first replicate, which has this `seed`, is run again up to its last change, since a subclass may make its own.
    If that set the state, the equations start from the runs' mean there.
    """
    recipe: Recipe = unpacked(package)
    with gathering_warnings(), one_thread_by_default():  # the run itself has given those warnings
        model = recipe.build(values, seed)
        if pooled.at_last_change:
            advance(model, min(int(pooled.at_last_change["time"]) + 1, recipe.until), recipe.changes)
    conditions, row = Conditions.of(model), {}
    *earlier, last = conditions.phases
    last = dataclasses.replace(last, row={**last.row, **pooled.at_last_change})
    conditions = dataclasses.replace(conditions, phases=(*earlier, last))
    usual = [averaged_from(recipe.transient, phase_times(model), recipe.until), recipe.until, False]
    window = _joined([one or usual for one in pooled.windows], model.setup.collect_every, pooled.short)
    for method in chosen_methods(model.system, recipe.methods):
        prediction = predict(conditions, method, pd.DataFrame([{"time": 0, **pooled.means}]), window, time_budget)
        row |= {f"{name}_{method.method}": _finite(value) for name, value in prediction.mean.items()}
        row |= {f"{name}_{method.method}_long_run": _finite(value) for name, value in prediction.long_run.items()}
        row |= {f"{name}_{method.method}_sd": _finite(value) for name, value in prediction.sd.items()}
        row[f"{method.method}_behaviour"], row[f"{method.method}_note"] = prediction.behaviour, prediction.note
    return {"results": row}


def _joined(windows: list[list[float]], every: int, short: bool) -> AveragedRows:
    """Weigh the rows as the mean of the runs' means does: an extinction moves a run's window."""
    ends = [end for _, end, _ in windows]
    times = np.union1d(np.arange(0, max(ends) + 1, every, dtype=float), ends)
    weights = np.zeros(len(times))
    for start, end, _ in windows:
        inside = (times >= start) & (times <= end) & (times % every == 0)
        inside = inside if inside.any() else times == end  # a run with no row that late is taken at its end
        weights += inside / max(inside.sum(), 1)
    drifting = 2 * sum(drifted for *_, drifted in windows) > len(windows)
    return AveragedRows(times[weights > 0], drifting, short, weights[weights > 0])


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _last_as_text(column: pd.Series) -> str | None:
    return str(column.iloc[-1]) if len(column) else None
