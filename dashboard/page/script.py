"""The Python script that repeats what is on screen."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from ...experiments.recipes.definition import Definition
from ...models.core.base import EcologyModel
from ...models.kinds.change import Change
from ...systems.catalogue import LIBRARY
from ...systems.lattice.geometry import DESTROYED
from ..views.components import later_transient
from .pages import Page

_PAINT = """
def paint(state, sites):
    states = model.states.copy()
    for site in sites:
        states[site] = -1 if state is None else model.system.states.index(state)  # -1 is destroyed
    model.states = states

"""


def _code_of(change: Change, model: EcologyModel) -> str:
    """Return the code that does a slider's or a brush's change again."""
    if change.painted is None:
        return f"model.change({', '.join(f'{name}={value!r}' for name, value in change.fields.items())})"
    code, sites = change.painted
    state = None if code == DESTROYED else model.system.states[code]
    listed = " ".join(repr(site).replace(" ", "") + "," for site in sites)
    return f"paint({state!r}, [" + textwrap.fill(listed, 100, subsequent_indent="    ") + "])"


def _course(changes: Sequence[Change], model: EcologyModel) -> str:
    lines, now = ["\n" + _PAINT] if any(change.painted for change in changes) else [], 0
    for change in changes:
        if change.time > now:
            lines.append(f"model.run_for({change.time - now})")
        lines.append(_code_of(change, model))
        now = change.time
    if model.steps > now or not changes:
        lines.append(f"model.run_for({model.steps - now})")
    return "\n".join(lines)


def script_for(page: Page, model: EcologyModel, methods: Sequence[str], changes: Sequence[Change] = ()) -> str:
    """Return a script whose run has the same numbers as the page's. An uploaded habitat is written into it."""
    keywords = {name: value for name, value in Definition.of(model).parameters.items() if value is not None}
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
        f"model = {name}(\n" + "\n".join(lines) + f"\n)\n{_course(changes, model)}\n"
        f"report = compare(model, {list(methods)!r}{window})\nprint(report.table.to_string())\n"
        'report.plot().savefig("comparison.png")\n'
    )
