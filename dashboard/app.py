"""The Solara app: a route for each page, and a picker in the top bar."""

from typing import Any

import solara

from .about.description import Page
from .page.model_page import ModelPage
from .page.pages import all_pages

# On a phone there is room for one name, and the picker shows it.
_NARROW_BAR = "@media (max-width: 600px) { .v-app-bar .v-toolbar__title { display: none; } }"
v: Any = solara.v


@solara.component
def _Layout(children: list[Any] = []) -> None:  # noqa: B006  Solara passes children by this keyword
    """Solara's own layout puts the pages' names in a second bar, for which a laptop's screen has no room."""
    router, pages = solara.use_router(), all_pages()
    here = router.path.strip("/") or pages[0].path

    def go_to(path: str | None) -> None:
        if path != here and path in [page.path for page in pages]:
            router.push(f"/{path}")

    with solara.AppLayout(navigation=False), solara.Div():  # of several children, the first would be a drawer
        solara.Style(_NARROW_BAR)
        with solara.AppBar():
            v.Select(
                items=[{"text": page.label, "value": page.path} for page in pages],
                v_model=here,
                on_v_model=go_to,
                label="Model",
                outlined=True,
                dense=True,
                hide_details=True,
                menu_props={"maxHeight": "85vh", "offsetY": True},
                class_="model-picker",
                style_="flex: 0 1 260px; min-width: 0; margin-left: 12px",
            )
        solara.Div(children=children)


def _route(path: str, page: Page) -> Any:
    @solara.component
    def Shown() -> None:
        ModelPage(page).key(page.path)

    return solara.Route(path, component=Shown, label=page.label, layout=_Layout if path == "/" else None)


routes = [_route("/", all_pages()[0]), *(_route(page.path, page) for page in all_pages())]
