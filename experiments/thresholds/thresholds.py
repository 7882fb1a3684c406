"""Where, along one parameter, a population on a lattice stops persisting."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.options import whole_seed
from ...systems.errors import InputError, unknown_name, warn
from ...systems.lattice.rules import tabulate
from ...systems.lattice.system import LatticeSystem
from ..comparing.prediction import chosen_methods
from ..storage.measurements import require_free_folder, write_measurement
from ..storage.scenario import gather, measurement_in
from ..storage.sources import Source
from ..workers.packing import packed
from ..workers.pool import Runner, task_runner
from ..workers.progress import progress_bar
from .equations import equation_threshold
from .result import Threshold
from .runs import Run, Simulator
from .search import SCAN, USUAL_RUNS, Estimate, Search, crossings

_DENSE = 0.3
_EQUATION_SECONDS = 5.0
_FEW = 100
_SECONDS = 80
_TABLES = ("threshold", "runs")
_CHOSEN_HERE = ("until", "transient", "engine", "replicates", "changes", "rng", "collect_every", "neighbourhoods")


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
    log density is straight against log time. Arguments not listed here are as for `sweep`.

    Args:
        parameter: A number among the fields, such as "birth", "death[0]" or "destroyed".
        interval: Its lowest and highest value.
        population: A state; by default the first to be lost.
        seconds: The allowance, in processor seconds of a typical core, summed over the workers; 80 by default. It is
            turned into simulated work at a fixed rate, so a seed gives the same result on any machine.
        out: A folder for the tables, the figure and run.json.
    """
    interval = _checked_interval(interval)
    stored = measurement_in(model, "threshold")
    population = stored.get("population") if population is None else population
    seconds = float(stored.get("seconds", _SECONDS)) if seconds is None else seconds
    if not (isinstance(seconds, Real) and 0 < seconds < math.inf):
        raise InputError(f"seconds must be a finite number above 0; got {seconds!r}.")
    source, scenario = gather(model, system, parameters, "threshold", seed=seed, methods=methods)
    if scenario.is_sweep or scenario.changes:
        raise InputError(f"{model} has vary, replicates or changes, but threshold plans its own runs. Leave them out.")
    keywords, parameter = _checked_keywords(source, dict(scenario.parameters), parameter, parameters)
    (sample, setup), _ = (source.resolve({**keywords, parameter: end}) for end in interval)
    if population is not None and population not in sample.populations:
        raise InputError(unknown_name("population", population, sample.populations))
    names = _method_names(sample, scenario.methods)
    require_free_folder(out, "threshold", overwrite, _TABLES)
    seed = whole_seed(scenario.seed)
    has_maps = setup.habitat is not None or isinstance(setup.initial, np.ndarray) or _has_layer_maps(setup)
    with task_runner(workers) as runner:
        with progress_bar("Runs", USUAL_RUNS, progress) as advance:
            fixed_size = has_maps or "size" in keywords
            simulator = Simulator(source, dict(keywords), parameter, fixed_size, seconds, seed, runner, advance)
            population, runs, notes = _scan(simulator, interval, population, sample, setup)
            estimate, side = Estimate("none"), 0
            if crossings(runs):
                search = Search(simulator, population, runs)
                estimate, runs, side = search.estimate(), search.runs, search.side
        package = packed((source, keywords, parameter), source.user_code())
        equations = _equations(runner, package, names, population, interval, side)
    is_uneven = has_maps or parameter == "destroyed" or setup.destroyed > 0
    notes += _limits(estimate, runs, fixed_size, is_uneven)
    persists = {1: "above", -1: "below", 0: _fate_everywhere(runs)}[side]
    numbers = estimate.value, estimate.low, estimate.high
    rows = [("simulation", *numbers, estimate.kind), *equations]
    table = pd.DataFrame(rows, columns=["method", "threshold", "low", "high", "note"])
    found = Threshold(
        parameter,
        population,
        interval,
        estimate.kind,
        *numbers,
        persists,
        table,
        _run_table(runs, estimate),
        seed,
        tuple(notes),
        tuple(runs),
    )
    if out is not None:
        spelled = source.spelled_out({**keywords, parameter: interval[0]})
        unused = {parameter, "collect_every", "neighbourhoods", "size", "initial"} - keywords.keys()
        recipe: dict[str, Any] = {
            "model": source.name,
            "parameters": {key: one for key, one in spelled.items() if key not in unused},
        }
        recipe |= {"parameter": parameter, "interval": list(interval), "population": population}
        recipe |= {"seconds": seconds, "seed": seed, "methods": names, "rules": _rules_of(source, recipe["parameters"])}
        write_measurement(
            out, "threshold", recipe, dict(zip(_TABLES, (table, found.runs), strict=True)), found.plot(), overwrite
        )
    for message in [*simulator.warnings, *notes]:
        warn(message)
    return found


