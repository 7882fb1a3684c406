"""The browser's address, which holds a page's settings."""

import solara
from mesa.visualization.utils import force_update
from reacton.core import Ref

from .session import Desk


@solara.component
def Address(desk: Desk, link: str) -> None:
    """The desk follows the address when a link is opened or Back is pressed; otherwise the address follows the desk."""
    router = solara.use_router()
    query = router.search or ""
    written: Ref[str | None] = solara.use_ref(None)

    def follow() -> None:
        # What was written here comes back a drawing later, when the desk may have a newer setting. That is no Back.
        is_echo, written.current = query == written.current, None
        if query != desk.link and not is_echo:
            desk.open_link(query)
            force_update()

    def publish() -> None:
        if query != desk.link:
            written.current = desk.link
            router.push(f"{router.path}?{written.current}")

    solara.use_effect(follow, [desk, query])
    solara.use_effect(publish, [link])
