"""A model to play in a notebook."""

from collections.abc import Callable, Sequence
from typing import Any

import solara

from ...models.core.base import EcologyModel
from ..views.components import StateView, TimeChart
from ..views.player import PlayBar
from .controls import model_params

_SHORTEST_PAUSE = 30  # ms; nothing here holds the model back for a browser that is behind


@solara.component
def Player(model: EcologyModel, components: Sequence[Callable[[EcologyModel], object]] = ()) -> None:
    """A model's views with Play right above them, for a notebook, where `SolaraViz` hides it in a menu."""
    shown: solara.Reactive[Any] = solara.use_reactive(model)  # a Reactive is invariant, and Mesa's holds any model
    inputs = solara.use_memo(lambda: model_params(model), [model])
    keywords = {name: one["value"] if isinstance(one, dict) and "type" in one else one for name, one in inputs.items()}
    with solara.Div():
        PlayBar(shown, keywords, _SHORTEST_PAUSE)
        with solara.Div(classes=["player-views"]):
            for component in components or (StateView, TimeChart):
                component(shown.value)
