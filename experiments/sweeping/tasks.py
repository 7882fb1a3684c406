"""The two kinds of work in a sweep, as they run in a worker: one simulation, and one point's approximations."""

import dataclasses
import math
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.base import record_of
from ...models.records.record import Phase
from ...spaces.compiled.threads import one_thread_by_default
from ...systems.errors import gathering_warnings
from ..comparing.basis import Basis
from ..comparing.comparison import with_neighbourhoods
from ..comparing.measurement import measure, transient_of
from ..comparing.prediction import chosen_methods, predict
from ..comparing.windows import Window
from ..storage.files import versions
from ..storage.timed_changes import make_change, run_through
from ..workers.packing import unpacked


def simulate(
    package: bytes, values: dict[str, Any], engine: str, seed: int, until: int, transient: float | None
) -> dict[str, Any]:
    """Run one replicate, and return what the sweep keeps of it. docs/formats.md describes the keys."""
    source, parameters, changes = unpacked(package)
    with gathering_warnings() as said, one_thread_by_default():
        model = source.build({**parameters, **values}, engine=engine, rng=seed)
        run_through(model, until, changes)
    found, further = measure(model, transient), {}
    settled = found.settled
    if any(method.fitted for method in chosen_methods(model.system, None)):
        settled = with_neighbourhoods(model, settled)
    for name, column in settled.infer_objects().items():
        if name not in ("time", *model.system.columns):
            further[str(name)] = _finite(float(column.mean())) if column.dtype.kind in "biuf" else _last_as_text(column)
    phases = record_of(model).phases
    return {
        "averages": {name: [_finite(one.mean), _finite(one.error)] for name, one in found.averages.items()},
        "outcome": {
            "engine": model.engine,
            "extinct": bool(found.extinctions),
            "extinction_time": min(found.extinctions.values(), default=None),
            "settled": not any(average.too_short or average.drifting for average in found.averages.values()),
        },
        "window": [float(found.transient), float(model.observed["time"]), Window.of(found).drifting],
        "results": further,
        "reported": [name for name in found.settled if name not in model.observed],
        "at_last_change": {name: _finite(value) for name, value in phases[-1].row.items()} if len(phases) > 1 else {},
        "warnings": said,
        "versions": versions(),
    }


def approximate_point(
    package: bytes,
    values: dict[str, Any],
    methods: Any,
    means: dict[str, float],
    at_last_change: dict[str, float],
    windows: list[list[float] | None],
    short: bool,
    until: int,
    transient: float | None,
) -> dict[str, Any]:
    """Return each method's prediction for one point.

    `means` are the runs' averages, for the fitted methods. After changes, the equations start from `at_last_change`.
    `windows` has each run's first and last averaged time and whether it drifted; for a run that was stored without,
    `until` and `transient` say. `short` tells whether most runs were too short or had not settled.
    """
    source, parameters, changes = unpacked(package)
    model = source.build({**parameters, **values}, rng=0)
    for change in changes:
        make_change(model, change)
    basis, row = Basis.of(model), {}
    if at_last_change:
        last = Phase(model.system, model.observed | at_last_change, True)
        basis = dataclasses.replace(basis, phases=(last,), terrains=basis.terrains[-1:])
    usual = [transient_of(transient, basis.phases[-1].time, until), until, False]
    window = _joined([one or usual for one in windows], model.setup.collect_every, short)
    for method in chosen_methods(model.system, methods):
        prediction = predict(basis, method, pd.DataFrame([{"time": 0, **means}]), window)
        row |= {f"{name}_{method.method}": _finite(value) for name, value in prediction.mean.items()}
        row |= {f"{name}_{method.method}_long_run": _finite(value) for name, value in prediction.long_run.items()}
        row[f"{method.method}_behaviour"], row[f"{method.method}_note"] = prediction.behaviour, prediction.note
    return {"results": row}


def _joined(windows: list[list[float]], every: int, short: bool) -> Window:
    """Weigh the rows as the mean of the runs' means does: an extinction moves a run's window."""
    times = np.arange(0, max(end for _, end, _ in windows) + 1, every, dtype=float)
    weights = np.zeros(len(times))
    for start, end, _ in windows:
        inside = (times >= start) & (times <= end)
        weights += inside / max(inside.sum(), 1)
    drifting = 2 * sum(drifted for *_, drifted in windows) > len(windows)
    return Window(times[weights > 0], drifting, short, weights[weights > 0])


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _last_as_text(column: pd.Series) -> str | None:
    return str(column.iloc[-1]) if len(column) else None
