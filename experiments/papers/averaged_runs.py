"""The one kind of simulation that most of the papers' figures need."""

from typing import Any

from ..recipes.source import Source
from ..simulation.loop import advance
from ..simulation.summary import summarise


def averaged_run(model: str, until: int, transient: float | None = None, **keywords: Any) -> dict[str, Any]:
    """Run a model on the fast engine, and return the time average and standard error of each compared quantity."""
    built = Source.of(model).build(keywords, engine="fast")
    advance(built, until)
    found = summarise(built, transient)
    return {
        name + end: value for name, one in found.averages.items() for end, value in (("", one.mean), ("_se", one.error))
    }
