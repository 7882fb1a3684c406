"""The address and the desk, when settings arrive between two drawings of a playing page."""

import pytest
import solara
from solara.routing import Router, router_context

from mesa_ecology.dashboard.page.address import Address
from mesa_ecology.dashboard.page.pages import PAGES
from mesa_ecology.dashboard.page.session import PageState


class Tab:
    """Stands for the browser. What is in `meanwhile` happens after a push, before the page is drawn again."""

    def __init__(self):
        self.desk, self.meanwhile = PageState(PAGES[0]), []
        self.path, self.frame = solara.reactive("/"), solara.reactive(0)

        @solara.component
        def Page():
            self.frame.get()
            router_context.provide(Router(self.path.value, [], self.push))
            Address(self.desk, self.desk.link)

        self.page = solara.render(Page(), handle_error=False)[1]

    def push(self, path):
        self.path.set(path)
        while self.meanwhile:
            self.desk.change(*self.meanwhile.pop())

    def enter(self, name, value):
        self.desk.change(name, value)
        self.frame.value += 1


@pytest.fixture
def tab():
    tab = Tab()
    yield tab
    tab.page.close()


def test_a_setting_that_follows_another_at_once_is_kept(tab):
    tab.meanwhile.append(("mixing", 0.5))
    tab.enter("size", 30)
    assert tab.desk.model.system.mixing == 0.5 and tab.desk.model.states.shape == (30, 30)
    assert tab.path.value == "/?size=30&mixing=0.5&seed=1"


def test_back_and_forward_open_what_the_page_itself_wrote(tab):
    tab.enter("size", 30)
    first = tab.path.value
    tab.enter("size", 20)
    second = tab.path.value
    for path, size in ((first, 30), (second, 20), (first, 30)):
        tab.path.set(path)
        assert tab.desk.model.states.shape == (size, size) and tab.path.value == path
