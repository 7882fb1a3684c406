"""Does a population that has collapsed come back when conditions do?"""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...models.core.base import EcologyModel, extinct_in
from ...models.core.change_checks import changed_fields
from ...models.core.changing import step_seconds
from ...models.core.copies import Snapshot, bytes_of_snapshot
from ...models.core.costs import LONG_WAIT, announce_wait
from ...models.records.collector import BYTES_PER_VALUE
from ...models.registry import kind_of
from ...systems.errors import InputError, unknown_name, warn
from ...systems.memory import require_memory
from ...systems.names import layer_named
from ...systems.parameters.fields import Parameters
from ...systems.parameters.keys import Key
from ..comparing.comparison import checked_budget
from ..comparing.conditions import Conditions
from ..recipes.recipe import Recipe, prepare
from ..recipes.request import Command, Request, gather
from ..simulation.summary import forcing_in
from ..storage.folder import output_folder
from ..workers.progress import progress_bar
from .equations import branches_beneath, methods_for
from .ramp import HOLD, Dwell, ParameterRamp, Verdict, in_whole_seasons
from .result import Hysteresis

HYSTERESIS = Command("hysteresis", ("seed", "engine", "methods"), "hysteresis makes one run and its own changes")
_TIME_BUDGET = 20.0


class _Settings(Parameters):
    parameter: str
    interval: tuple[float, float]
    population: str | None = None
    points: Annotated[int, Field(ge=3, le=100_000)] = 21
    dwell: Annotated[int, Field(ge=40)] = 250  # half of it is averaged, and an error needs 20 rows
    newcomers: Annotated[float, Field(gt=0, le=0.5)] = 0.01

    @property
    def values(self) -> list[float]:
        """The parameter's values, rising, without the last digits that spacing them adds."""
        return [float(f"{value:.14g}") for value in np.linspace(*self.interval, self.points)]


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

    Args:
        model: A model's name or class, a stated system, or the path of a scenario file or of a run.json.
        parameter: A field of the system, an entry such as "death[0]", or a whole layer, such as "layers[rain]".
        interval: Its lowest and highest value.
        population: The one to judge; by default the first that dies out at one end only, or else the first.
        points: The number of evenly spaced values; 21 by default.
        dwell: The time at each value, whose second half is averaged; by default half the length of a usual run. With
            seasons, each half is lengthened to whole periods.
        newcomers: The share of the sites that an extinct population is given on the way back; 0.01 by default.
        seed: Makes the result repeatable. It is drawn and recorded if not given.
        engine: "agents", "fast", or by default "auto".
        methods: The equations to draw; by default `mean_field` and `pair`, or the system's own.
        time_budget: Seconds of processor time for each method; 20 by default.
        out: A folder for hysteresis.csv, the branches, the figure and run.json.
        overwrite: Replace the files of an earlier call.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        **parameters: The model's other keywords.

    Returns:
        A `Hysteresis`, with both paths in its `table`, and the ends of any `loops`.

    Example:
        >>> hysteresis("contact", "birth", (4, 6), points=3, dwell=40, seed=1, methods=[]).loops
        []
    """
    options = {"population": population, "points": points, "dwell": dwell, "newcomers": newcomers}
    options |= {"seed": seed, "engine": engine, "methods": methods, "time_budget": time_budget}
    request = gather(HYSTERESIS, model, system, parameters, options)
    settings = _checked_settings(request, *request.range_of(parameter, interval))
    budget = checked_budget(request.settings.get("time_budget"), _TIME_BUDGET)
    with output_folder(out, "hysteresis", ("hysteresis.csv", "hysteresis.png"), overwrite) as folder:
        recipe, start = prepare(request)
        _warn_if_built_otherwise(recipe, settings.parameter, settings.interval)
        chosen, conditions = methods_for(start.system, recipe.methods), Conditions.of(start)
        with progress_bar("Hysteresis", 3 * settings.points + 2, progress) as move_bar:
            stocked = _stocked(start, settings.population)
            ramp = ParameterRamp(settings.parameter, settings.dwell, stocked, settings.newcomers, move_bar)
            _require_feasible(start, ramp, settings.values)
            population, outward, back, verdicts = _travel(start, ramp, settings)
            branches, notes = branches_beneath(conditions, chosen, settings.parameter, settings.interval, budget)
        about = settings.parameter, population, start.system.populations[population]
        notes = (*_notes_on_time(start, outward, settings.dwell), *notes)
        result = Hysteresis(
            *about, outward, back, verdicts, branches, notes, outward[0].length, recipe.seed, recipe.engine
        )
        if folder:
            tables = {"hysteresis": result.table} | {f"branches_{name}": frame for name, frame in branches.items()}
            record = recipe.record() | settings.as_json() | {"finding": str(result).splitlines()}
            folder.write_results(record, tables, result.plot())
    return result


def _checked_settings(request: Request, parameter: str, interval: tuple[float, float]) -> _Settings:
    """Refuse what `hysteresis` has no place for, and return its settings."""
    source = request.source
    if not source.kind.takes_newcomers:
        raise InputError(
            f"hysteresis needs densities in a fixed number of sites or patches, and {source.name} has none. "
            "Use sweep, or branches for its equations."
        )
    if reporters := [name for name in source.code if "reporters" in name or name == "tables"]:
        raise InputError(f"hysteresis reports the densities only, so it would ignore {reporters[0]}.")
    is_field = Key.parse(parameter).name in source.system_type.model_fields
    if not (is_field or layer_named(parameter, source.system_type, source.model.setup_type)):
        if source.owner(parameter) == "command":
            raise InputError(unknown_name("parameter", parameter, source.system_type.model_fields))
        raise InputError(f"{parameter} cannot change during one run, as hysteresis needs. Use sweep.")
    if entries := [key for key in request.scenario.parameters if key != parameter == Key.parse(key).name]:
        warn(f"Each value of {parameter} replaces the whole of it, so {entries[0]} is not used.")
    given = {name: value for name, value in request.settings.items() if name in _Settings.model_fields}
    usual: dict[str, Any] = {"dwell": source.model.setup_type.default_until // 2}
    return _Settings(**usual | given | {"parameter": parameter, "interval": interval})


def _warn_if_built_otherwise(recipe: Recipe, parameter: str, interval: tuple[float, float]) -> None:
    """A running model's field is set directly, so nothing follows it that the user's code works out at the start."""
    if Key.parse(parameter).name not in recipe.source.system_type.model_fields:
        return
    with contextlib.suppress(TypeError, ValueError, ArithmeticError):  # the class need not take it as a keyword
        low, high = (recipe.define({parameter: end}).system for end in interval)
        if changed := changed_fields(low.replace(**{parameter: interval[1]}), high):
            warn(
                f"hysteresis sets the system's {parameter} directly, so {changed[0][0]} is not what "
                f"{recipe.source.name} would be built with at each value. Work it out in events()."
            )


def _stocked(start: EcologyModel, population: str | None) -> list[str]:
    """Return the populations that get newcomers: not those that the user left out of the start."""
    kind, absent = kind_of(start.system), extinct_in(start)
    known = kind.populations(start.system)
    if population is not None and population not in known:
        raise InputError(unknown_name("population", population, known))
    present = [name for name in known if name not in absent]
    if not present or (population is not None and population not in present):
        raise InputError(f"The run starts with no {population or 'population'}. Give some in initial.")
    return present + [name for name in kind.background(start.system) if kind.can_arise(start, name)]


def _require_feasible(start: EcologyModel, ramp: ParameterRamp, values: Sequence[float]) -> None:
    """Refuse a value that the model cannot take, and work that will not fit. Say if it will take long."""
    for value in values:
        ramp.change_to(start, value)
    if start.setup.collect_every != 1:
        warn("hysteresis averages every step, so collect_every does not change its table.")
    forcing = forcing_in(start)
    steps = (2 * len(values) + 2 * HOLD) * in_whole_seasons(ramp.length, forcing and forcing.period)
    way_out = "Use a shorter dwell, or fewer points."
    require_memory(
        steps * (8 + BYTES_PER_VALUE / start.setup.collect_every) * len(start.observed), f"{steps:,} steps", way_out
    )
    copies = f"A copy of the model at each of {len(values)} points"
    require_memory((len(values) + 3) * bytes_of_snapshot(start), copies, "Use fewer points, or a smaller model.")
    announce_wait("This hysteresis will take roughly", steps * step_seconds(start), 10 * LONG_WAIT)


def _travel(
    start: EcologyModel, ramp: ParameterRamp, settings: _Settings
) -> tuple[str, list[Dwell], list[Dwell], dict[float, Verdict]]:
    """Try both ends from the same start, and go on with the run in which the population does better."""
    values, other = settings.values, Snapshot(start).restored()
    low, high = ramp.dwell(other, values[0]), ramp.dwell(start, values[-1])
    candidates = [name for name in ramp.stocked if name not in kind_of(start.system).background(start.system)]
    population = settings.population or _most_at_risk(candidates, low, high)
    if high.series[population].mean() > low.series[population].mean():
        return population, *ramp.there_and_back(start, high, values[::-1], population)
    return population, *ramp.there_and_back(other, low, values, population)


def _notes_on_time(model: EcologyModel, outward: Sequence[Dwell], asked: int) -> list[str]:
    forcing, longest = forcing_in(model), max(dwell.length for dwell in outward)
    if forcing and not forcing.period:
        warn(note := "The rates change with time and never repeat, so the two paths met different conditions.")
        return [note]
    if forcing and forcing.period and not model.system.discrete_time and round(1 / forcing.period, 9) % 1 == 0:
        return ["The densities are read once in each step, and so always at the same point of the seasons."]
    if longest > asked:
        return [f"The dwell was lengthened from {asked} to {longest}, so that each mean spans whole seasons."]
    return []


def _most_at_risk(populations: Sequence[str], low: Dwell, high: Dwell) -> str:
    """Prefer one that dies out at one end only, and then one that lives at both."""
    at_one_end = [name for name in populations if name in low.extinct ^ high.extinct]
    alive = [name for name in populations if name not in low.extinct]
    return [*at_one_end, *alive, *populations][0]
