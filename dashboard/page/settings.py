"""A control for each parameter: first those that change the running model, then those that start it again."""

from collections import Counter
from functools import partial
from itertools import filterfalse

import solara
from mesa.visualization.utils import force_update, update_counter

from ...models.core.base import EcologyModel
from ..inputs.limits import adjustable
from .controls import Control, TypedValue
from .session import PageState

_RESTARTING = "background: #8882; border: 1px dashed #888; border-radius: 6px; padding: 6px 8px; margin-top: 10px"
_HEADING = "display: block; font-size: 14px; font-weight: 600; margin-bottom: 4px"


@solara.component
def Controls(page_state: PageState, model: EcologyModel) -> None:
    """Drawn for every frame; its parts only when the page's state has changed."""
    update_counter.get()
    _Settings(page_state, page_state.revision, page_state.model)


@solara.component
def _Settings(page_state: PageState, revision: int, model: EcologyModel) -> None:
    # A control that was refused is made anew, to show the value that holds. The others keep what is being typed.
    refusals, set_refusals = solara.use_state(Counter[str]())

    def show_outcome(name: str) -> None:
        if page_state.problem:
            set_refusals(lambda earlier: earlier + Counter([name]))
        force_update()

    def change(name: str, value: object) -> None:
        page_state.change(name, value)
        show_outcome(name)

    def reseed(text: str) -> None:
        page_state.apply(page_state.parameters, text)
        show_outcome("seed")

    def control(name: str) -> None:
        Control(fields[name], values[name], partial(change, name)).key(f"{name}-{refusals[name]}")

    values, fields = vars(model.setup) | vars(model.system), adjustable(page_state.page.source)
    with solara.Div(classes=["controls"]):
        with solara.Div(classes=["controls-live"]):
            solara.Text("Change the running model", style=_HEADING)
            for name in filterfalse(page_state.restarts, fields):
                control(name)
        with solara.Div(classes=["controls-restarting"], style=_RESTARTING):
            solara.Text("↻ These start a new run", style=_HEADING)
            with solara.Div(classes=["control", "control-row"]):
                solara.Text("seed", classes=["control-name"])
                solara.Text("the same seed repeats a run", style="flex: 1")
                TypedValue("seed", str(page_state.seed), reseed, "76px").key(f"the seed {refusals['seed']}")
            for name in filter(page_state.restarts, fields):
                control(name)
