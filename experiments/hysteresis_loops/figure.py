"""Both paths of a run, over the equations' branches."""

import itertools
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...systems.errors import InputError, unknown_name
from ..figures.branches_plot import plot_branches
from ..figures.line_styles import SIMULATION_COLOUR
from ..figures.style import label, new_figure, plain, shared_legend
from .finding import Finding
from .ramp import Verdict

_BACK_COLOUR = "#009E73"
_BANDS: dict[Verdict, tuple[dict[str, Any], str]] = {
    "loop": ({"facecolor": "#EFD5E6"}, "loop: the gap lasts"),
    "lag": ({"facecolor": "#F0F0F0"}, "lag: the gap closes, given longer"),
    "undecided": ({"facecolor": "none", "edgecolor": "#CCCCCC", "hatch": "//"}, "undecided, even given longer"),
}


def loop_figure(result: Finding, columns: Sequence[str]) -> Figure:
    """Return a panel for each density."""
    for column in columns:
        if column not in result.outward[0].averages:
            raise InputError(unknown_name("column", column, result.outward[0].averages))
    across = min(len(columns), 3)
    down = -(-len(columns) // across)
    figure = new_figure(5.8 + 4 * across, 2 + 4 * down)
    for number, column in enumerate(columns, 1):
        axes = figure.add_subplot(down, across, number)
        _draw_paths(axes, result, column)
        _draw_branches(axes, result, column)
        label(axes, result.parameter, f"density of {column}")
    figure.suptitle(plain(textwrap.fill(result.headline, 90)), fontsize=11)
    shared_legend(figure, 3)
    return figure


def _draw_paths(axes: Axes, result: Finding, column: str) -> None:
    step = result.outward[1].value - result.outward[0].value
    first, second = ("raised", "lowered") if step > 0 else ("lowered", "raised")
    for path, colour, marker, words in (
        (result.outward, SIMULATION_COLOUR, "o", f"simulation: first {first}"),
        (result.back, _BACK_COLOUR, "s", f"simulation: then {second} again"),
    ):
        points = [(dwell.value, dwell.averages[column].mean) for dwell in path]
        x, y = zip(*points, strict=True)
        errors = [dwell.averages[column].error for dwell in path]
        axes.errorbar(x, y, errors, fmt="none", ecolor=colour, elinewidth=0.8, zorder=4)
        axes.plot(x, y, marker=marker, markersize=4, color=colour, linewidth=1.2, label=words, zorder=4)
        # The two paths' arrows lie at different places along a step, so that neither hides the other.
        for (x0, y0), (x1, y1) in itertools.pairwise(points):
            tail, tip = ((x0 + part * (x1 - x0), y0 + part * (y1 - y0)) for part in (0.8, 0.85))
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 11}
            axes.annotate("", tip, tail, arrowprops=arrow, zorder=5)
    if helped := [(dwell.value, dwell.averages[column].mean) for dwell in result.back if dwell.newcomers]:
        ring = {"markersize": 11, "markerfacecolor": "none", "color": _BACK_COLOUR, "zorder": 4}
        axes.plot(*zip(*helped, strict=True), "o", label="extinct, so given newcomers", **ring)
    for verdict, (style, words) in _BANDS.items():
        for low, high in result.stretches(verdict):
            axes.axvspan(low - abs(step) / 2, high + abs(step) / 2, linewidth=0, label=words, zorder=0, **style)


def _draw_branches(axes: Axes, result: Finding, column: str) -> None:
    for method, frame in result.branches.items():
        drawn = len(axes.lines)
        plot_branches(frame, column, axes=axes)
        for line in list(axes.lines)[drawn:]:
            if line.get_linestyle() == "None":
                line.remove()  # the bifurcations' marks would pass for the simulation's points
            else:
                line.set(label=f"{method.replace('_', ' ')} equations: {line.get_label()}", alpha=0.8)
    if legend := axes.get_legend():
        legend.remove()
