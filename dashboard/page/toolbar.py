"""The row of choices and buttons above a model."""

from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.utils import force_update

from ...approximations.registry import methods_of
from ...experiments.storage.files import csv_bytes
from ...models.core.base import record_of
from .script import script_for
from .session import Desk

v: Any = solara.v


@solara.component_vue("script_box.vue")
def _ScriptBox(text: str) -> None:
    pass


@solara.component
def Toolbar(desk: Desk, model: Any, methods: tuple[str, ...], on_methods: Callable[[Any], None]) -> None:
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
