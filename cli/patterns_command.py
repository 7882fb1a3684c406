"""The command `patterns`: on a model that it runs, or on a map or a checkpoint."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..systems.parameters.fields import ParameterInfo
from ..systems.reading.system_files import is_system_file
from .commands import Code, Engine, Out, Overwrite, Seed, Until, _count, _new_folder, _option
from .loading import load_libraries

if TYPE_CHECKING:
    from ..experiments.pattern_statistics.results import Patterns

ABOUT_PATTERNS = "Measure patches and spatial correlation: of a model at the end of a run, a map file or a checkpoint."
_KIND = "patterns"
_TABLES: tuple[str, ...] = ("summary", "patch_sizes", "spectrum", "fits")

Value = Annotated[str | None, _option("what makes the patches: a state, a map's classes as 41,42, or >=0.5")]
Grain = Annotated[int | None, _count("side of the blocks for variance and skewness; default 5")]
Smallest = Annotated[int | None, _count("least size of patch to fit; default 1")]


def patterns(
    target: str,
    fields: Mapping[str, ParameterInfo],
    parameters: dict[str, Any],
    *,
    value: Value = None,
    grain: Grain = None,
    smallest: Smallest = None,
    until: Until = None,
    seed: Seed = None,
    engine: Engine = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Run a model, and measure its last state."""
    load_libraries()
    from .. import experiments
    from ..experiments.pattern_statistics.recipes import finished_run
    from ..experiments.storage.measurements import require_free_folder

    out = out or _new_folder(target)
    require_free_folder(out, _KIND, overwrite, _TABLES)
    settings = _given(value=value, grain=grain, smallest=smallest, until=until, seed=seed, engine=engine)
    model, options, recipe = finished_run(target, system, parameters, settings)
    return _write(experiments.patterns(model, **options, progress=True), recipe, out, overwrite)


def patterns_of_file(
    target: str,
    fields: Mapping[str, ParameterInfo],
    parameters: dict[str, Any],
    *,
    value: Value = None,
    lattice: Annotated[str | None, _option("ring, square, moore, hex or cubic; a flat map is square")] = None,
    boundary: Annotated[str | None, _option("periodic or closed; a map is closed")] = None,
    column: Annotated[str | None, _option("the column or band of a map that has several")] = None,
    grain: Grain = None,
    smallest: Smallest = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Measure a map or a checkpoint, or do so again from the run.json."""
    load_libraries()
    from .. import experiments
    from ..experiments.pattern_statistics.recipes import stored_state
    from ..experiments.storage.measurements import require_free_folder

    out = out or _new_folder(target)
    require_free_folder(out, _KIND, overwrite, _TABLES)
    settings = _given(value=value, lattice=lattice, boundary=boundary, column=column, grain=grain, smallest=smallest)
    state, options, recipe = stored_state(Path(target), system, settings)
    return _write(experiments.patterns(state, **options, progress=True), recipe, out, overwrite)


def names_a_map(target: str) -> bool:
    """Tell whether a target is a map or a checkpoint, or the record of having measured one."""
    suffix = Path(target).suffix.lower()
    if suffix != ".json":
        return suffix not in ("", ".toml") and not is_system_file(target)
    from ..experiments.storage.measurements import command_of, read_measurement

    return command_of(Path(target)) == _KIND and "file" in read_measurement(Path(target), _KIND)


def _given(**settings: object) -> dict[str, Any]:
    return {name: one for name, one in settings.items() if one is not None}


def _write(found: "Patterns", recipe: Mapping[str, Any], out: Path, overwrite: bool) -> int:
    import pandas as pd

    from ..experiments.storage.measurements import write_measurement

    sizes = pd.Series(found.patch_sizes, name="size").value_counts().sort_index().reset_index(name="patches")
    fits = found.fits.assign(favoured=found.fits.index == found.favoured).reset_index()
    tables = dict(zip(_TABLES, (found.table.reset_index(), sizes, found.spectrum, fits), strict=True))
    write_measurement(out, _KIND, recipe, tables, found.plot(), overwrite)
    print(f"{found}\n\nThe tables, {_KIND}.png and run.json are in {out}")
    return 0
