"""Where, along one parameter, a population on a lattice stops persisting."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.base import extinct_in, record_of
from ...models.kinds.lattice import on_lattice
from ...models.lattice import OnLattice, present_layers
from ...systems.errors import InputError, unknown_name, warn
from ...systems.lattice.system import LatticeSystem
from ...systems.parameters.keys import Key
from ..comparing.prediction import chosen_methods
from ..recipes.given_values import is_same
from ..recipes.recipe import Recipe, prepare
from ..recipes.request import Command, Request, gather
from ..storage.folder import output_folder
from ..workers.packing import packed
from ..workers.pool import Runner, task_runner
from ..workers.progress import progress_bar
from .equations import equation_threshold
from .result import Threshold
from .runs import Run, Simulator
from .search import FEW, SCAN, USUAL_RUNS, Estimate, Search, crossings
from .starts import dense_start

THRESHOLD = Command("threshold", ("seed", "methods"), "threshold plans its own runs. Leave that out", engine="fast")
_EQUATION_SECONDS = 5.0
_SECONDS = 80
_FILES = ("threshold.csv", "runs.csv", "threshold.png")
_CHOSEN_HERE = ("until", "transient", "engine", "replicates", "changes", "collect_every", "neighbourhoods")


def threshold(
    model: Any,
    parameter: str,
    interval: tuple[float, float],
    population: str | None = None,
    *,
    seconds: float | None = None,
    seed: int | None = None,
    methods: Sequence[str] | None = None,
    workers: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    system: Any = None,
    progress: bool = True,
    **parameters: Any,
) -> Threshold:
    """Find where a population stops persisting in the simulation, and where each equation says that it does.

    From a dense start, the density falls as a power of time only at the threshold. Runs close in on the value at which
    log density is straight against log time.

    Args:
        model: A lattice model's name or class, a `LatticeSystem`, or the path of a scenario file or of a run.json.
        parameter: A number among the model's keywords, such as "birth", "death[0]", "layers[rain]" or "destroyed".
        interval: Its lowest and highest value.
        population: A state; by default the first to be lost.
        seconds: The allowance, in processor seconds of a typical core, summed over the workers; 80 by default. It is
            turned into simulated work at a fixed rate, so a seed gives the same result on any machine.
        seed: Makes the result repeatable. It is drawn and recorded if not given.
        methods: The equations whose thresholds stand beside it; by default all that are not fitted to a run.
        workers: Local processes; by default one per core.
        out: A folder for the tables, the figure and run.json.
        overwrite: Replace an earlier threshold's files.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        **parameters: The model's other keywords.

    Returns:
        A `Threshold`, with its `value` between `low` and `high`, and each equation's in its `table`.

    Example:
        >>> threshold("contact", "birth", (2, 5), seconds=0.5, seed=1, methods=[], workers=1).persists
        'above'
    """
    options = {"population": population, "seconds": seconds, "seed": seed, "methods": methods}
    request = gather(THRESHOLD, model, system, parameters, options)
    return find_threshold(request, parameter, interval, workers, out, overwrite, progress)


def find_threshold(
    request: Request,
    parameter: str | None,
    interval: tuple[float, float] | None,
    workers: int | None,
    out: str | Path | None,
    overwrite: bool,
    progress: bool = True,
) -> Threshold:
    """Do what `threshold` does, for a request. Without a parameter and an interval, they are those of its record."""
    parameter, interval = request.range_of(parameter, interval)
    seconds = _checked_request(request, parameter)
    with output_folder(out, "threshold", _FILES, overwrite) as folder, task_runner(workers) as runner:
        recipe, model = prepare(request, {parameter: sum(interval) / 2})
        model, fixed = on_lattice(model, "threshold"), _fixed_parameters(recipe, parameter, interval)
        names = _method_names(model.system, recipe.methods)
        with progress_bar("Runs", USUAL_RUNS, progress) as move_bar:
            simulator = Simulator(recipe, parameter, seconds, runner, move_bar)
            population, runs, notes = _scan(
                simulator, recipe, model, parameter, interval, request.settings.get("population")
            )
            estimate, side = Estimate("none"), 0
            if crossings(runs):
                search = Search(simulator, population, runs)
                estimate, runs, side = search.estimate(), search.runs, search.side
        package = packed((simulator.recipe_of_runs(), parameter), recipe.source.user_code())
        numbers = estimate.value, estimate.low, estimate.high
        rows = [
            ("simulation", *numbers, estimate.kind),
            *_equations(runner, package, names, population, interval, side),
        ]
        table = pd.DataFrame(rows, columns=["method", "threshold", "low", "high", "note"])
        notes += _limits(estimate, runs, simulator.fixed_size, _is_uneven(model))
        if estimate.low == interval[0] or estimate.high == interval[1]:
            notes.append("The bracket reaches an end of the interval, and the threshold may lie beyond it.")
        persists = {1: "above", -1: "below", 0: _fate_everywhere(runs)}[side]
        tables = table, _run_table(runs, estimate)
        found = Threshold(
            parameter,
            population,
            interval,
            estimate.kind,
            *numbers,
            persists,
            *tables,
            recipe.seed,
            (*notes,),
            (*runs,),
        )
        if folder:
            record = recipe.record(fixed) | {"methods": names, "rules": _rules_of(recipe, fixed), "seconds": seconds}
            record |= {"parameter": parameter, "interval": list(interval), "population": population}
            folder.write_results(record, {"threshold": found.table, "runs": found.runs}, found.plot())
    for message in [*simulator.warnings, *notes]:
        warn(message)
    return found


def _checked_request(request: Request, parameter: str) -> float:
    """Refuse what `threshold` has no place for, and return the allowance."""
    source, seconds = request.source, request.settings.get("seconds", _SECONDS)
    if not (isinstance(seconds, Real) and 0 < float(seconds) < math.inf):
        raise InputError(f"seconds must be a finite number above 0; got {seconds!r}.")
    if not source.kind.has_sites:
        raise InputError(f"threshold needs a model on a lattice, and {source.name} has none. Use sweep.")
    if code := [name for name in source.code if source.owner(name) == "command"]:
        raise InputError(
            f"threshold follows densities on the fast engine, so it has no place for {code[0]}. Use sweep."
        )
    if ours := [name for name in _CHOSEN_HERE if name in request.given and source.owner(name) in ("command", "setup")]:
        raise InputError(f"threshold plans its own runs, so leave out {ours[0]}. Give seconds for more precision.")
    if (info := source.fields.get(parameter)) and source.owner(parameter) != "subclass" and float not in info.kinds:
        raise InputError(f"threshold needs a parameter that takes any number in a range, and {parameter} does not.")
    return float(seconds)


def _fixed_parameters(recipe: Recipe, parameter: str, interval: tuple[float, float]) -> dict[str, Any]:
    """Check both ends. Return for the record what does not follow the parameter, and is not chosen for each run."""
    low, high = (recipe.define({parameter: end}).stored() for end in interval)
    whole = Key.parse(parameter).name
    chosen = {name for name in ("collect_every", "neighbourhoods", "size", "initial") if recipe.leaves_open(name)}
    return {
        key: value
        for key, value in low.items()
        if key != parameter and key not in chosen and (key == whole or key in recipe.keywords or value == high[key])
    }


def _rules_of(recipe: Recipe, fixed: Mapping[str, Any]) -> str | None:
    """Return the fingerprint of the rules with the searched parameter at its default, if it has a valid one."""
    try:
        source = recipe.source
        return source.rules_digest(source.define(fixed).system) if source.states_its_rules else None
    except (InputError, TypeError):
        return None


def _method_names(system: LatticeSystem, asked: Sequence[str] | None) -> list[str]:
    methods = chosen_methods(system, asked)
    if asked is not None and (fitted := [method.method for method in methods if method.fitted]):
        raise InputError(f"methods: {fitted[0]} is fitted to a run, so it has no threshold of its own. Leave it out.")
    return [method.method for method in methods if not method.fitted]


def _is_uneven(model: OnLattice) -> bool:
    has_holes = model.habitable_sites < math.prod(model.shape)
    return has_holes or any(layer.varies for layer in present_layers(model).values())


def _scan(
    simulator: Simulator,
    recipe: Recipe,
    model: OnLattice,
    parameter: str,
    interval: tuple[float, float],
    population: str | None,
) -> tuple[str, list[Run], list[str]]:
    """Run across the interval from a dense start. Return the population, its runs, and what the user should know."""
    values, notes, known = np.linspace(*interval, SCAN).tolist(), [], list(model.system.populations)
    if population is not None and population not in known:
        raise InputError(unknown_name("population", population, known))
    low, high = (recipe.define({parameter: end}).setup.initial for end in interval)
    is_open = recipe.leaves_open("initial") and not record_of(model).changes and is_same(low, high)
    absent = extinct_in(model)  # what is left out of the start plays no part, unless it is asked about
    names = [population] if population else [name for name in known if name not in absent] or known
    if population or recipe.keywords.get("initial") is None:
        first = next((name for name in model.system.states[1:] if name in names), names[0])
        simulator.start = dense_start(recipe, model, first, is_open)
    rows = simulator.runs_of_all(values, names)
    scans = {name: [row[name] for row in rows] for name in names}
    chosen = min(names, key=lambda name: (not crossings(scans[name]), sum(run.persists for run in scans[name])))
    runs = scans[chosen]
    if (start := dense_start(recipe, model, chosen, is_open)) != simulator.start:
        simulator.start = start
        runs = simulator.runs(values, chosen)
    if len(places := crossings(runs)) > 1:
        low, high = values[places[1] : places[1] + 2]
        notes.append(f"This is the lowest threshold; the outcome changes again between {low:.4g} and {high:.4g}.")
    return chosen, runs, notes


def _equations(
    runner: Runner, package: bytes, names: list[str], population: str, interval: tuple[float, float], side: int
) -> list[tuple[str, float, float, float, str]]:
    solve = partial(equation_threshold, package, population=population, interval=interval, side=side)
    found = {}
    for name, answer, error in runner((name, partial(solve, name, seconds=_EQUATION_SECONDS)) for name in names):
        if error is not None:
            raise error
        found[name] = answer
    return [(name, found[name][0], math.nan, math.nan, found[name][1]) for name in names]


def _fate_everywhere(runs: Sequence[Run]) -> str:
    if any(run.has_dwindled for run in runs):
        return "nowhere"
    return "throughout" if 2 * sum(run.persists for run in runs) > len(runs) else "undecided"


def _limits(estimate: Estimate, runs: Sequence[Run], fixed_size: bool, is_uneven: bool) -> list[str]:
    """Say what the numbers do not."""
    more = "Use a larger lattice." if fixed_size else "Allow more seconds."
    if estimate.kind == "none" and _fate_everywhere(runs) == "undecided":
        return ["Most runs were still falling slowly when they ended. Allow more seconds."]
    if estimate.kind == "none":
        return [f"There is no threshold among {len(runs)} even steps across the interval. Try another interval."]
    if estimate.kind == "jump":
        return [
            "The transition is a jump: a dense population collapses here, and may not return until well past it. "
            "The range is a bracket, not a 95% interval. Use hysteresis to see both ways."
        ]
    notes = []
    if estimate.kind == "unresolved":
        notes.append(f"The runs show no clear power law, so the range is a bracket, not a 95% interval. {more}")
    elif (left := np.median([run.left for run in estimate.fitted])) < FEW:
        notes.append(f"Only about {left:.0f} individuals were left in a run, so the interval may be off. {more}")
    if is_uneven:
        notes.append(
            "On uneven habitat, good patches hold out for very long. So the threshold may go on moving with the "
            "length of the runs, past this interval, towards milder conditions. Compare a run with more seconds."
        )
    return notes


def _run_table(runs: Sequence[Run], estimate: Estimate) -> pd.DataFrame:
    fitted = set(map(id, estimate.fitted))
    rows = [
        (run.value, run.sites, run.length, run.means[-1], run.left, run.bend(), run.persists, id(run) in fitted)
        for run in runs
    ]
    return pd.DataFrame(rows, columns=["value", "sites", "length", "density", "left", "bend", "persists", "fitted"])
