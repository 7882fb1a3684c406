"""Drawing a model's state."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Patch, Wedge

from ...systems.palette import COLOURS
from .patch_map import LINK_COLOUR, RIM_COLOUR, PatchMap
from .scenes import Profile, Scene, StateProfiles
from .style import label, new_figure, plain

_MOST_LEGEND_ENTRIES = 12
_MOST_PIXELS = 1000
_MOST_LETTERS = 30  # in a row of the legend, at the usual size


def draw_scene(axes: Axes, scene: Scene, when: str = "", legend: bool = True) -> None:
    """Draw a mosaic or a map of patches with its legend, or a profile."""
    title = f"{scene.title}, {when}" if when else scene.title
    if isinstance(scene, Profile):
        axes.stairs(scene.density, scene.edges, fill=True, color=COLOURS[0], label="individuals")
        label(axes, "position", "density", title)
        return
    if isinstance(scene, StateProfiles):
        lines = [
            axes.stairs(density, scene.edges, baseline=None, color=colour, linewidth=1.4)
            for density, colour in zip(scene.density.T, scene.key.values(), strict=True)
        ]
        if legend:
            axes.legend(lines[:_MOST_LEGEND_ENTRIES], map(plain, list(scene.key)[:_MOST_LEGEND_ENTRIES]), loc=1)
        label(axes, "position", "density", title)
        return
    if isinstance(scene, PatchMap):
        _draw_patches(axes, scene)
    else:
        axes.imshow(to_rgba_array(scene.colours)[scene.pixels], aspect=scene.aspect, interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.set_title(plain(title), loc="left", fontsize=11, wrap=True)
    if legend:
        _legend(axes, scene.key)


def _draw_patches(axes: Axes, scene: PatchMap) -> None:
    lines, widths = list(scene.centres[scene.links]), 0.3 + 1.2 * scene.strengths
    axes.add_collection(LineCollection(lines, linewidths=widths, colors=LINK_COLOUR, alpha=0.4, zorder=0))
    sectors = list(scene.sectors())
    wedges = [Wedge((one.x, one.y), one.radius, 90 - 360 * one.end, 90 - 360 * one.start) for one in sectors]
    colours = [one.colour for one in sectors]
    axes.add_collection(PatchCollection(wedges, facecolors=colours, edgecolors=RIM_COLOUR, linewidths=0.4))
    for name, (x, y), radius in zip(scene.labels, scene.centres, scene.radii, strict=False):
        axes.text(x, y - radius - 0.008, plain(name), ha="center", va="top", fontsize=8)
    axes.set(xlim=scene.corners[:, 0], ylim=scene.corners[:, 1], aspect=1)


def draw_layer(axes: Axes, name: str, picture: np.ndarray, aspect: float) -> None:
    """Draw a layer's picture with a colour bar."""
    image = axes.imshow(picture, aspect=aspect, cmap="cividis", interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.set_title(plain(f"Layer: {name}"), loc="left", fontsize=11)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)))


def draw_arrival(axes: Axes, arrival: np.ndarray, aspect: float) -> None:
    """Draw the generation in which each cell was first reached. Those that never were stay white."""
    every = math.ceil(max(arrival.shape) / _MOST_PIXELS)
    image = axes.imshow(arrival[::every, ::every], aspect=aspect, cmap="viridis", interpolation="nearest")
    axes.set(xticks=[], yticks=[])
    axes.set_title("The generation of first arrival", loc="left", fontsize=11)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))


def _legend(axes: Axes, key: Mapping[str, str]) -> None:
    names = [plain(name) for name in list(key)[:_MOST_LEGEND_ENTRIES]]
    keys = [Patch(facecolor=colour, edgecolor="0.4") for colour in list(key.values())[: len(names)]]
    look = {"ncols": min(len(names), 4), "frameon": False, "columnspacing": 1, "handlelength": 1.2}
    if len("".join(names[:4])) > _MOST_LETTERS:
        look["fontsize"] = 8
    # The layout misjudges a legend beside a picture of fixed shape, so an empty label keeps its room.
    axes.legend(keys, names, loc="upper center", bbox_to_anchor=(0.5, 0), **look).set_in_layout(False)
    axes.set_xlabel(" \n" * math.ceil(len(names) / 4))


def animation_frames(scenes: list[tuple[float, Scene]]) -> Iterator[np.ndarray]:
    """Yield a picture for each (time, scene), all with the same frame and axes."""
    profiles = [scene for _, scene in scenes if isinstance(scene, Profile | StateProfiles)]
    figure = new_figure(*((8, 4) if profiles else (6.6, 7.2)))
    axes = figure.subplots()
    canvas: Any = figure.canvas
    for time, scene in scenes:
        axes.clear()
        draw_scene(axes, scene, f"t = {time:g}")
        if profiles:
            axes.set_xlim(min(one.edges[0] for one in profiles), max(one.edges[-1] for one in profiles))
            axes.set_ylim(0, max(1, 1.05 * max(np.nanmax(one.density) for one in profiles)))
        canvas.draw()
        figure.set_layout_engine("none")
        yield np.array(canvas.buffer_rgba())
