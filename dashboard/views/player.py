"""Mesa's play buttons beside the views. `SolaraViz` keeps them in a drawer, which phones and notebooks close."""

from collections.abc import Mapping
from typing import Any

import mesa
import solara
from mesa.visualization.solara_viz import ModelController

from .components import Styled

_STEPS_A_FRAME = [1, 2, 5, 10, 20, 50, 100]
_PAUSES = {"fast": 1, "medium": 100, "slow": 500}  # ms between frames
v: Any = solara.v


@solara.component
def PlayBar(model: solara.Reactive[mesa.Model], keywords: Mapping[str, object], shortest_pause: int = 1) -> None:
    """Reset, Play and Step, and the speed. Reset builds the model's class with `keywords`."""
    pause, steps = solara.use_reactive(shortest_pause), solara.use_reactive(1)
    pauses = [{"text": name, "value": max(value, shortest_pause)} for name, value in _PAUSES.items()]
    look = {"dense": True, "hide_details": True}
    controller: Any = ModelController
    with solara.Div(classes=["play-bar"]):
        Styled()
        controller(
            model,
            model_parameters=dict(keywords),
            play_interval=pause,
            render_interval=steps,
            use_threads=solara.use_reactive(False),
        )
        v.Select(label="Speed", items=pauses, v_model=pause.value, on_v_model=pause.set, **look)
        v.Select(label="Steps a frame", items=_STEPS_A_FRAME, v_model=steps.value, on_v_model=steps.set, **look)
