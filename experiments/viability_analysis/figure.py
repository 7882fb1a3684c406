"""The risk against time."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..figures.line_styles import SIMULATION_COLOUR
from ..figures.style import label, new_figure, plain, shared_legend


def risk_figure(table: pd.DataFrame, headline: str, floor: float, runs: int) -> Figure:
    """Return the risk as a staircase, since it is known at whole times, in the band of its interval."""
    figure = new_figure(7.5, 4.8)
    axes, times = figure.add_subplot(), table["time"]
    axes.step(times, table["risk"], where="post", color=SIMULATION_COLOUR, label=f"share of {runs:,} runs")
    band = {"step": "post", "color": SIMULATION_COLOUR, "alpha": 0.2, "linewidth": 0}
    axes.fill_between(times, table["low"], table["high"], label="95% interval at each time", **band)
    axes.set(xlim=(0, 1.02 * times.iloc[-1]), ylim=(0, min(1.02, 1.1 * table["high"].iloc[-1])))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    label(axes, "time", f"chance of having been at or below {floor:g}" if floor else "chance of having died out")
    claim, bracket, interval = headline.rpartition("(")
    figure.suptitle(plain(f"{textwrap.fill(claim, 85)}\n{bracket}{interval}"), fontsize=11)
    shared_legend(figure)
    return figure
