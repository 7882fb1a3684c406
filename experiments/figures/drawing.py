"""Drawing a model's state."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch

from ...systems.palette import COLOURS
from .scenes import Mosaic, Profile, Scene
from .style import label, new_figure, plain

_MOST_LEGEND_ENTRIES = 12


def draw_scene(axes: Axes, scene: Scene, when: str = "", legend: bool = True) -> None:
    """Draw a mosaic with its legend, or a profile."""
    title = f"{scene.title}, {when}" if when else scene.title
    if isinstance(scene, Profile):
        axes.stairs(scene.density, scene.edges, fill=True, color=COLOURS[0], label="individuals")
        label(axes, "position", "density", title)
        return
    axes.imshow(to_rgba_array(scene.colours)[scene.pixels], aspect=scene.aspect, interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.set_title(plain(title), loc="left", fontsize=11, wrap=True)
    if legend:
        _legend(axes, scene)


def draw_layer(axes: Axes, name: str, picture: np.ndarray, aspect: float) -> None:
    """Draw a layer's picture with a colour bar."""
    image = axes.imshow(picture, aspect=aspect, cmap="cividis", interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.set_title(plain(f"Layer: {name}"), loc="left", fontsize=11)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)))


def _legend(axes: Axes, scene: Mosaic) -> None:
    names = [plain(name) for name in scene.names[:_MOST_LEGEND_ENTRIES]]
    keys = [Patch(facecolor=colour, edgecolor="0.4") for colour in scene.colours[: len(names)]]
    look = {"ncols": min(len(names), 4), "frameon": False, "columnspacing": 1, "handlelength": 1.2}
    # The layout misjudges a legend beside a picture of fixed shape, so an empty label keeps its room.
    axes.legend(keys, names, loc="upper center", bbox_to_anchor=(0.5, 0), **look).set_in_layout(False)
    axes.set_xlabel(" \n" * math.ceil(len(names) / 4))


def animation_frames(scenes: list[tuple[float, Scene]]) -> Iterator[np.ndarray]:
    """Yield a picture for each (time, scene), all with the same frame and axes."""
    profiles = [scene for _, scene in scenes if isinstance(scene, Profile)]
    figure = new_figure(*((8, 4) if profiles else (6.6, 7.2)))
    axes = figure.subplots()
    canvas: Any = figure.canvas
    for time, scene in scenes:
        axes.clear()
        draw_scene(axes, scene, f"t = {time:g}")
        if profiles:
            axes.set_xlim(min(one.edges[0] for one in profiles), max(one.edges[-1] for one in profiles))
            axes.set_ylim(0, max(1, 1.05 * max(one.density.max() for one in profiles)))
        canvas.draw()
        figure.set_layout_engine("none")
        yield np.array(canvas.buffer_rgba())
