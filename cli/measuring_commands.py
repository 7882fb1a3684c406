"""The commands `patterns`, `threshold`, `hysteresis` and `viability`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Token

from .flags import Target, read_range
from .loading import load_libraries
from .options import (
    Code,
    Engine,
    Methods,
    Out,
    Overwrite,
    Seed,
    Until,
    Workers,
    _whole,
    count,
    listed,
    new_folder,
    option,
)


def _size_or_auto(kind: object, tokens: Sequence[Token]) -> int | str:
    if tokens[0].value == "auto":
        return "auto"
    try:
        return _whole(kind, tokens)
    except ValueError:
        raise ValueError(f"{tokens[0].value!r} is not a whole number or auto") from None


Range = Annotated[str | None, option("the parameter and its range, as NAME=LOW:HIGH")]
Value = Annotated[str | None, option("what makes the patches: a state, a map's classes as 41,42, or >=0.5")]
Grain = Annotated[int | None, count("side of the blocks for variance and skewness; default 5")]
Smallest = Annotated[
    int | str | None, option("least size of patch to fit, or auto to estimate it; default 1", converter=_size_or_auto)
]


def patterns(
    target: Target,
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
    from ..experiments.pattern_statistics.folders import patterns_of_run

    out = out or new_folder(target.model)
    options = {"value": value, "grain": grain, "smallest": smallest, "until": until, "seed": seed, "engine": engine}
    return _shown(patterns_of_run(target.model, system, parameters, options, out, overwrite), out)


def patterns_of_map(
    target: Target,
    parameters: dict[str, Any],
    *,
    value: Value = None,
    lattice: Annotated[str | None, option("ring, square, moore, hex or cubic; a flat map is square")] = None,
    boundary: Annotated[str | None, option("periodic or closed; a map is closed")] = None,
    column: Annotated[str | None, option("the column or band of a map that has several")] = None,
    labels: Annotated[str | None, option("which edges of a table are labels: none, header, index or both")] = None,
    no_data: Annotated[str | None, option("values that mean no data though the file does not say so, or none")] = None,
    grain: Grain = None,
    smallest: Smallest = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Measure a map or a checkpoint, or do so again from the run.json."""
    load_libraries()
    from ..experiments.pattern_statistics.folders import patterns_of_file

    out = out or new_folder(target.model)
    options = {"value": value, "grain": grain, "smallest": smallest}
    options |= {"lattice": lattice, "boundary": boundary, "column": column, "labels": labels, "no_data": no_data}
    return _shown(patterns_of_file(target.model, system, options, out, overwrite), out)


def threshold(
    target: Target,
    parameters: dict[str, Any],
    *,
    vary: Range = None,
    population: Annotated[str | None, option("the one to follow; default the first to be lost")] = None,
    seconds: Annotated[float | None, option("processor time to spend, over all cores; default 80")] = None,
    seed: Seed = None,
    methods: Methods = None,
    workers: Workers = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Find where a population stops persisting, and print it beside the equations' thresholds."""
    parameter, interval = read_range(vary)
    load_libraries()
    from ..experiments.recipes.request import gather
    from ..experiments.thresholds.thresholds import THRESHOLD, find_threshold

    out = out or new_folder(target.model)
    options = {"population": population, "seconds": seconds, "seed": seed, "methods": listed(methods)}
    request = gather(THRESHOLD, target.model, system, parameters, options)
    found = find_threshold(request, parameter, interval, workers, out, overwrite)
    return _shown(f"{found.headline}.\n\n{found.table_text()}", out)  # its notes were warnings


def hysteresis(
    target: Target,
    parameters: dict[str, Any],
    *,
    vary: Range = None,
    population: Annotated[str | None, option("the one to judge; default one that dies out at one end")] = None,
    points: Annotated[int | None, count("values in the range; default 21")] = None,
    dwell: Annotated[int | None, count("time at each value; default half of a usual run")] = None,
    newcomers: Annotated[float | None, option("share of sites given to an extinct population; default 0.01")] = None,
    seed: Seed = None,
    engine: Engine = None,
    methods: Annotated[str | None, option("equations to draw, or none; default mean_field,pair")] = None,
    time_budget: Annotated[float | None, option("seconds of processor time for each method; default 20")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Carry a run along a range and back, and print what was found."""
    parameter, interval = read_range(vary)
    load_libraries()
    from .. import experiments

    out = out or new_folder(target.model)
    options = {"population": population, "points": points, "dwell": dwell, "newcomers": newcomers}
    options |= {"seed": seed, "engine": engine, "methods": listed(methods), "time_budget": time_budget}
    keywords: dict[str, Any] = options | {"out": out, "overwrite": overwrite, "system": system} | parameters
    return _shown(experiments.hysteresis(target.model, parameter, interval, **keywords), out)


def viability(
    target: Target,
    parameters: dict[str, Any],
    *,
    population: Annotated[str | None, option("the one to follow, or several to sum, as juveniles,adults")] = None,
    floor: Annotated[float | None, option("the level to stay above, in the units of the columns; default 0")] = None,
    until: Until = None,
    replicates: Annotated[int | None, count("runs; default 1000")] = None,
    seed: Seed = None,
    engine: Annotated[str | None, option("agents or fast; default fast, unless the model has its own agents")] = None,
    workers: Workers = None,
    out: Out = None,
    overwrite: Overwrite = False,
    system: Code = None,
) -> int:
    """Run a model many times, and print the chance that a population has fallen to a floor."""
    load_libraries()
    from .. import experiments

    out = out or new_folder(target.model)
    names = population and [name.strip() for name in population.split(",")]
    options = {"population": names, "floor": floor, "until": until, "replicates": replicates}
    options |= {"seed": seed, "engine": engine, "workers": workers}
    keywords: dict[str, Any] = options | {"out": out, "overwrite": overwrite, "system": system} | parameters
    return _shown(experiments.viability(target.model, **keywords), out)


def _shown(result: object, out: Path) -> int:
    print(f"{result}\n\nThe tables, the figure and run.json are in {out}")
    return 0
