"""The bifurcation diagram, without importing matplotlib until it is asked for."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...systems.errors import InputError, unknown_name
from .line_styles import line_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = {"fold": "o", "transcritical": "s", "pitchfork": "^", "hopf": "D", "flip": "v", "neimark_sacker": "D"}


def plot_branches(
    frame: pd.DataFrame, columns: str | Sequence[str] | None = None, *, axes: "Axes | None" = None
) -> "Figure":
    """Draw the result of `branches`: solid where stable, dashed where not, with the bifurcations marked.

    Args:
        frame: The branches.
        columns: The densities to show, a panel each; by default those of the populations.
        axes: Where to draw one density, by default the first population's, in place of a new figure.
    """
    from .style import new_figure

    names = [str(name) for name in frame.columns]
    if len(names) < 4 or [name.rstrip("_") for name in (*names[:2], names[-1])] != ["branch", "value", "stable"]:
        raise InputError("Give the frame that branches() returns, with its columns in their order.")
    densities = names[2:-1]
    if columns is None:
        columns = [name for name in frame.attrs.get("populations", ()) if name in densities] or densities
        columns = columns if axes is None else columns[:1]
    columns = [columns] if isinstance(columns, str) else list(columns)
    for column in columns:
        if column not in densities:
            raise InputError(unknown_name("column", column, densities))
    if not columns or (axes is not None and len(columns) > 1):
        raise InputError(f"Name one density for each axes; got {columns}.")
    if axes is not None:
        _draw(axes, frame, columns[0])
        axes.legend(fontsize="small")
        return axes.figure.figure
    across = min(len(columns), 3)
    down = -(-len(columns) // across)
    figure = new_figure(2 + 4 * across, 4.2 * down)
    for number, column in enumerate(columns, 1):
        _draw(figure.add_subplot(down, across, number), frame, column)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3 * across, frameon=False
    )
    figure.suptitle(frame.attrs.get("note") or frame.attrs.get("method", ""), fontsize="medium", wrap=True)
    return figure


def _draw(axes: "Axes", frame: pd.DataFrame, column: str) -> None:
    colour = line_style(frame.attrs.get("method", "")).colour
    branch, value, stable = (frame.iloc[:, place].to_numpy() for place in (0, 1, -1))
    density, joined = frame[column].to_numpy(), branch[1:] == branch[:-1]
    # A bifurcation's own row is not stable, yet the solid line should reach it.
    solid = stable[1:] | stable[:-1]
    for chosen, dashes, label in ((solid, "-", "stable"), (~solid, "--", "not stable")):
        if len(starts := np.flatnonzero(chosen & joined)):
            runs = np.split(starts, np.flatnonzero(np.diff(starts) > 1) + 1)
            x, y = (np.concatenate([[*one[run[0] : run[-1] + 2], np.nan] for run in runs]) for one in (value, density))
            axes.plot(x, y, dashes, color=colour, linewidth=2 if dashes == "-" else 1.2, label=label)
    for kind, marker in _MARKERS.items():
        if marks := [one for one in frame.attrs.get("bifurcations", ()) if one["kind"] == kind]:
            x, y = [one["value"] for one in marks], [one["densities"][column] for one in marks]
            axes.plot(x, y, marker, color="#222222", markerfacecolor="white", label=kind, zorder=3)
    axes.set_xlabel(frame.attrs.get("parameter", "value"), parse_math=False)
    axes.set_ylabel(column, parse_math=False)
