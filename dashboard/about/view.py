"""The About button of a page, and the dialog that it opens."""

from typing import Any

import solara


@solara.component
def About(page: Any, model: Any) -> None:
    """A button that opens the model's description."""
    shown, set_shown = solara.use_state(False)
    with solara.Div():
        solara.Button("About", on_click=lambda: set_shown(True), small=True)
        with solara.v.Dialog(v_model=shown, on_v_model=set_shown, max_width=860), solara.Card(page.label, margin=0):
            solara.Text(page.rules)
