"""The Python script that repeats what is on screen."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...models.core.base import EcologyModel, record_of
from ...systems.base import keywords_of
from ...systems.catalogue import LIBRARY
from ..views.components import later_transient
from .pages import Page

_PAINT = """
def paint(state, sites):
    states = model.states.copy()
    for site in sites:
        states[site] = -1 if state is None else model.system.states.index(state)  # -1 is destroyed
    model.states = states

"""


class Intervention(NamedTuple):
    """Something done to a running model, with the code that does it again."""

    time: int
    code: str

    @classmethod
    def change(cls, time: int, name: str, value: object) -> "Intervention":
        """Return a change of one parameter."""
        return cls(time, f"model.change({name}={value!r})")

    @classmethod
    def painting(cls, time: int, state: str | None, sites: Sequence[tuple[int, ...]]) -> "Intervention":
        """Return a stroke of the brush."""
        listed = " ".join(repr(site).replace(" ", "") + "," for site in sites)
        return cls(time, f"paint({state!r}, [" + textwrap.fill(listed, 100, subsequent_indent="    ") + "])")


def _course(interventions: Sequence[Intervention], end: int) -> str:
    lines, now = ["\n" + _PAINT] if any(one.code.startswith("paint") for one in interventions) else [], 0
    for time, code in interventions:
        if time > now:
            lines.append(f"model.run_for({time - now})")
        lines.append(code)
        now = time
    if end > now or not interventions:
        lines.append(f"model.run_for({end - now})")
    return "\n".join(lines)


def script_for(
    page: Page, model: EcologyModel, methods: Sequence[str], interventions: Sequence[Intervention] = ()
) -> str:
    """Return a script whose run has the same numbers as the page's. An uploaded habitat is written into it."""
    at_start = keywords_of(record_of(model).first_system, model.setup)
    keywords = {name: value for name, value in at_start.items() if value is not None}
    lines = [
        f"    {name}={value!r}," for name, value in (keywords | {"engine": model.engine, "rng": model.seed}).items()
    ]
    start = later_transient(model)
    window = f", transient={start}" if start else ""
    name, head = type(model).__name__, ""
    if page.target in LIBRARY:
        head = f"from mesa_ecology import {page.source.system.__name__}\n"
        lines.insert(0, f"    {page.source.system.__name__},")
    elif page.source.system is not None:
        file = Path(page.target if page.target.endswith(".py") else page.target.rpartition(":")[0])
        head = "import runpy\n\n"
        lines.insert(0, f"    runpy.run_path({str(file)!r})[{page.source.system.__name__!r}],")
    return (
        f"{head}from mesa_ecology.experiments import compare\nfrom mesa_ecology.models import {name}\n\n"
        f"model = {name}(\n" + "\n".join(lines) + f"\n)\n{_course(interventions, model.steps)}\n"
        f"report = compare(model, {list(methods)!r}{window})\nprint(report.table.to_string())\n"
        'report.plot().savefig("comparison.png")\n'
    )
