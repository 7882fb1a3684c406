"""The browser's address, which holds a page's settings."""

import solara
from mesa.visualization.utils import force_update
from reacton.core import Ref

from .session import PageState


@solara.component
def Address(page_state: PageState, link: str) -> None:
    """The page follows the address when a link is opened or Back is pressed; otherwise the address follows it."""
    router = solara.use_router()
    query = router.search or ""
    written: Ref[str | None] = solara.use_ref(None)

    def follow() -> None:
        # What was written here comes back a drawing later, when the page may have a newer setting. That is no Back.
        is_echo, written.current = query == written.current, None
        if query != page_state.link and not is_echo:
            page_state.open_link(query)
            force_update()

    def publish() -> None:
        if query != page_state.link:
            written.current = page_state.link
            router.push(f"{router.path}?{written.current}")

    solara.use_effect(follow, [page_state, query])
    solara.use_effect(publish, [link])
