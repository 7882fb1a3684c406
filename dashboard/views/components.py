"""The components: a model's state, its charts, and its comparison table."""

import base64
import io
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import solara
from mesa.visualization.utils import update_counter
from PIL import Image, ImageColor

from ...experiments.comparing.comparison import simulated_table
from ...experiments.comparing.measurement import measure
from ...experiments.comparing.prediction import Prediction
from ...experiments.comparing.previews import Preview
from ...experiments.comparing.windows import Window
from ...experiments.comparing.wording import table_html
from ...experiments.figures.scenes import Mosaic, scene_of
from ...models import Invasion
from ...models.core.base import EcologyModel, record_of
from .answers import use_previews, use_redraw_at_rest
from .charts import Chart, Charts, profile_chart, theory_chart, time_charts
from .svg import legend

STYLE = Path(__file__).with_name("style.css").read_text("utf-8")
_TABLE_INTERVAL = 0.5  # seconds
_TABLE_ROWS = 2000
v: Any = solara.v


@solara.component
def StateView(model: EcologyModel, methods: Sequence[str] | None = None) -> None:
    """The lattice, the patches or the individuals, as they are now."""
    update_counter.get()
    scene = scene_of(model)
    previews = _ready(use_previews(model, () if isinstance(scene, Mosaic) else methods))
    if not isinstance(scene, Mosaic):
        _ChartsView(profile_chart(model, scene, previews), previews, "state")
        return
    height, width = scene.pixels.shape
    with solara.Div(classes=["ecology", "ecology-state"]):
        _Heading(f"{scene.title}, t = {model.steps}")
        ratio = width / height / scene.aspect
        size = f"aspect-ratio: {ratio}; width: min(100%, {300 * ratio:.0f}px)"
        v.Html(tag="img", attributes={"src": _data_address(scene), "alt": scene.title}, style_=size)
        solara.HTML(unsafe_innerHTML=legend(swatches=zip(scene.names, scene.colours, strict=False)), classes=["keys"])


@solara.component
def TimeChart(model: EcologyModel, methods: Sequence[str] | None = None) -> None:
    """The densities, or the front, against time, with the approximations."""
    update_counter.get()
    previews = _ready(use_previews(model, methods))
    _ChartsView(time_charts(model, previews), previews, "time")


@solara.component
def TheoryChart(model: EcologyModel, methods: Sequence[str] | None = None) -> None:
    """The phase plane; or for patches the steady states, for stages the orbit diagram, for an invasion the lag."""
    update_counter.get()
    previews = _ready(use_previews(model, methods))
    _ChartsView(theory_chart(model, previews), previews, "theory")


@solara.component
def ComparisonTable(model: EcologyModel, methods: Sequence[str] | None = None) -> None:
    """The run's recent averages beside each approximation."""
    update_counter.get()
    previews = use_previews(model, methods)
    # Numbers that changed with every frame could not be read.
    moment = int(time.monotonic() / _TABLE_INTERVAL)
    row, table = solara.use_memo(
        lambda: (model.observed["time"], _table_html(model, previews)), [model, moment, _identity(previews)]
    )
    use_redraw_at_rest(model, lambda: row != model.observed["time"])
    with solara.Div(classes=["ecology", "ecology-table"]):
        solara.Style(STYLE)
        solara.HTML(unsafe_innerHTML=table)


@solara.component
def _Heading(text: str) -> None:
    solara.Style(STYLE)
    v.Html(tag="h3", children=[text])


@solara.component
def _ChartsView(charts: Charts, previews: dict[str, Preview], kind: str) -> None:
    with solara.Div(classes=["ecology", f"ecology-{kind}"]):
        _Heading(charts.title)
        for chart in charts.panels:
            _ChartView(chart, _identity(previews))
        solara.HTML(unsafe_innerHTML=charts.keys, classes=["keys"])


@solara.component
def _ChartView(chart: Chart, theory: tuple[Any, ...]) -> None:
    still = solara.use_memo(
        lambda: chart.frame.layer([draw() for draw in chart.still], axes=True), [chart.frame, theory]
    )
    with solara.Div(classes=["chart"]):
        solara.HTML(unsafe_innerHTML=still)
        solara.HTML(unsafe_innerHTML=chart.frame.layer(chart.moving), classes=["moving"])


def _ready(previews: dict[str, Preview | None]) -> dict[str, Preview]:
    return {method: preview for method, preview in previews.items() if preview is not None}


def _identity(previews: Any) -> tuple[Any, ...]:
    return tuple(
        (method, preview and (id(preview.course), preview.prediction.note)) for method, preview in previews.items()
    )


def _data_address(scene: Mosaic) -> str:
    picture = Image.fromarray(scene.pixels.astype(np.uint8))
    picture.putpalette([level for colour in scene.colours[:256] for level in ImageColor.getrgb(colour)])
    buffer = io.BytesIO()
    picture.save(buffer, "PNG", compress_level=1)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def _table_html(model: EcologyModel, previews: dict[str, Preview | None]) -> str:
    end = int(model.observed["time"])
    start = max(end // 4, end - _TABLE_ROWS * model.setup.collect_every)
    found = measure(model, start, pd.DataFrame(record_of(model).columns(("time", *model.system.columns), start)))
    window = Window.of(found)
    predictions = [
        (preview.prediction if isinstance(model, Invasion) else preview.beside(window))
        if preview
        else Prediction(method, False, behaviour="solving…")
        for method, preview in previews.items()
    ]
    warnings = found.warnings if end else ()
    return table_html(model.system, simulated_table(found), predictions, (found.transient, end), warnings)
