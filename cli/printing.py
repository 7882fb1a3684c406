"""Results as tables on a terminal. Every cell is plain text, so users' names are never read as markup."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..experiments.comparing.comparison import Comparison, watched_by
from ..experiments.comparing.prediction import Prediction
from ..experiments.comparing.wording import (
    FITTED_KEY,
    KEY,
    predicted_cell,
    readable_rows,
    remarks,
    shown_quantities,
    with_error,
)
from ..experiments.figures.line_styles import starred
from ..experiments.storage.records import read_file
from ..experiments.sweeping.sweeps import Sweep

_MOST_ROWS = 30


class _Lines:
    """A line for the simulation and then for each method, so that a slow method hides nothing that is known."""

    def simulated(self, simulated: pd.DataFrame, start: float, end: float) -> None:
        found = simulated.to_dict("index")
        cells = [f"{name} {with_error(found[name]['mean'], found[name]['se'])}" for name in shown_quantities(simulated)]
        _console().print(f"Simulated, t = {start:.10g} to {end:.10g}: {', '.join(cells)}", soft_wrap=True)

    def predicted(self, simulated: pd.DataFrame, prediction: Prediction) -> None:
        found = simulated.to_dict("index")
        text = prediction.note
        if prediction.mean and (prediction.windowed or prediction.behaviour != "heteroclinic"):
            names = shown_quantities(simulated)
            text = ", ".join(f"{name} {predicted_cell(prediction, name, found[name]['mean'])}" for name in names)
            text += ", over the same rows" if prediction.windowed else ""
        _console().print(f"  {starred(prediction.method, prediction.fitted)}: {text}", soft_wrap=True)


def _print_news(record: logging.LogRecord) -> bool:
    """Print what the log only informs of, and let its warnings go their usual way."""
    if record.levelno == logging.INFO:
        _console().print(record.getMessage(), soft_wrap=True)
    return record.levelno != logging.INFO


@contextmanager
def printing_as_it_comes() -> Iterator[None]:
    """Print what a run has read, and each part of its comparison as soon as it is known."""
    log = logging.getLogger("mesa_ecology")
    level = log.level
    log.setLevel(logging.INFO)
    log.addFilter(_print_news)
    try:
        with watched_by(_Lines()):
            yield
    finally:
        log.removeFilter(_print_news)
        log.setLevel(level)


def print_comparison(report: Comparison, out: Path) -> None:
    """Print a run's table, how to read it, and where its files are."""
    console, record = _console(), read_file(out / "run.json")
    console.print()
    console.print(
        f"{record.keys['model']}: averages from t = {report.transient:.10g} to {report.end:.0f}", style="bold"
    )
    console.print(f"Seed {record.keys['seed']}, {record.keys['engine']} engine.")
    console.print(_table(readable_rows(report.system, report.simulated, report.predictions)))
    for line in (*remarks(report.system, report.simulated, report.predictions), "", KEY):
        console.print(line)
    if any(prediction.fitted for prediction in report.predictions):
        console.print(FITTED_KEY)
    for warning in report.warnings:
        console.print(f"Warning: {warning}", style="bold")
    console.print(f"\nWrote the data, the table, the figure and run.json to {out}", soft_wrap=True)
    for name in record.files:
        if name.startswith("last_state"):
            console.print(f"{name} there has the last state.")
        elif name.startswith("arrival"):
            console.print(f"{name} has the generation in which each cell was first reached.")
        elif name.startswith("occupancy"):
            held = ", then ".join(report.occupancy)
            console.print(f"{name} has the share of the averaged rows in which each site was: {held}.", soft_wrap=True)


def print_sweep(result: Sweep, out: Path) -> None:
    """Print a sweep's means, and each failure with its parameters."""
    console, varied, names = _console(), list(result.varied), list(result.quantities)
    rows = [[*varied, "runs", *(f"{name} (95% interval)" for name in names), "extinct"]]
    for row in result.summary[:_MOST_ROWS].to_dict("records"):
        means = [with_error(row[name], row[result.column(f"{name}_ci_high")] - row[name]) for name in names]
        runs = row[result.column("runs")]
        extinct = f"{row[result.column('extinct')]:.0%}" if runs else "–"
        rows.append([*(str(row[name])[:30] for name in varied), str(runs), *means, extinct])
    console.print(_table(rows))
    if len(result.summary) > _MOST_ROWS:
        console.print(f"These are the first {_MOST_ROWS} of {len(result.summary)} rows.")
    if len(result.runs) and (unsettled := int((~result.runs[result.column("settled")]).sum())):
        console.print(
            f"Warning: {unsettled} of {len(result.runs)} runs were too short or had not settled.", style="bold"
        )
    console.print(f"Seed {result.seed}. Wrote runs.csv, summary.csv, sweep.png and run.json to {out}", soft_wrap=True)
    errors = _console(stderr=True)
    for row in result.failures[:_MOST_ROWS].to_dict("records"):
        error = row.pop(result.column("error"))
        which = ", ".join(f"{name}={value}" for name, value in row.items() if pd.notna(value))
        errors.print(f"Failed: {which}: {error}", soft_wrap=True)
    if len(result.failures):
        errors.print(f"{len(result.failures)} failed; failures.csv lists them. The same command tries them again.")


def print_claims(claims: pd.DataFrame, out: Path) -> None:
    """Print whether each of the papers' claims holds."""
    console = _console()
    rows = [
        [row["paper"], row["claim"], "holds" if row["holds"] else "does not hold"] for row in claims.to_dict("records")
    ]
    console.print(_table([["Paper", "Claim", "Verdict"], *rows], wrapping=1))
    console.print(f"The figures, data and our values are in {out / 'report.html'}", soft_wrap=True)


def _console(stderr: bool = False) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    return console


def _table(rows: Sequence[Sequence[str]], wrapping: int = -1) -> Table:
    """One column gives way on a narrow terminal, so that numbers are never cut."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(rows[0]):
        table.add_column(Text(heading), no_wrap=len(rows[0]) < 7 and place != wrapping % len(rows[0]), overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    return table
