"""The figure of a threshold."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..figures.style import label, method_line, new_figure, plain, shared_legend
from .runs import Run

_OUTCOMES = {True: ("#0072B2", "run that levels off"), False: ("#D55E00", "run that dies away")}


def threshold_figure(found: Any, runs: Sequence[Run]) -> Figure:
    """Draw why a `Threshold` lies where it does, and where the equations put it."""
    figure = new_figure(12 if found.kind == "continuous" else 9, 4.2)
    panels = figure.subplots(1, 3 if found.kind == "continuous" else 2)
    _draw_densities(panels[0], found, runs)
    for run in runs:
        means = np.where(run.means > 0, run.means, np.nan)
        panels[1].loglog(run.times, means, color=_OUTCOMES[run.persists][0], linewidth=0.8, alpha=0.6)
    label(panels[1], "time", f"density of {found.population}", "Each run, from a dense start")
    if found.kind == "continuous":
        panels[1].set_ylim(bottom=found.runs.density[found.runs.fitted].min() / 10, top=1)
        _draw_bends(panels[2], found)
    figure.suptitle(plain(found.headline + (": a jump" if found.kind == "jump" else "")))
    shared_legend(figure, columns=4)
    return figure


def _draw_densities(axes: Axes, found: Any, runs: Sequence[Run]) -> None:
    for persists, (colour, name) in _OUTCOMES.items():
        points = [(run.value, run.left / run.sites) for run in runs if run.persists == persists]
        if points:
            axes.plot(*zip(*points, strict=True), "o", color=colour, markersize=4, label=name)
    if found.kind != "none":
        axes.axvline(found.value, color="black", linewidth=1, label="threshold: simulation")
        axes.axvspan(found.low, found.high, color="0.85", zorder=0, label="its interval")
    for method, value in zip(found.table.method[1:], found.table.threshold[1:], strict=True):
        if math.isfinite(value):
            axes.axvline(value, **method_line(method)).set_label(f"threshold: {method}")
    label(axes, found.parameter, f"last density of {found.population}", "Simulation and equations")


def _draw_bends(axes: Axes, found: Any) -> None:
    runs = found.runs[found.runs.fitted]
    axes.scatter(runs.value, runs.bend, s=16, c=[_OUTCOMES[persists][0] for persists in runs.persists])
    values = np.linspace(runs.value.min(), runs.value.max())
    axes.plot(values, np.polynomial.Polynomial.fit(runs.value, runs.bend, 2)(values), color="0.4", linewidth=1)
    axes.axhline(0, color="0.6", linewidth=0.6)
    axes.axvline(found.value, color="black", linewidth=1)
    axes.axvspan(found.low, found.high, color="0.85", zorder=0)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.locator_params(axis="x", nbins=4)
    label(axes, found.parameter, "decline speeds up  ←  bend  →  slows", "Close up: where the decline is straight")
