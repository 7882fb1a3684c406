"""The Solara app: a route for each page."""

from functools import partial
from typing import Any

import solara

from .page.model_page import ModelPage
from .page.pages import PAGES, Page

v: Any = solara.v


def _path(page: Page) -> str:
    return "/" if page is PAGES[0] else page.target


@solara.component
def _Layout(children: list[Any] = []) -> None:  # noqa: B006  Solara passes children by this keyword
    """Solara's own layout puts the pages' names in a second bar, for which a laptop's screen has no room."""
    router = solara.use_router()
    with solara.AppLayout(navigation=False, sidebar_open=True):
        with solara.AppBar():
            for page in PAGES:
                address = "/" + _path(page).strip("/")
                here = ["here"] if router.path == address else []
                solara.Button(
                    page.label, on_click=partial(router.push, address), text=True, classes=["page-link", *here]
                )
        solara.Div(children=children)


def _route(page: Page) -> Any:
    @solara.component
    def Shown() -> None:
        ModelPage(page).key(page.label)

    return solara.Route(_path(page), component=Shown, label=page.label, layout=_Layout if page is PAGES[0] else None)


routes = [_route(page) for page in PAGES]
