"""The choices and buttons that concern a whole run."""

import base64
from collections.abc import Callable
from typing import Any

import solara
from mesa.visualization.utils import force_update, update_counter

from ...approximations.registry import methods_of
from ...experiments.storage.files import csv_bytes
from ...models.core.base import EcologyModel
from ...models.registry import kind_of
from ..inputs.uploads import MOST_BYTES, SHAPE_READERS
from ..inputs.widgets import Download, MethodMenu, Remote, Upload
from ..views.answers import data_with_curves
from .address import Address
from .controls import TypedValue
from .session import PageState

_MEANINGS = {
    "mean_field": "ignores space: all sites are well mixed",
    "pair": "follows pairs of neighbouring sites",
    "correlation": "follows pairs of sites at every distance",
    "block": "follows small blocks of sites",
    "pair_matsuoka": "Matsuoka's simpler form of pair",
    "gamma_n": "mean field, with an effective number of neighbours from the parameters",
    "gamma_m": "the same, fitted to the run's sites with no prey beside them",
    "gamma_d": "the same, fitted to the run's prey beside predators",
    "gamma_e": "the same, fitted to the run's density of prey",
    "ode": "differential equations, which leave out chance",
    "linear_noise": "the same, with small fluctuations around them",
    "master": "the exact chances, where individuals are few",
}
v: Any = solara.v


@solara.component_vue("script_box.vue")
def _ScriptBox(text: str, event_dismiss: Callable[[object], None]) -> None:
    pass


@solara.component
def Toolbar(
    page_state: PageState, model: EcologyModel, methods: tuple[str, ...], on_methods: Callable[[Any], None]
) -> None:
    """Drawn for every frame; its parts only when the page's state has changed."""
    update_counter.get()
    _Tools(page_state, model, methods, on_methods, page_state.revision)
    Address(page_state, page_state.link)
    Remote(order=page_state.order[0], play=page_state.order[1], event_resume=lambda _: page_state.resume())


@solara.component
def _Tools(
    page_state: PageState,
    model: EcologyModel,
    methods: tuple[str, ...],
    on_methods: Callable[[Any], None],
    revision: int,
) -> None:
    script, set_script = solara.use_state("")
    presets = {preset.name: preset for preset in page_state.page.presets}
    chosen = (
        page_state.preset.name
        if page_state.parameters == page_state.preset.parameters and not page_state.habitat
        else None
    )

    def choose(name: str | None) -> None:
        if name in presets and name != chosen:
            page_state.choose(presets[name])
            force_update()

    def run_to(text: str) -> None:
        page_state.run_to(text)
        force_update()

    with solara.Div(classes=["toolbar"]):
        look = {"dense": True, "hide_details": True, "class_": "presets"}
        v.Select(label="Preset", items=list(presets), v_model=chosen, on_v_model=choose, **look)
        if len(offered := methods_of(model.system)) > 1:
            items = [{"name": name, "meaning": _MEANINGS.get(name, "")} for name in offered]
            MethodMenu(
                items=items,
                chosen=list(methods),
                event_submit=lambda new: on_methods(tuple(name for name in new if name in offered)),
            )
        with solara.Div(classes=["control-row"], style="flex: 1 1 100%"):
            solara.Text("Run to t =", classes=["control-name"])
            TypedValue("run-to", "", run_to, "76px", needs_enter=True)  # or a click on Play would pause it
            solara.Text("and press Enter")
        _DataButton(page_state, methods)
        solara.Button("Python script", on_click=lambda: set_script(page_state.script(methods)), small=True)
        if kind_of(model.system).has_sites:
            _HabitatTools(page_state, page_state.habitat.name if page_state.habitat else "")
    _ScriptBox(text=script, event_dismiss=lambda _: set_script(""))


@solara.component
def _DataButton(page_state: PageState, methods: tuple[str, ...]) -> None:
    presses, set_presses = solara.use_state(0)
    name = page_state.page.source.name.rpartition(":")[2] + ".csv"

    def prepare() -> dict[str, Any]:
        text = csv_bytes(data_with_curves(page_state.model, methods)).decode() if presses else ""
        return {"number": presses, "name": name, "text": text}

    # In a thread, because it waits for the equations.
    file = solara.use_thread(prepare, dependencies=[presses], intrusive_cancel=False)
    if file.error:
        solara.Error(f"The data could not be prepared: {file.error}")
    busy = bool(presses) and file.state in (solara.ResultState.STARTING, solara.ResultState.RUNNING)
    Download(
        label="Download CSV", busy=busy, file=file.value or {}, event_ask=lambda _: set_presses(lambda count: count + 1)
    )


@solara.component
def _HabitatTools(page_state: PageState, uploaded: str) -> None:
    def upload(file: dict[str, Any]) -> None:
        size = max(int(file["size"]), len(file["data"].rstrip("=")) * 3 // 4)
        page_state.upload_habitat(
            str(file["name"]), base64.b64decode(file["data"]) if size <= MOST_BYTES else b"", size
        )
        force_update()

    def remove() -> None:
        page_state.remove_habitat()
        force_update()

    Upload(accept=",".join(SHAPE_READERS), most_bytes=MOST_BYTES, event_submit=upload)
    if uploaded:
        solara.Button("Remove map", on_click=remove, small=True)
        solara.Text(f"The habitat is {uploaded}. The script holds it; a link does not.", classes=["control-label"])
