"""The seed and a control for each parameter."""

from typing import Any

import solara
from mesa.visualization.utils import force_update

from .controls import Control, TypedValue, adjustable
from .session import Desk


@solara.component
def Controls(desk: Desk, model: Any) -> None:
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
