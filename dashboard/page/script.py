"""The Python script that repeats what is on screen."""

from collections.abc import Sequence
from pathlib import Path

from ...models.core.base import EcologyModel
from ...systems.catalogue import LIBRARY
from .pages import Page


def script_for(page: Page, model: EcologyModel, methods: Sequence[str]) -> str:
    """Return a script whose run has the same numbers as the page's."""
    keywords = {name: value for name, value in model.parameters.items() if value is not None}
    lines = [
        f"    {name}={value!r}," for name, value in (keywords | {"engine": model.engine, "rng": model.seed}).items()
    ]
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
        f"model = {name}(\n" + "\n".join(lines) + f"\n)\nmodel.run_for({model.steps})\n"
        f"report = compare(model, {list(methods)!r})\nprint(report.table.to_string())\n"
        'report.plot().savefig("comparison.png")\n'
    )
