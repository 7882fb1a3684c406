"""A comparison in words and rounded numbers, for the terminal and the dashboard."""

import math
from collections.abc import Sequence

import pandas as pd

from ...approximations.registry import methods_of
from ...systems.base import System
from ...systems.invasion import InvasionSystem
from ..figures.line_styles import starred
from .prediction import Prediction

_BEHAVIOUR = {"equilibrium": "settles", "cycle": "cycles", "quasiperiodic": "wanders", "wave": "travels"}
_STILL = ("equilibrium", "stationary", "wave", "no answer", "solving…")
KEY = (
    "± is one standard error. (+5%) means that the equation is 5% above the simulation. "
    "Where an equation cycles, its time average is shown, with its range."
)
FITTED_KEY = "* Fitted: it takes a number from this simulation, so agreeing with it proves little."


def number(value: float) -> str:
    """Round for reading."""
    return "–" if math.isnan(value) else f"{value:.4f}" if value == 0 or 1e-3 <= abs(value) < 100 else f"{value:.3g}"


def with_error(value: float, error: float) -> str:
    """Write value ± error, the error to one or two digits."""
    if not error > 0:
        return number(value)
    decimals = max(4, -math.floor(math.log10(error)))
    return f"{number(value)} ± {error:.{decimals}f}" if decimals < 8 else f"{number(value)} ± {error:.1g}"


def readable_rows(system: System, simulated: pd.DataFrame, predictions: Sequence[Prediction]) -> list[list[str]]:
    """Return the heading, the simulation's row, and a row per method. Cells may have two lines."""
    found, methods = {str(name): row for name, row in simulated.to_dict("index").items()}, methods_of(system)
    moving = any(prediction.behaviour not in _STILL for prediction in predictions)
    means = [
        with_error(row["mean"], row["se"]) + (f"\n{row['min']:.3g} to {row['max']:.3g}" if moving else "")
        for row in found.values()
    ]
    rows = [["Method", *found, "Long run", "What it is"], ["simulation", *means, "", "exact, with chance"]]
    for prediction in predictions:
        cells = []
        for name, row in found.items():
            cell = number(prediction.mean.get(name, math.nan))
            if not math.isnan(error := prediction.error(name, row["mean"])):
                cell += f" ({error:+.1%})"
            if (low := prediction.low.get(name, 0)) < (high := prediction.high.get(name, 0)):
                cell += f"\n{low:.3g} to {high:.3g}"
            cells.append(cell)
        behaviour = _BEHAVIOUR.get(prediction.behaviour, prediction.behaviour)
        rows.append(
            [starred(prediction.method, prediction.fitted), *cells, behaviour, methods[prediction.method].meaning]
        )
    return rows


def remarks(system: System, simulated: pd.DataFrame, predictions: Sequence[Prediction]) -> list[str]:
    """Return the verdict, and the methods' notes with like ones joined."""
    lines, errors = [], {}
    for prediction in predictions:
        known = [prediction.error(str(name), mean) for name, mean in simulated["mean"].items()]
        if not prediction.fitted and (known := [abs(error) for error in known if not math.isnan(error)]):
            errors[prediction.method] = max(known)
    if len(errors) > 1:
        best = min(errors.values())
        closest = " and ".join(method for method, error in errors.items() if error < best + 1e-5)
        lines.append(f"Closest without fitting: {closest}, at most {best:.1%} off.")
    for prediction in predictions if isinstance(system, InvasionSystem) else ():
        found = simulated.to_dict("index")["speed"]
        ratio, low, high = (
            found[key] / (prediction.mean.get("speed") or math.nan) for key in ("mean", "ci_low", "ci_high")
        )
        if math.isfinite(low):
            lines.append(
                f"The front moves at {ratio:.3f} of the equation's speed (95% interval {low:.3f} to {high:.3f})."
            )
    return lines + _notes(predictions)


def _notes(predictions: Sequence[Prediction]) -> list[str]:
    by_note: dict[str, list[str]] = {}
    for one in predictions:
        for note in filter(None, [one.note] if one.behaviour == "no answer" else one.note.split("; ")):
            by_note.setdefault(note, []).append(one.method)
    brief = [f"{methods[0]} {note}" for note, methods in by_note.items() if len(methods) == 1 and len(note) < 16]
    lines = ["; ".join(brief) + "."] if brief else []
    for note, methods in by_note.items():
        if len(methods) > 1 or len(note) >= 16:
            subject = "Every method" if len(methods) == len(predictions) > 1 else ", ".join(methods)
            lines.append(note if note.startswith(subject) else f"{subject}: {note.removesuffix('.')}.")
    return lines
