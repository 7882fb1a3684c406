"""The components: a model's state, its charts, and its comparison table."""

import math
import time
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
import solara
from mesa.visualization.utils import update_counter

from ...experiments.comparing.comparison import simulated_table
from ...experiments.comparing.prediction import Prediction
from ...experiments.comparing.previews import Preview
from ...experiments.comparing.windows import AveragedRows
from ...experiments.comparing.wording import number, shown_quantities, table_html
from ...experiments.figures.scenes import Profile, StateProfiles, scene_of
from ...experiments.simulation.summary import summarise
from ...models.core.base import EcologyModel, record_of
from ...models.lattice import OnLattice
from ...models.registry import kind_of
from .answers import use_previews, use_redraw_at_rest, with_earlier_courses
from .charts import (
    Chart,
    Charts,
    followed_columns,
    is_colony,
    profile_chart,
    state_profiles_chart,
    theory_chart,
    time_charts,
)
from .patch_sizes import patch_chart
from .picture import Painter, Picture

STYLE = Path(__file__).with_name("style.css").read_text("utf-8")
_TABLE_INTERVAL = 0.5  # seconds
_TABLE_ROWS = 2000
_NO_STATE = -1
v: Any = solara.v


@solara.component
def StateView(model: EcologyModel, methods: Sequence[str] | None = None, on_paint: Painter | None = None) -> None:
    """The lattice, the patches or the individuals, as they are now. With `on_paint`, a lattice can be painted."""
    update_counter.get()
    scene = scene_of(model)
    previews = _ready(use_previews(model, methods if isinstance(scene, Profile) else ()))
    if isinstance(scene, Profile):
        _ChartsView(profile_chart(model, scene, previews), previews, "state")
        return
    if isinstance(scene, StateProfiles):
        _ChartsView(state_profiles_chart(model, scene), {}, "state")
        return
    with solara.Div(classes=["ecology", "ecology-state"]):
        Styled()
        Picture(model, scene, on_paint)


@solara.component
def PatchSizes(model: OnLattice) -> None:
    """How many patches of one state there are of each size or more, when that is asked for."""
    state, set_state = solara.use_state(_NO_STATE)
    items = [{"text": "not shown", "value": _NO_STATE}]
    items += [{"text": name, "value": index} for index, name in enumerate(model.system.states)]
    with solara.Div(classes=["patch-sizes"]):
        v.Select(label="Patch sizes", items=items, v_model=state, on_v_model=set_state, dense=True, hide_details=True)
        if 0 <= state < len(model.system.states):
            _PatchChart(model, model.system.states[state])


@solara.component
def _PatchChart(model: OnLattice, state: str) -> None:
    frame = update_counter.get()
    moment = int(time.monotonic() / _TABLE_INTERVAL)  # labelling patches for every frame would slow the page
    drawn, charts = solara.use_memo(lambda: (frame, patch_chart(model, state)), [model, state, moment])
    use_redraw_at_rest(model, lambda: drawn != frame)
    _ChartsView(charts, {}, "patches")


@solara.component
def TimeChart(model: EcologyModel, methods: Sequence[str] | None = None) -> None:
    """The densities, or the front, against time, with the approximations."""
    update_counter.get()
    previews = with_earlier_courses(model, use_previews(model, methods))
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
def Styled() -> None:
    """The views' style sheet."""
    solara.Style(STYLE)


@solara.component
def _Heading(text: str) -> None:
    Styled()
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


def later_transient(model: EcologyModel) -> int | None:
    """Return where the table's averages start, in a run so long that they leave out more than its first quarter."""
    end = int(model.observed["time"])
    start = end - _TABLE_ROWS * model.setup.collect_every
    return start if start > end // 4 else None


def _table_html(model: EcologyModel, previews: dict[str, Preview | None]) -> str:
    end = int(model.observed["time"])
    start = later_transient(model)
    first = 0 if is_colony(model) else start or end // 4  # a front's speed is that before it neared the edge
    rows = record_of(model).columns(("time", *followed_columns(model)), first)
    found = summarise(model, start, pd.DataFrame(rows))
    if end == record_of(model).phases[-1].time:
        return _opening_html(shown_quantities(simulated_table(found)), previews)
    window = AveragedRows.of(found)
    predictions = [
        (preview.prediction if kind_of(model.system).has_front else preview.beside(window))
        if preview
        else Prediction(method, False, behaviour="solving…")
        for method, preview in previews.items()
    ]
    simulated = simulated_table(found, model.system)
    return table_html(model.system, simulated, predictions, (found.transient, end), found.warnings)


def _opening_html(quantities: list[str], previews: dict[str, Preview | None]) -> str:
    """At the start, and just after a change, there is no average, and so nothing for an equation to be off from."""
    rows = ["".join(f"<th>{escape(name)}</th>" for name in ("Method", *quantities))]
    notes = []
    for method, preview in previews.items():
        cells = ["solving…"]
        if preview:
            cells = [number(preview.prediction.mean.get(name, math.nan)) for name in quantities]
            notes += [f"{method}: {preview.prediction.note}"] if preview.prediction.note else []
        rows.append("".join(f"<td>{escape(cell)}</td>" for cell in (method, *cells)))
    return (
        "<h3>What each equation predicts for the long run</h3>"
        f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"
        f"<p>{escape(' '.join(['Press ▶ to see how close the simulation comes.', *notes]))}</p>"
    )