def _rules_of(source: Source, keywords: Mapping[str, Any]) -> str | None:
    """Return the fingerprint of the rules with the searched parameter at its default, if it has a valid one."""
    try:
        return source.rules_digest(source.resolve(keywords)[0])
    except InputError:
        return None


def _checked_interval(interval: Any) -> tuple[float, float]:
    try:
        low, high = map(float, interval)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(f"interval must be (low, high), finite and with low < high; got {interval!r}.")
    return low, high


def _checked_keywords(
    source: Source, keywords: dict[str, Any], parameter: str, given: dict[str, Any]
) -> tuple[dict[str, Any], str]:
    """Return the fixed keywords, and the parameter by its field's name."""
    if not issubclass(source.system_type, LatticeSystem):
        raise InputError(f"threshold needs a model on a lattice, and {source.name} has none. Use sweep.")
    for name in source.code:
        raise InputError(f"threshold follows densities on the fast engine, so it has no place for {name}. Use sweep.")
    for name in _CHOSEN_HERE:
        if name in given and name not in source.system_type.model_fields:
            raise InputError(f"threshold plans its own runs, so leave out {name}. Give seconds for more precision.")
    (parameter,) = source.system_type.by_field_name({parameter: 0})
    if parameter in given:
        raise InputError(f"{parameter} is both fixed and searched along; give it once.")
    if (info := source.fields.get(parameter)) is not None and float not in info.kinds:
        raise InputError(f"threshold needs a parameter that takes any number in a range, and {parameter} does not.")
    keywords.pop(parameter, None)
    return keywords, parameter


def _method_names(system: LatticeSystem, asked: Sequence[str] | None) -> list[str]:
    methods = chosen_methods(system, asked)
    if asked is not None and (fitted := [method.method for method in methods if method.fitted]):
        raise InputError(f"methods: {fitted[0]} is fitted to a run, so it has no threshold of its own. Leave it out.")
    return [method.method for method in methods if not method.fitted]


def _has_layer_maps(setup: Any) -> bool:
    return any(layer.varies for layer in setup.read_layers.values())


def _scan(
    simulator: Simulator, interval: tuple[float, float], population: str | None, system: LatticeSystem, setup: Any
) -> tuple[str, list[Run], list[str]]:
    """Run across the interval from a dense start. Return the population, its runs, and what the user should know."""
    values, notes = np.linspace(*interval, SCAN).tolist(), []
    names = list(system.populations) if population is None else [population]
    own_start = simulator.keywords.get("initial") is not None
    if not own_start:
        simulator.keywords["initial"] = _dense_start(system, setup, population or system.states[1])
    rows = simulator.runs_of_all(values, names)
    scans = {name: [row[name] for row in rows] for name in names}
    chosen = min(names, key=lambda name: (not crossings(scans[name]), sum(run.persists for run in scans[name])))
    runs = scans[chosen]
    if own_start:
        _require_dense(system, setup, chosen)
    elif (start := _dense_start(system, setup, chosen)) != simulator.keywords["initial"]:
        simulator.keywords["initial"] = start
        runs = simulator.runs(values, chosen)
    if len(places := crossings(runs)) > 1:
        low, high = values[places[1] : places[1] + 2]
        notes.append(f"This is the lowest threshold; the outcome changes again between {low:.4g} and {high:.4g}.")
    return chosen, runs, notes


def _dense_start(system: LatticeSystem, setup: Any, population: str) -> dict[str, float]:
    """Fill the lattice, unless the population may need other states, or could all die in one step of crowding."""
    shares = dict(zip(system.states, system.densities(setup.initial), strict=True))
    wanted = 1.0 if len(shares) == 2 and not system.discrete_time else _DENSE
    if wanted == 1 and not tabulate(system).arising(np.array(system.states) == population).all():
        wanted = 0.5  # nothing would ever happen on a full lattice
    if shares[population] >= wanted:
        return shares
    scale = (1 - wanted) / (1 - shares[population])
    return {state: share * scale for state, share in shares.items()} | {population: wanted}


def _require_dense(system: LatticeSystem, setup: Any, population: str) -> None:
    code = system.states.index(population)
    if isinstance(setup.initial, np.ndarray):
        start = float(np.mean(setup.initial[setup.initial >= 0] == code))
    else:
        start = system.densities(setup.initial)[code]
    if start < _DENSE:
        raise InputError(
            f"initial: threshold needs a dense start, and {population} has {start:.2g}. "
            f"Give it at least {_DENSE}, or leave initial out."
        )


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
    elif (left := np.median([run.left for run in estimate.fitted])) < _FEW:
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
