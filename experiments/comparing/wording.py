"""A comparison in words and rounded numbers, for the terminal and the dashboard."""

import math
from collections.abc import Sequence
from html import escape

import pandas as pd

from ...approximations.registry import methods_of
from ...systems.base import System
from ..figures.line_styles import starred
from ..figures.prominence import prominent
from ..simulation.summary import has_speed
from .prediction import Prediction

_BEHAVIOUR = {"equilibrium": "settles", "cycle": "cycles", "quasiperiodic": "wanders", "wave": "travels"}
_MOST_COLUMNS = 4
_STILL = ("equilibrium", "stationary", "quasi-stationary", "wave", "no answer", "solving…")
KEY = (
    "The simulation's ± is one standard error. (+5%) means that the equation is 5% above the simulation. "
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


def shown_quantities(simulated: pd.DataFrame) -> list[str]:
    """Return the quantities that a table has room for. What died out has a mean of 0, so it goes first."""
    return prominent(list(simulated.index), simulated[["mean"]].T, _MOST_COLUMNS)


def predicted_cell(prediction: Prediction, name: str, simulated: float) -> str:
    """Write a method's value, with how far it is off."""
    if prediction.fluctuations:  # its means are those of ode
        return f"sd {number(prediction.sd[name])}"
    cell = number(prediction.mean.get(name, math.nan))
    if not prediction.windowed and prediction.behaviour in ("equilibrium", "stationary"):
        cell += _uncertainty(prediction, name)
    if not math.isnan(error := prediction.error(name, simulated)):
        cell += f" ({error:+.1%})"
    return cell


def _deviation_cell(prediction: Prediction, name: str, simulated: float) -> str:
    off = f" ({prediction.sd[name] / simulated - 1:+.1%})" if simulated > 0 else ""
    return f"sd {number(prediction.sd[name])}{off}"


def _uncertainty(prediction: Prediction, name: str) -> str:
    size = prediction.uncertainty.get(name, math.nan)
    return f" ± {size:.2g}" if math.isfinite(size) else ""


def readable_rows(system: System, simulated: pd.DataFrame, predictions: Sequence[Prediction]) -> list[list[str]]:
    """Return the heading, the simulation's row, and a row per method. Cells may have several lines."""
    every, methods = simulated.to_dict("index"), methods_of(system)
    found = {name: every[name] for name in shown_quantities(simulated)}
    moving = any(one.behaviour not in _STILL and not one.windowed for one in predictions)
    means = [
        with_error(row["mean"], row["se"]) + (f"\n{row['min']:.3g} to {row['max']:.3g}" if moving else "")
        for row in found.values()
    ]
    if "sd" in simulated and any(one.sd for one in predictions):
        deviations = [with_error(row["sd"], row["sd_se"]) for row in found.values()]
        means = [f"{mean}\nsd {deviation}" for mean, deviation in zip(means, deviations, strict=True)]
    rows = [["Method", *found, "Long run", "What it is"], ["simulation", *means, "", "exact, with chance"]]
    for prediction in predictions:
        cells = []
        for name, row in found.items():
            cell = predicted_cell(prediction, name, row["mean"])
            if prediction.sd:
                cell = "" if prediction.fluctuations else f"{cell}\n"
                cell += _deviation_cell(prediction, name, row.get("sd", math.nan))
            elif prediction.windowed:
                if math.isfinite(long_run := prediction.long_run.get(name, math.nan)):
                    cell += f"\nlong run {number(long_run)}"
                    cell += _uncertainty(prediction, name) if prediction.behaviour == "equilibrium" else ""
            elif (low := prediction.low.get(name, 0)) < (high := prediction.high.get(name, 0)):
                cell += f"\n{low:.3g} to {high:.3g}"
            cells.append(cell)
        behaviour = _BEHAVIOUR.get(prediction.behaviour, prediction.behaviour)
        rows.append(
            [starred(prediction.method, prediction.fitted), *cells, behaviour, methods[prediction.method].meaning]
        )
    return rows


def table_html(
    system: System,
    simulated: pd.DataFrame,
    predictions: Sequence[Prediction],
    span: tuple[float, float],
    warnings: Sequence[str],
) -> str:
    """Return the table with its title and notes, for the dashboard and for notebooks."""
    heading, *rows = (row[:-1] for row in readable_rows(system, simulated, predictions))
    head = "".join(f"<th>{escape(cell)}</th>" for cell in heading)
    cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row).replace("\n", "<br>") for row in rows)
    notes = [*warnings, *remarks(system, simulated, predictions)]
    if any(prediction.fitted for prediction in predictions):
        notes.append(FITTED_KEY)
    return (
        f"<h3>Averages from t = {span[0]:.10g} to {span[1]:.10g}, and how far each equation is off</h3>"
        f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"
        f"<p>{escape(' '.join(notes))}</p>"
    )


def remarks(system: System, simulated: pd.DataFrame, predictions: Sequence[Prediction]) -> list[str]:
    """Return the verdict, and the methods' notes with like ones joined."""
    lines, errors = [], {}
    for prediction in predictions:
        known = [prediction.error(str(name), mean) for name, mean in simulated["mean"].items()]
        eligible = not prediction.fitted and prediction.behaviour != "heteroclinic" and not prediction.fluctuations
        if eligible and (known := [abs(error) for error in known if not math.isnan(error)]):
            errors[prediction.method] = max(known)
    if len(errors) > 1 and max(errors.values()) > 1e-9:  # at the start, every equation stands where the run does
        best = min(errors.values())
        closest = " and ".join(method for method, error in errors.items() if error < best + 1e-5)
        scope = "" if simulated["mean"].all() else " for what is still alive"
        lines.append(f"Closest without fitting: {closest}, at most {best:.1%} off{scope}.")
    for prediction in predictions if has_speed(system, simulated.index) else ():
        found = simulated.to_dict("index")["speed"]
        ratio, low, high = (
            found[key] / (prediction.mean.get("speed") or math.nan) for key in ("mean", "ci_low", "ci_high")
        )
        if math.isfinite(low):
            lines.append(
                f"The front moves at {ratio:.3f} of the equation's speed (95% interval {low:.3f} to {high:.3f})."
            )
    if hidden := [str(name) for name in simulated.index if name not in shown_quantities(simulated)]:
        lines.append(f"Rarer or extinct, and only in the full table: {', '.join(hidden)}.")
    if any(math.isfinite(size) for one in predictions for size in one.uncertainty.values()):
        lines.append("An equation's ± is its own estimate of its error, from the next smaller block.")
    if any(one.sd for one in predictions):
        lines.append("sd is the standard deviation: how far chance moves a density about its mean.")
    return lines + _notes(predictions)


def _notes(predictions: Sequence[Prediction]) -> list[str]:
    by_note: dict[str, list[str]] = {}
    for one in predictions:
        for note in filter(None, [one.note] if one.behaviour == "no answer" and not one.mean else one.note.split("; ")):
            by_note.setdefault(note, []).append(one.method)
    brief = [f"{methods[0]} {note}" for note, methods in by_note.items() if len(methods) == 1 and len(note) < 16]
    lines = ["; ".join(brief) + "."] if brief else []
    for note, methods in by_note.items():
        if len(methods) > 1 or len(note) >= 16:
            subject = "Every method" if len(methods) == len(predictions) > 1 else ", ".join(methods)
            lines.append(note if note.startswith(subject) else f"{subject}: {note.removesuffix('.')}.")
    return lines
