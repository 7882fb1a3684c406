"""Inputs that keep their draft in the browser, where the frames of a playing model cannot overwrite it."""

from collections.abc import Callable
from typing import Any

import solara


@solara.component_vue("text_box.vue")
def TextBox(name: str, text: str, needs_enter: bool, event_submit: Callable[[str | None], object]) -> None:
    """Reports on Enter, and unless it needs that, on being left."""


@solara.component_vue("slider.vue")
def Slider(
    name: str, number: float, low: float, high: float, step: float, event_submit: Callable[[float], None]
) -> None:
    """Reports when it is let go, so that one drag is one change."""


@solara.component_vue("methods.vue")
def MethodMenu(items: list[dict[str, str]], chosen: list[str], event_submit: Callable[[list[str]], None]) -> None:
    """The equations by name, each with its meaning."""


@solara.component_vue("upload.vue")
def Upload(accept: str, most_bytes: int, event_submit: Callable[[dict[str, Any]], None]) -> None:
    """Sends a file's name and size, and its contents in base 64 unless it is too large."""


@solara.component_vue("download.vue")
def Download(label: str, busy: bool, file: dict[str, Any], event_ask: Callable[[object], None]) -> None:
    """Saves the `text` of `file` under its `name`, each time that it has a new `number`."""


@solara.component_vue("remote.vue")
def Remote(order: int, play: bool, event_resume: Callable[[object], None]) -> None:
    """Presses Play or Pause for each new order, and reports a person's press of Play or Step."""
