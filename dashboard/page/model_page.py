"""A model's whole page, around Mesa's `SolaraViz`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from ...models import Invasion
from ..views.answers import usual_methods
from ..views.components import ComparisonTable, StateView, TheoryChart, TimeChart
from .pages import Page
from .session import Desk, Session
from .settings import Controls
from .toolbar import Toolbar

_PAGE_STYLE = Path(__file__).with_name("page.css").read_text("utf-8")
_PLAY_INTERVAL = 1  # ms, a stop of Mesa's slider; the desk keeps frames further apart than that
v: Any = solara.v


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
        Controls(desk, model)
    with solara.Div(classes=["page", "profile"] if isinstance(model, Invasion) else ["page"]):
        with solara.Div(classes=["wide"]):
            Toolbar(desk, model, methods, on_methods)
            unchanged = desk.parameters == desk.preset.parameters
            solara.Text(desk.page.rules + " ")
            solara.Text(desk.preset.look_for if unchanged else "", style="font-weight: 600")
            for kind, message in (("warning", problem), ("info", gone)):
                if message:
                    v.Alert(type=kind, dense=True, text=True, children=[message])
        for view in (StateView, TimeChart, TheoryChart, ComparisonTable):
            view(model, methods)
