"""The figure of a sweep."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..figures.line_styles import SIMULATION_COLOUR
from ..figures.prominence import prominent
from ..figures.style import label, method_line, new_figure, plain, shared_legend
from .tables import SweepTables

_MOST_PANELS = 4
_MOST_TICKS = 10
_MOST_SCATTERS = 6


def sweep_figure(result: SweepTables) -> Figure:
    """Return curves for one varied parameter, and heat maps for two or more on a grid."""
    summary, extinct = result.summary, result.column("extinct")
    means = summary.reindex(columns=list(result.quantities)).mean().to_frame().T
    names = [*prominent(result.quantities, means, _MOST_PANELS), extinct]
    varied = [name for name in result.varied if summary[name].nunique(dropna=False) > 1] or list(result.varied[:1])
    if len(names) > 1 and not summary[extinct].any():
        names.pop()
    if len(varied) > 1 and not result.is_grid:
        return _scatters(result, varied, names)
    figure = new_figure(max(7, 4.8 * len(names)), 4.8)
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        if len(varied) > 1:
            _heat_map(axes, result, varied, name)
        else:
            _curves(axes, result, varied[0] if varied else None, name)
    shared_legend(figure, 4)
    if len(varied) > 2:
        figure.suptitle(plain("Averaged over " + ", ".join(varied[2:])))
    return figure


def _scatters(result: SweepTables, varied: list[str], names: list[str]) -> Figure:
    """Draw each quantity against each parameter, whatever the others are."""
    shown = varied[:_MOST_SCATTERS]
    figure = new_figure(max(7, 3.2 * len(shown)), 1 + 2.6 * len(names))
    for row, name in zip(figure.subplots(len(names), len(shown), squeeze=False, sharey="row"), names, strict=True):
        for axes, parameter in zip(row, shown, strict=True):
            across = result.summary[parameter]
            across = across if across.dtype.kind in "iuf" else [plain(str(value)[:24]) for value in across]
            axes.plot(across, result.summary[name], ".", color=SIMULATION_COLOUR, alpha=0.6)
            label(axes, parameter, (name if name in result.quantities else "share extinct") if axes is row[0] else "")
    left_out = f"; {len(varied) - len(shown)} more parameters are not shown" if len(shown) < len(varied) else ""
    figure.suptitle("The simulation's mean at each point" + left_out)
    return figure


def _title(result: SweepTables, name: str) -> str:
    return name if name in result.quantities else "share of runs with an extinction"


def _tick(value: object) -> str:
    return plain(textwrap.fill(str(value), 18, max_lines=4, placeholder="…"))


def _curves(axes: Axes, result: SweepTables, varied: str | None, name: str) -> None:
    summary = result.summary
    if numeric := varied is not None and summary[varied].dtype.kind in "iuf":
        summary = summary.sort_values(str(varied))
        across: Any = summary[varied].to_numpy()
        if across.min() > 0 and across.max() >= 50 * across.min():
            axes.set_xscale("log")
    else:
        across = np.arange(len(summary))
        axes.set_xticks(across, [_tick(value) for value in summary[varied]] if varied else [""])
    for method, fitted in result.methods.items():
        if (column := result.column(f"{name}_{method}")) in summary:
            marks: Any = (
                {"marker": "."} if numeric and len(summary) > 1 else {"marker": "_", "markersize": 24, "linestyle": ""}
            )
            axes.plot(across, summary[column].to_numpy(dtype=float), **method_line(method, fitted) | marks)
    reach = (summary[result.column(f"{name}_ci_high")] - summary[name]).fillna(0) if name in result.quantities else None
    axes.errorbar(
        across,
        summary[name],
        reach,
        fmt="o",
        color=SIMULATION_COLOUR,
        capsize=3,
        label="simulation, 95% interval",
        zorder=4,
    )
    axes.update_datalim([(across[0], 0)])  # or a population that only falls a little would seem to die out
    axes.autoscale_view()
    label(axes, varied or "", _title(result, name))


def _heat_map(axes: Axes, result: SweepTables, varied: list[str], name: str) -> None:
    table = result.summary.pivot_table(name, varied[1], varied[0], dropna=False)
    image = axes.imshow(table.to_numpy(dtype=float), origin="lower", aspect="auto", cmap="cividis")
    for values, set_ticks in ((table.columns, axes.set_xticks), (table.index, axes.set_yticks)):
        places = range(0, len(values), -(-len(values) // _MOST_TICKS) or 1)
        set_ticks(
            places, [f"{values[i]:.3g}" if isinstance(values[i], float) else plain(str(values[i])[:24]) for i in places]
        )
    axes.figure.colorbar(image, ax=axes)
    label(axes, varied[0], varied[1], _title(result, name))
