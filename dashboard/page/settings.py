"""A control for each parameter: first those that change the running model, then those that start it again."""

from functools import partial

import solara
from mesa.visualization.utils import force_update, update_counter

from ...models.core.base import EcologyModel
from ..inputs.limits import adjustable
from .controls import Control, TypedValue
from .session import Desk

_RESTARTING = "background: #8882; border: 1px dashed #888; border-radius: 6px; padding: 6px 8px; margin-top: 10px"
_HEADING = "display: block; font-size: 14px; font-weight: 600; margin-bottom: 4px"


@solara.component
def Controls(desk: Desk, model: EcologyModel) -> None:
    """Drawn for every frame. After a refusal the controls are made anew, so that none shows the refused value."""
    update_counter.get()
    _Settings(desk, desk.revision, desk.model).key(f"settings-{desk.refusals}")


@solara.component
def _Settings(desk: Desk, revision: int, model: EcologyModel) -> None:
    def change(name: str, value: object) -> None:
        desk.change(name, value)
        force_update()

    def reseed(text: str) -> None:
        desk.apply(desk.parameters, text)
        force_update()

    values, fields = vars(model.setup) | vars(model.system), adjustable(desk.page.source)
    with solara.Div(classes=["controls"]):
        with solara.Div(classes=["controls-live"]):
            solara.Text("Change the running model", style=_HEADING)
            for name, info in fields.items():
                if not desk.restarts(name):
                    Control(info, values[name], partial(change, name)).key(name)
        with solara.Div(classes=["controls-restarting"], style=_RESTARTING):
            solara.Text("↻ These start a new run", style=_HEADING)
            with solara.Div(classes=["control", "control-row"]):
                solara.Text("seed", classes=["control-name"])
                solara.Text("the same seed repeats a run", style="flex: 1")
                TypedValue("seed", str(desk.seed), reseed, "76px")
            for name, info in fields.items():
                if desk.restarts(name):
                    Control(info, values[name], partial(change, name)).key(name)
