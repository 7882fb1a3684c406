"""The About button of a page, and the dialog that it opens."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import solara
from mesa.visualization.utils import update_counter

from ...approximations.registry import methods_of
from ...experiments.storage.user_code import UserCode
from ...experiments.workers import background
from ...experiments.workers.packing import packed
from ...models.core.base import EcologyModel
from ...systems.places.setup import PlaceSetup
from ..views.answers import use_redraw_at_rest
from . import sections
from .description import Page

_STYLE = Path(__file__).with_name("about.css").read_text("utf-8")


@solara.component_vue("about_dialog.vue")
def _Dialog(title: str, event_close: Callable[..., None], children: list[Any] = []) -> None:  # noqa: B006
    pass


@solara.component
def About(page: Page, model: EcologyModel) -> None:
    """A button that opens the model's description. Nothing is worked out until then."""
    shown, set_shown = solara.use_state(False)
    with solara.Div():
        solara.Style(_STYLE)
        solara.Button("About", on_click=lambda: set_shown(True), small=True)
        if shown:
            _Dialog(title=page.label, event_close=lambda *_: set_shown(False), children=[_Description(page, model)])


@solara.component
def _Description(page: Page, model: EcologyModel) -> None:
    update_counter.get()
    system = model.system
    before = solara.use_memo(lambda: sections.rules(page, system), [page, repr(system.as_json())])
    after = solara.use_memo(lambda: sections.background(page, system), [page, repr(system.as_json())])
    with solara.Div(classes=["about"]):
        solara.HTML(unsafe_innerHTML=before + "<h3>Equations</h3>")
        derived = [method for method in sections.DERIVED if method in methods_of(system)]
        if derived and (page.source.kind.has_sites or page.source.states_its_rules):
            for method in derived:
                _Derived(model, method)
        else:
            solara.HTML(unsafe_innerHTML=sections.stated(system))
        solara.HTML(unsafe_innerHTML=after)


@solara.component
def _Derived(model: EcologyModel, method: str) -> None:
    """The algebra is done in another process, where it holds up no page and has a time limit."""
    update_counter.get()
    system, future = model.system, None
    # One patch has other equations than several.
    places = model.setup.model_dump(include={"patches", "size"}) if isinstance(model.setup, PlaceSetup) else {}
    try:
        future = background.request(
            ("formulas", type(system), repr(system.as_json()), method, repr(places)),
            lambda: partial(sections.derived, packed(system, UserCode([type(system)])), method, **places),
        )
        waiting = not future.done() or future.cancelled()
        text = sections.paragraph("Working them out…") if waiting else future.result()
    except Exception as error:  # users' rules can fail in any way, and the page must go on
        waiting, text = False, sections.paragraph(f"There are no formulas: {error}")
    use_redraw_at_rest(model, lambda: waiting and future is not None and future.done())
    solara.HTML(unsafe_innerHTML=f"<h4>{sections.DERIVED[method]}</h4>{text}")
