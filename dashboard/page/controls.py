"""Controls made from a model's fields."""

from collections.abc import Callable
from typing import Any

import solara

from ...experiments.recipes.source import Source
from ...systems.parameters.fields import ParameterInfo
from ...systems.parameters.typed_values import show_value
from ..inputs.limits import adjustable, is_numeric, slider_range
from ..inputs.links import typed_value
from ..inputs.widgets import Slider, TextBox

_SLIDER_STEPS = 100
v: Any = solara.v


def model_params(model: Any, **fixed: Any) -> dict[str, Any]:
    """Return `model_params` for a `SolaraViz`: an input for each simple field of a model, at its present value.

    Its engine, seed, system and agent classes carry over to each reset. `fixed` adds or replaces entries.
    """
    source, inputs = Source.of_model(model), {}
    values = model.parameters
    for name, info in adjustable(source).items():
        label = f"{name} {info.symbol}".strip()
        if info.choices and values[name] in info.choices:
            inputs[name] = {"type": "Select", "label": label, "value": values[name], "values": list(info.choices)}
        elif is_numeric(info) and isinstance(values[name], int | float):
            low, high = slider_range(info)
            kind, step = ("SliderFloat" if float in info.kinds else "SliderInt"), _step(info)
            inputs[name] = {
                "type": kind,
                "label": label,
                "value": values[name],
                "min": min(low, values[name]),
                "max": max(high, values[name]),
                "step": step,
            }
    carried = {"engine": model.engine, "rng": model.seed, "agent_classes": tuple(model.agent_classes)}
    return values | inputs | carried | ({"system": source.system} if source.system else {}) | fixed


def _step(info: ParameterInfo) -> float:
    low, high = slider_range(info)
    step = float(f"{(high - low) / _SLIDER_STEPS:.0e}")
    return step if float in info.kinds else max(1, int(step))


@solara.component
def TypedValue(
    name: str, text: str, on_text: Callable[[Any], Any], width: str = "100%", needs_enter: bool = False
) -> None:
    """A text box that reports on Enter, and unless it needs that, on being left."""
    with solara.Div(style=f"width: {width}", classes=["typed", f"typed-{name}"]):
        TextBox(
            name=name,
            text=text,
            needs_enter=needs_enter,
            event_submit=lambda typed: typed != text and on_text(str(typed or "")),
        )


@solara.component
def Control(info: ParameterInfo, value: Any, on_value: Callable[[Any], object]) -> None:
    """A field's name, symbol and meaning, with a slider, a choice or a text box."""
    with solara.Div(classes=["control", f"control-{info.name}"]):
        with solara.Div(classes=["control-label"]):
            solara.Text(f"{info.name} {info.symbol}".strip(), classes=["control-name"])
            solara.Text(
                " "
                + info.meaning.removesuffix(", or a map of states")
                .removesuffix("; a map sets it")
                .removesuffix(", or a file of distances")
                .removesuffix("; or a file")
                .removesuffix(", or counts by place and state")
                .partition(", or a table with")[0]
            )
        if info.choices:
            items = list(info.choices)
            v.Select(
                items=items,
                v_model=value,
                on_v_model=lambda chosen: chosen in items and on_value(chosen),
                dense=True,
                hide_details=True,
            )
        elif info.kinds <= {bool, type(None)}:
            v.Switch(
                v_model=bool(value), on_v_model=on_value, dense=True, hide_details=True, label="on" if value else "off"
            )
        else:
            _ValueRow(info, value, on_value)


@solara.component
def _ValueRow(info: ParameterInfo, value: Any, on_value: Callable[[Any], object]) -> None:
    def on_text(text: str) -> None:
        on_value(typed_value(text, info))

    sliding = is_numeric(info) and isinstance(value, int | float)
    with solara.Div(classes=["control-row"]):
        if sliding:
            _Slider(info, value, on_value)
        TypedValue(info.name, show_value(value), on_text, "76px" if sliding else "100%")
    if is_numeric(info) and isinstance(value, tuple) and info.name not in ("size", "shares"):
        for place, entry in enumerate(value):
            if isinstance(entry, int | float):
                with solara.Div(classes=["control-row"]):
                    solara.Text(str(place + 1))
                    _Slider(info, entry, lambda new, place=place: on_value((*value[:place], new, *value[place + 1 :])))
    elif info.name == "shares" and isinstance(value, tuple) and len(value) == 2:
        _Slider(info, value[0], lambda new: on_value((new, round(1 - new, 12))))


@solara.component
def _Slider(info: ParameterInfo, value: float, on_value: Callable[[Any], object]) -> None:
    low, high = slider_range(info)
    step = _step(info)
    # The slider is shown the nearest of its own stops; else it would snap there and report that as a change.
    shown = round(low + round((min(max(value, low), high) - low) / step) * step, 10)

    def on_slide(new: float) -> None:
        if abs(new - shown) > step / 2:
            on_value(round(new, 10) if float in info.kinds else round(new))

    Slider(name=info.name, number=shown, low=low, high=high, step=step, event_submit=on_slide)
