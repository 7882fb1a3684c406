"""A mosaic or a map of patches in the browser, which can be zoomed, saved and painted on."""

import base64
import io
from collections.abc import Callable, Sequence
from typing import TypedDict

import numpy as np
import solara
from PIL import Image, ImageColor

from ...experiments.figures.patch_map import PatchMap
from ...experiments.figures.scenes import Mosaic
from ...models.core.base import EcologyModel
from ...models.kinds.lattice import on_lattice
from ...models.registry import kind_of
from ...systems.palette import DESTROYED_COLOUR
from .brush import Points, columns_under, pixel_size, sites_under
from .patch_picture import patch_svg
from .space_time import is_ring, space_time

Painter = Callable[[Sequence[tuple[int, ...]], str | None], object]  # takes sites, and a state or None to destroy


class Stroke(TypedDict):
    """What the browser sends when the pointer is lifted. `swatch` counts the states, and then destroyed habitat."""

    points: Points
    brush: float
    swatch: int


@solara.component_vue("picture.vue")
def _Picture(
    heading: str,
    source: str,
    ratio: float,
    swatches: list[list[str]],
    sites_across: float,  # 0 where nothing can be painted
    other_view: str,
    file_name: str,
    event_stroke: Callable[[Stroke], None],
    event_switch_view: Callable[[object], None],
) -> None:
    pass


@solara.component
def Picture(model: EcologyModel, scene: Mosaic | PatchMap, on_paint: Painter | None) -> None:
    """A scene under its title, with its key as the palette. A ring opens as space against time."""
    folded, set_folded = solara.use_state(False)
    in_time = is_ring(model) and not folded
    if in_time:
        scene = space_time(on_lattice(model, "Space against time"))
    if isinstance(scene, Mosaic):
        height, width = scene.pixels.shape
        ratio = width / height / scene.aspect
    else:
        width, height = np.ptp(scene.corners, axis=0).tolist()
        ratio = width / height
    swatches = [[name, colour] for name, colour in scene.key.items()]
    sites_across = 0.0
    if on_paint and kind_of(model.system).has_sites:
        swatches = [*swatches[: len(model.system.states)], ["destroyed", DESTROYED_COLOUR]]
        sites_across = width * pixel_size(model.system.lattice)[0]

    def paint(stroke: Stroke) -> None:
        assert on_paint
        if in_time:
            sites = columns_under(stroke["points"], stroke["brush"], width)
        else:
            sites = sites_under(
                stroke["points"], stroke["brush"], on_lattice(model, "Painting").shape, model.system.lattice
            )
        if sites:
            on_paint(sites, (*model.system.states, None)[stroke["swatch"]])

    other_view = "Whole ring" if in_time else "Space against time"
    _Picture(
        heading=f"{scene.title}, t = {model.steps}",
        source=_data_address(scene),
        ratio=ratio,
        swatches=swatches,
        sites_across=sites_across,
        other_view=other_view if is_ring(model) else "",
        file_name=f"{type(model.system).__name__.removesuffix('System')}-t{model.steps}.png",
        event_stroke=paint,
        event_switch_view=lambda _: set_folded(not folded),
    )


def _data_address(scene: Mosaic | PatchMap) -> str:
    if isinstance(scene, PatchMap):
        return "data:image/svg+xml;base64," + base64.b64encode(patch_svg(scene).encode()).decode()
    picture = Image.fromarray(scene.pixels.astype(np.uint8))
    picture.putpalette([level for colour in scene.colours[:256] for level in ImageColor.getrgb(colour)])
    buffer = io.BytesIO()
    picture.save(buffer, "PNG", compress_level=1)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
