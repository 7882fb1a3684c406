"""Maps over two parameters."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from .style import label, plain

STABILITY_COLOURS = {"stable": "#56B4E9", "unstable": "#E69F00", "extinction": "#DDDDDD", "failed": "#000000"}


def draw_outcomes(
    axes: Axes, frame: pd.DataFrame, colours: Mapping[str, str] = STABILITY_COLOURS, title: str = ""
) -> None:
    """Colour the plane of a frame's first two columns by its `outcome`."""
    across, up = frame.columns[:2]
    codes = frame.assign(code=frame["outcome"].map(list(colours).index)).pivot_table("code", up, across)
    palette: Any = ListedColormap(list(colours.values()))
    axes.pcolormesh(codes.columns, codes.index, codes.to_numpy(), cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5)
    for values, scale in ((codes.columns, axes.set_xscale), (codes.index, axes.set_yscale)):
        if _is_geometric(values.to_numpy()):
            scale("log")
    axes.set(xlim=codes.columns[[0, -1]], ylim=codes.index[[0, -1]])
    shown = [name for name in colours if name in set(frame["outcome"])]
    keys = [Patch(facecolor=colours[name], edgecolor="0.4") for name in shown]
    axes.legend(
        keys, map(plain, shown), loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False, fontsize=9
    )
    label(axes, across, up, title)


def _is_geometric(values: np.ndarray) -> bool:
    return len(values) > 3 and values.dtype.kind == "f" and values[0] > 0 and np.allclose(np.diff(np.log(values), 2), 0)
