"""Does a population that has collapsed come back when conditions do?"""

import copy
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ....models.core.base import EcologyModel
from ....models.lattice import OnLattice, can_arise
from ....systems.errors import InputError, unknown_name
from ...comparing.basis import Basis
from ...storage.measurements import read_measurement, require_free_folder, write_measurement
from ...storage.scenario import Scenario
from ...storage.sources import Source
from ...workers.progress import progress_bar
from .equations import branches_beneath, methods_for
from .newcomers import background_of, density, populations_of
from .plan import Route, layer_named, plan
from .result import Hysteresis
from .trip import Stay, Trip

_KIND = "hysteresis"
_TIME_BUDGET = 20.0


def hysteresis(
    model: Any,
    parameter: str | None = None,
    interval: tuple[float, float] | None = None,
    /,
    *,
    population: str | None = None,
    points: int | None = None,
    dwell: int | None = None,
    newcomers: float | None = None,
    seed: int | None = None,
    engine: str | None = None,
    methods: Sequence[str] | None = None,
    time_budget: float | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    system: Any = None,
    progress: bool = True,
    **parameters: Any,
) -> Hysteresis:
    """Carry one run along a parameter's range and back, from the end at which the population thrives.

    Where the paths differ, a copy of each is held for eight times as long, to tell a loop from lag and noise.
    Arguments not listed here are as for `run`.

    Args:
        model: As for `sweep`, or the run.json of an earlier call.
        parameter: A field of the system, an entry such as "death[0]", or a whole layer, such as "layers[rain]".
        interval: Its lowest and highest value.
        population: The one to judge; by default the first that dies out at one end only, or else the first.
        points: The number of evenly spaced values; 21 by default.
        dwell: The time at each value, whose second half is averaged; by default half the length of a usual run.
        newcomers: The share of the sites that an extinct population is given on the way back; 0.01 by default.
        methods: The equations to draw; by default `mean_field` and `pair`, or the system's own.
        time_budget: Seconds of processor time for each method; 20 by default.
        out: A folder for hysteresis.csv, the branches, the figure and run.json.
    """
    own = {"parameter": parameter, "interval": interval, "population": population, "points": points, "dwell": dwell}
    own |= {"newcomers": newcomers, "time_budget": time_budget}
    source, scenario, route = plan(model, system, parameters, own, seed=seed, engine=engine, methods=methods)
    budget = _TIME_BUDGET if time_budget is None or "time_budget" in source.fields else time_budget
    if not budget > 0:
        raise InputError(f"time_budget must be above 0 seconds; got {budget!r}.")
    start = source.build(scenario.parameters, engine=scenario.engine, rng=scenario.seed)
    chosen, basis = methods_for(start.system, scenario.methods), Basis.of(start)
    require_free_folder(out, _KIND, overwrite, [_KIND, *(f"branches_{method.method}" for method in chosen)])
    with progress_bar("Hysteresis", 3 * route.points + 1 + len(chosen), progress) as advance:
        layer = layer_named(route.parameter, start.system)
        trip = Trip(
            keywords=lambda value: {route.parameter: value} if layer is None else {"layers": {layer: value}},
            dwell=route.dwell,
            stocked=_stocked(start, route.population),
            share=route.newcomers,
            advance=advance,
        )
        result = _travel(start, trip, route)
        if layer is None:
            found, notes = branches_beneath(basis, chosen, route.parameter, route.interval, budget)
        else:
            found, notes = {}, ["No equations are drawn: their branches follow a field, not a layer."] if chosen else []
        advance(len(chosen))
    result = dataclasses.replace(result, branches=found, notes=tuple(notes))
    if out is not None:
        tables = {_KIND: result.table} | {f"branches_{method}": frame for method, frame in found.items()}
        stale = [Path(out, f"branches_{method}.csv") for method in _drawn_before(Path(out)) if method not in found]
        write_measurement(out, _KIND, _recipe(source, scenario, route, result), tables, result.plot(), overwrite)
        for path in stale:
            path.unlink(missing_ok=True)
    return result


def _drawn_before(folder: Path) -> list[str]:
    """Return the methods whose branches an earlier call wrote to a folder."""
    record = folder / "run.json"
    drawn = read_measurement(record, _KIND).get("drawn", []) if record.is_file() else []
    return [method for method in drawn if str(method).isidentifier()]


def _stocked(start: EcologyModel, population: str | None) -> list[str]:
    """Return the populations that get newcomers: not those that the user left out of the start."""
    known = populations_of(start)
    if population is not None and population not in known:
        raise InputError(unknown_name("population", population, known))
    present = [name for name in known if density(start, name) or name not in start.extinctions]
    if not present or (population is not None and population not in present):
        raise InputError(f"The run starts with no {population or 'population'}. Give some in initial.")
    return present + [name for name in background_of(start) if isinstance(start, OnLattice) and can_arise(start, name)]


def _travel(start: EcologyModel, trip: Trip, route: Route) -> Hysteresis:
    """Try both ends from the same start, and go on with the run in which the population does better."""
    values, runs = route.values, (copy.deepcopy(start), start)
    low, high = trip.stay(runs[0], values[0]), trip.stay(runs[1], values[-1])
    candidates = [name for name in trip.stocked if name not in background_of(start)]
    population = route.population or _most_at_risk(candidates, low, high)
    if high.series[population].mean() > low.series[population].mean():
        paths = trip.there_and_back(runs[1], high, values[::-1], population)
    else:
        paths = trip.there_and_back(runs[0], low, values, population)
    columns = start.system.populations[population]
    return Hysteresis(route.parameter, population, columns, *paths, {}, (), route.dwell, start.seed, start.engine)


def _most_at_risk(populations: Sequence[str], low: Stay, high: Stay) -> str:
    """Prefer one that dies out at one end only, and then one that lives at both."""
    at_one_end = [name for name in populations if name in low.extinct ^ high.extinct]
    alive = [name for name in populations if name not in low.extinct]
    return [*at_one_end, *alive, *populations][0]


def _recipe(source: Source, scenario: Scenario, route: Route, result: Hysteresis) -> dict[str, object]:
    return {
        "model": source.name,
        "parameters": source.spelled_out(scenario.parameters),
        "engine": result.engine,
        "seed": result.seed,
        "methods": scenario.methods,
        "drawn": list(result.branches),
        "rules": source.rules_digest(source.resolve(scenario.parameters)[0]),
        "needs": scenario.needs,
        **route.as_json(),
        "finding": str(result).splitlines(),
    }
