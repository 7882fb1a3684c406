"""A comparison in words and rounded numbers, for the terminal and the dashboard."""

import math
from collections.abc import Iterable

import pandas as pd

from ...approximations.registry import methods_of
from ...systems.base import System
from ..figures.line_styles import starred

_BEHAVIOUR = {"equilibrium": "settles", "cycle": "cycles", "quasiperiodic": "wanders", "wave": "travels"}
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


def readable_rows(system: System, simulated: pd.DataFrame, table: pd.DataFrame) -> list[list[str]]:
    """Return the heading, the simulation's row, and a row per method. Cells may have two lines."""
    names, methods = [str(name) for name in simulated.index], methods_of(system)
    found = simulated.to_dict("index")
    moving = bool((~table["behaviour"].isin(["equilibrium", "stationary", "wave", "no answer", "solving…"])).any())
    means = [
        with_error(found[name]["mean"], found[name]["se"])
        + (f"\n{found[name]['min']:.3g} to {found[name]['max']:.3g}" if moving else "")
        for name in names
    ]
    rows = [["Method", *names, "Long run", "What it is"], ["simulation", *means, "", "exact, with chance"]]
    for row in table.to_dict("records"):
        cells = []
        for name in names:
            error = "" if math.isnan(row[f"{name}_error"]) else f" ({row[f'{name}_error']:+.1%})"
            swings = row.get(f"{name}_min", 0) < row.get(f"{name}_max", 0)
            swing = f"\n{row[f'{name}_min']:.3g} to {row[f'{name}_max']:.3g}" if swings else ""
            cells.append(number(row[name]) + error + swing)
        behaviour = _BEHAVIOUR.get(row["behaviour"]) or str(row["behaviour"])
        rows.append([starred(row["method"], row["fitted"]), *cells, behaviour, methods[row["method"]].meaning])
    return rows


def remarks(table: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Return the verdict, and the methods' notes with like ones joined."""
    lines = []
    errors = table.reindex(columns=[f"{name}_error" for name in names]).abs().max(axis=1)[~table["fitted"].astype(bool)]
    if errors.count() > 1:
        best = errors.min()
        closest = " and ".join(table["method"][errors.index[errors < best + 1e-5]])
        lines.append(f"Closest without fitting: {closest}, at most {best:.1%} off.")
    for row in table.to_dict("records"):
        if math.isfinite(row.get("speed_ratio_low", math.nan)):
            lines.append(
                f"The front moves at {row['speed_ratio']:.3f} of the equation's speed "
                f"(95% interval {row['speed_ratio_low']:.3f} to {row['speed_ratio_high']:.3f})."
            )
    by_note: dict[str, list[str]] = {}
    for row in table.to_dict("records"):
        for note in filter(None, [row["note"]] if row["behaviour"] == "no answer" else row["note"].split("; ")):
            by_note.setdefault(note, []).append(row["method"])
    brief = [f"{methods[0]} {note}" for note, methods in by_note.items() if len(methods) == 1 and len(note) < 16]
    if brief:
        lines.append("; ".join(brief) + ".")
    for note, methods in by_note.items():
        if len(methods) > 1 or len(note) >= 16:
            subject = "Every method" if len(methods) == len(table) > 1 else ", ".join(methods)
            lines.append(note if note.startswith(subject) else f"{subject}: {note.removesuffix('.')}.")
    return lines
