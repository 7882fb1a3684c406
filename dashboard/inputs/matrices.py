"""A whole projection matrix that a visitor types."""

from collections.abc import Mapping

from ...experiments.recipes.source import Source
from ...systems.base import System
from ...systems.library.life_cycles.matrix import MatrixPopulation
from .limits import require_no_files


def naming_stages(system: System) -> tuple[str, ...]:
    """Return the fields that say which stages there are, so that they start a new run."""
    return ("projection", "stages") if isinstance(system, MatrixPopulation) else ()


def with_projection_split(source: Source, parameters: Mapping[str, object]) -> dict[str, object]:
    """Return settings in which `projection` has taken the place of both matrices, which can then be changed singly.

    It is the one way to another number of stages, since the boxes of survival and fecundity change one at a time.
    """
    settings = dict(parameters)
    if not issubclass(source.system_type, MatrixPopulation) or (typed := settings.pop("projection", None)) is None:
        return settings
    require_no_files(source, {"projection": typed})
    names = settings.get("stages")
    is_same_size = isinstance(names, list | tuple) and isinstance(typed, list | tuple) and len(names) == len(typed)
    read = MatrixPopulation.from_keywords({"projection": typed, "stages": names if is_same_size else None})
    if not is_same_size:
        settings |= {"stages": None, "initial": None}
    return settings | {"survival": read.survival, "fecundity": read.fecundity}
