"""The two kinds of work in a sweep, as they run in a worker: one simulation, and one point's approximations."""

import math
from typing import Any

import pandas as pd

from ..comparing.comparison import with_neighbourhoods
from ..comparing.measurement import measure
from ..comparing.prediction import chosen_methods, predict
from ..workers.packing import unpacked


def simulate(
    package: bytes, values: dict[str, Any], engine: str, seed: int, until: int, transient: float | None
) -> dict[str, Any]:
    """Run one replicate, and return its row."""
    source, parameters = unpacked(package)
    model = source.build({**parameters, **values}, engine=engine, rng=seed)
    model.run_for(until)
    found = measure(model, model.datacollector.get_model_vars_dataframe(), transient)
    row: dict[str, Any] = {"engine": model.engine}
    for name, average in found.averages.items():
        row[name], row[f"{name}_se"] = average.mean, average.error
    row["extinct"] = bool(found.extinctions)
    row["extinction_time"] = min(found.extinctions.values(), default=None)
    row["settled"] = not any(average.too_short or average.drifting for average in found.averages.values())
    further = found.settled
    if any(method.fitted for method in chosen_methods(model.system, None)):
        further = with_neighbourhoods(model, further)
    means = further.mean(numeric_only=True).to_dict()
    row |= {str(name): mean for name, mean in means.items() if name not in ("time", *model.system.columns)}
    return {"quantities": list(found.averages), "results": _for_json(row)}


def approximate_point(package: bytes, values: dict[str, Any], methods: Any, means: dict[str, float]) -> dict[str, Any]:
    """Return each method's prediction for one point. `means` are the runs' averages, for the fitted methods."""
    source, parameters = unpacked(package)
    model = source.build({**parameters, **values}, rng=0)
    row: dict[str, Any] = {}
    for method in chosen_methods(model.system, methods):
        prediction = predict(model, method, pd.DataFrame([{"time": 0, **means}]))
        row |= {f"{name}_{method.method}": value for name, value in prediction.mean.items()}
        row[f"{method.method}_behaviour"], row[f"{method.method}_note"] = prediction.behaviour, prediction.note
    return {"results": _for_json(row)}


def _for_json(row: dict[str, Any]) -> dict[str, Any]:
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()
    }
