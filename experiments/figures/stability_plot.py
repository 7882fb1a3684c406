"""The figure of a stability map, without importing matplotlib until it is asked for."""

from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_stability_map(frame: pd.DataFrame) -> "Figure":
    """Draw the result of `stability_map`, with its first parameter across."""
    from .maps import draw_outcomes
    from .style import new_figure

    figure = new_figure(6, 4.8)
    draw_outcomes(figure.subplots(), frame)
    return figure
