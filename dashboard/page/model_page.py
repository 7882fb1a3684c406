"""A model's whole page, with Mesa's play buttons beside the picture."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import solara
import solara.lab
from mesa.visualization.utils import force_update, update_counter

from ...models.registry import kind_of
from ..about.view import About
from ..views.answers import usual_methods
from ..views.components import ComparisonTable, PatchSizes, StateView, TheoryChart, TimeChart
from ..views.player import PlayBar
from .pages import Page
from .session import PageState, Session
from .settings import Controls
from .toolbar import Toolbar

_PAGE_STYLE = Path(__file__).with_name("page.css").read_text("utf-8")
v: Any = solara.v


@solara.component_vue("receipt.vue")
def _Receipt(number: int, event_acknowledge: Callable[[int], None]) -> None:
    pass


@solara.component
def ModelPage(page: Page) -> None:
    """The settings, the picture under its play buttons, and the charts: side by side as far as there is room."""
    page_state = solara.use_memo(lambda: PageState(page), [page.label])
    session = solara.use_memo(lambda: Session(page_state, fresh=True), [page_state])
    solara.use_effect(lambda: lambda: setattr(page_state, "closed", True), [page_state])
    solara.Style(_PAGE_STYLE)
    solara.Title(f"{page.label} · mesa-ecology")
    with solara.AppBar():
        solara.AppBarTitle("mesa-ecology")
        solara.lab.ThemeToggle()
    with solara.Div(classes=["page"]):
        with solara.Div(classes=["page-play"]):
            PlayBar(solara.use_reactive(session), {"page_state": page_state})
        _Live(page_state)


@solara.component
def _Live(page_state: PageState) -> None:
    """Drawn for every frame. Its children are drawn again only when their arguments change."""
    update_counter.get()
    receipt = page_state.pace.begin_frame()
    solara.use_effect(page_state.pace.end_frame)
    model = page_state.model
    methods, set_methods = solara.use_state(tuple(usual_methods(model)))
    gone = " ".join(f"{name} died out at t = {when:g}." for name, when in model.extinctions.items() if when)
    notice = f"{page_state.caution} {gone}".strip()
    look_for = page_state.preset.look_for if page_state.parameters == page_state.preset.parameters else ""
    with solara.Div(classes=["page-parts"]):
        _Body(page_state, model, methods, set_methods, look_for, page_state.problem, notice)
        _Receipt(number=receipt, event_acknowledge=page_state.pace.acknowledge)


@solara.component
def _Body(
    page_state: PageState,
    model: Any,
    methods: tuple[str, ...],
    on_methods: Callable[[Any], None],
    look_for: str,
    problem: str,
    notice: str,
) -> None:
    def paint(sites: Sequence[tuple[int, ...]], state: str | None) -> None:
        page_state.paint(sites, state)
        force_update()

    with solara.Div(classes=["page-parts"]):
        with solara.Div(classes=["page-rules"]):
            solara.Text(page_state.page.rules + " ")
            solara.Text(look_for, style="font-weight: 600")
            About(page_state.page, model)
        with solara.Div(classes=["page-stage"]):
            StateView(model, methods, paint)
        with solara.Div(classes=["page-settings"]):
            Toolbar(page_state, model, methods, on_methods)
            Controls(page_state, model)
        with solara.Div(classes=["page-charts"]):
            for view in (TimeChart, ComparisonTable, TheoryChart):
                view(model, methods)
            if kind_of(model.system).has_sites:
                PatchSizes(model)
        with solara.Div(classes=["page-messages"]):
            for kind, message in (("warning", problem), ("info", notice)):
                if message:
                    v.Alert(type=kind, dense=True, text=True, children=[message])
