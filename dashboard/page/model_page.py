"""A model's whole page, around Mesa's `SolaraViz`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update, update_counter

from ...approximations.registry import methods_of
from ...experiments.storage.files import csv_bytes
from ...models import Invasion
from ...models.core.base import record_of
from ..views.answers import usual_methods
from ..views.components import ComparisonTable, StateView, TheoryChart, TimeChart
from .controls import Control, TypedValue, adjustable
from .pages import Page
from .script import script_for
from .session import Desk, Session

_PAGE_STYLE = Path(__file__).with_name("page.css").read_text("utf-8")
_PLAY_INTERVAL = 1  # ms, a stop of Mesa's slider; the desk keeps frames further apart than that
v: Any = solara.v


@solara.component_vue("script_box.vue")
def _ScriptBox(text: str) -> None:
    pass


@solara.component_vue("receipt.vue")
def _Receipt(number: int, event_acknowledge: Callable[[int], None]) -> None:
    pass


@solara.component
def ModelPage(page: Page) -> None:
    """Play controls and parameters at the side; the rules, the views and the table beside them."""
    desk = solara.use_memo(lambda: Desk(page), [page.label])
    session = solara.use_memo(lambda: Session(desk, fresh=True), [desk])
    solara.use_effect(lambda: lambda: setattr(desk, "closed", True), [desk])
    solara.Style(_PAGE_STYLE)
    solara.Title(f"{page.label} · mesa-ecology")
    viz: Any = SolaraViz
    viz(session, components=[], model_params={"desk": desk}, name="mesa-ecology", play_interval=_PLAY_INTERVAL)
    _Live(desk)


@solara.component
def _Live(desk: Desk) -> None:
    """Drawn for every frame. Its children are drawn again only when their arguments change."""
    update_counter.get()
    receipt = desk.pace.begin_frame()
    solara.use_effect(desk.pace.end_frame)
    model = desk.model
    methods, set_methods = solara.use_state(tuple(usual_methods(model)))
    gone = " ".join(f"{name} died out at t = {when:g}." for name, when in model.extinctions.items() if when)
    _Body(desk, model, methods, set_methods, desk.problem, gone)
    _Receipt(number=receipt, event_acknowledge=desk.pace.acknowledge)


@solara.component
def _Body(
    desk: Desk, model: Any, methods: tuple[str, ...], on_methods: Callable[[Any], None], problem: str, gone: str
) -> None:
    with solara.Sidebar():
        _Controls(desk, model)
    with solara.Div(classes=["page", "profile"] if isinstance(model, Invasion) else ["page"]):
        with solara.Div(classes=["wide"]):
            _Toolbar(desk, model, methods, on_methods)
            unchanged = desk.parameters == desk.preset.parameters
            solara.Text(desk.page.rules + " ")
            solara.Text(desk.preset.look_for if unchanged else "", style="font-weight: 600")
            for kind, message in (("warning", problem), ("info", gone)):
                if message:
                    v.Alert(type=kind, dense=True, text=True, children=[message])
        for view in (StateView, TimeChart, TheoryChart, ComparisonTable):
            view(model, methods)


@solara.component
def _Toolbar(desk: Desk, model: Any, methods: tuple[str, ...], on_methods: Callable[[Any], None]) -> None:
    script, set_script = solara.use_state("")
    presets = {preset.name: preset for preset in desk.page.presets}

    def choose(name: str | None) -> None:
        if name in presets and desk.apply(dict(presets[name].parameters), desk.seed):
            desk.preset = presets[name]
        force_update()

    def data() -> bytes:
        return csv_bytes(record_of(desk.model).frame())

    look = {"dense": True, "hide_details": True}
    with solara.Div(classes=["toolbar"]):
        chosen = desk.preset.name if desk.parameters == desk.preset.parameters else None
        v.Select(label="Preset", items=list(presets), v_model=chosen, on_v_model=choose, class_="presets", **look)
        if len(offered := list(methods_of(model.system))) > 1:
            v.Select(
                label="Equations",
                items=offered,
                multiple=True,
                v_model=list(methods),
                on_v_model=lambda new: on_methods(tuple(new)),
                class_="methods",
                **look,
            )
        with solara.FileDownload(data, filename="series.csv", mime_type="text/csv"):
            solara.Button("Download CSV", small=True)
        solara.Button(
            "Python script", on_click=lambda: set_script(script_for(desk.page, desk.model, methods)), small=True
        )
    with (
        v.Dialog(v_model=bool(script), on_v_model=lambda shown: shown or set_script(""), max_width=640),
        solara.Card("This run as a script", margin=0),
    ):
        _ScriptBox(text=script)


@solara.component
def _Controls(desk: Desk, model: Any) -> None:
    def change(parameters: dict[str, Any], seed: Any) -> None:
        desk.apply(desk.parameters | parameters, seed)
        force_update()

    values = vars(model.setup) | vars(model.system)
    with solara.Div(classes=["controls"]):
        with solara.Div(classes=["control", "control-row"]):
            solara.Text("seed", classes=["control-name"])
            solara.Text("the same seed repeats a run", style="flex: 1")
            TypedValue("seed", str(desk.seed), lambda text: change({}, text), "76px")
        for name, info in adjustable(desk.page.source).items():
            Control(info, values[name], lambda value, name=name: change({name: value}, desk.seed))
