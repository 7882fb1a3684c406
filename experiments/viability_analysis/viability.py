"""How likely is a population to fall to a floor, and how soon?"""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...models.core.base import EcologyModel, fast_by_default
from ...models.core.changing import step_seconds
from ...models.core.copies import bytes_of_snapshot
from ...models.records.collector import BYTES_PER_VALUE
from ...models.registry import kind_of
from ...systems.errors import InputError, gathering_warnings, unknown_name, warn
from ...systems.memory import require_memory
from ...systems.parameters.fields import Parameters, Rate
from ..recipes.recipe import Recipe, prepare
from ..recipes.request import Command, Request, gather
from ..storage.folder import output_folder
from ..workers.batches import in_batches
from ..workers.packing import packed
from ..workers.progress import progress_bar
from .passages import Fate, Question, fates_of
from .result import Viability

VIABILITY = Command(
    "viability", ("seed", "engine", "until", "replicates", "changes"), "viability repeats one model. Use sweep"
)
_FILES = ("viability.csv", "runs.csv", "viability.png")
_REPLICATES = 1000
_BYTES_PER_REPLICATE = 400
_STRETCH_SECONDS = 0.01  # about how long a run may go on after it has reached the floor


class _Settings(Parameters):
    floor: Rate = 0.0


def viability(
    model: Any,
    population: str | Sequence[str] | None = None,
    *,
    floor: float | None = None,
    until: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    changes: Sequence[Mapping[str, Any]] | None = None,
    engine: str | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    system: Any = None,
    progress: bool = True,
    **parameters: Any,
) -> Viability:
    """Estimate the chance that a population has died out, or has been at or below a floor, by each time.

    This is a population viability analysis: the risk of extinction or quasi-extinction, from many independent runs.
    The population is counted at the start, after each step and after each change. In continuous time, a dip that is
    over before the next whole time is not seen. A run that grows past what can be counted is taken to stay above the
    floor, with a warning.

    Args:
        model: A model's name or class, a stated system, or the path of a scenario file or of a run.json.
        population: A state or another column of the model, one of its system's `populations`, or a list of those,
            which are summed. It may be left out if the system has only one population.
        floor: The level to stay above, in the units of the columns, which are densities in most models. The default
            is 0, for extinction.
        until: The length of a run, in units of time or generations; by default that of the model's usual run.
        replicates: The number of runs; 1,000 by default.
        seed: Makes the result repeatable, with any number of workers. It is drawn and recorded if not given.
        workers: The most local processes to use; by default one per core. None is started for a few seconds' work.
        changes: What is done in every run, each a dictionary with its `time` and what changes then, such as
            `{"time": 20, "death": 1.5}` or `{"time": 20, "remove": {"prey": 0.5}}`.
        engine: "agents" or "fast". By default it is the fast one, unless the model has agents of your own.
        out: A folder for viability.csv, runs.csv, the figure and run.json.
        overwrite: Replace the files of an earlier call.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        **parameters: The model's other keywords.

    Returns:
        A `Viability`. Its `table` has `time`, `risk`, and a 95% interval from `low` to `high`; its `passage_times` say
        when each run first reached the floor.

    Example:
        >>> risk = viability("quasi-cycles", "predator", until=20, replicates=200, area=20, seed=1)
        >>> list(risk.table.columns), len(risk.table)
        (['time', 'risk', 'low', 'high'], 21)
    """
    options = {"population": population, "floor": floor, "until": until, "replicates": replicates}
    options |= {"seed": seed, "changes": changes, "engine": engine}
    request = gather(VIABILITY, model, system, parameters, options)
    with output_folder(out, "viability", _FILES, overwrite) as folder:
        with gathering_warnings() as early, fast_by_default():
            floor = _checked_floor(request)
            recipe, start = prepare(request)
            names, columns = _watched(start, request.settings.get("population"))
            if start.setup.collect_every != 1:
                warn("viability counts the population after every step, so collect_every only slows it down.")
        for message in early:
            warn(message)
        question = Question(columns, floor, max(1, int(_STRETCH_SECONDS / step_seconds(start))))
        replicates = request.scenario.replicates or _REPLICATES
        runs, said = _replicated(recipe, start, question, replicates, workers, progress)
        late = [message for message in (*said, *_limits(runs, question, start)) if message not in early]
        result = Viability(" + ".join(names), floor, recipe.until, runs, recipe.seed, recipe.engine, (*early, *late))
        if folder:
            record = recipe.record() | {"population": names, "floor": floor, "replicates": replicates}
            record["finding"] = [*str(result).splitlines(), *result.warnings]
            folder.write_results(record, {"viability": result.table, "runs": runs}, result.plot())
    for message in late:
        warn(message)
    return result


def _checked_floor(request: Request) -> float:
    """Refuse what `viability` has no place for, and return the floor."""
    source = request.source
    if reporters := [name for name in source.code if "reporters" in name or name == "tables"]:
        raise InputError(f"viability follows the model's own columns, so it would ignore {reporters[0]}. Use sweep.")
    floor = _Settings(floor=request.settings.get("floor", 0.0)).floor
    if "floor" in request.given:
        warn(f"{source.name} has a keyword floor, so it goes to the model, and viability uses {floor:g}. Rename yours.")
    return floor


def _watched(model: EcologyModel, population: object) -> tuple[list[str], tuple[str, ...]]:
    """Return the names that were asked for, and the columns that they stand for, each once."""
    known = {name: (name,) for name in model.observed if name != "time"} | dict(model.system.populations)
    if population is None:
        population = kind_of(model.system).populations(model.system)
        if len(population) != 1:
            raise InputError(f"Name the population to follow, or several to sum: {', '.join(population)}.")
    names = [population] if isinstance(population, str) else population
    if not (isinstance(names, Sequence) and names and all(isinstance(name, str) for name in names)):
        raise InputError(f"population must be a name, or a list of names to sum; got {population!r}.")
    if unknown := [name for name in names if name not in known]:
        raise InputError(unknown_name("population", unknown[0], known))
    return list(dict.fromkeys(names)), tuple(dict.fromkeys(column for name in names for column in known[name]))


def _replicated(
    recipe: Recipe, start: EcologyModel, question: Question, replicates: int, workers: int | None, progress: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Return a row for each run, and their warnings. More replicates leave the earlier ones as they were."""
    bytes_of_rows = recipe.until * len(start.observed) * BYTES_PER_VALUE
    require_memory(bytes_of_rows, f"A run of {recipe.until:,} steps", "Use a smaller until.")
    require_memory(replicates * _BYTES_PER_REPLICATE, f"{replicates:,} replicates", "Use fewer.")
    seeds = np.random.default_rng(recipe.seed).integers(2**48, size=replicates).tolist()
    work = partial(fates_of, packed((recipe, question), recipe.source.user_code()))
    costs = recipe.until * step_seconds(start), bytes_of_rows + bytes_of_snapshot(start)
    fates: dict[int, list[Fate]] = {}
    said: dict[int, list[str]] = {}
    batches = in_batches(work, seeds, workers, *costs)
    with progress_bar("Runs", replicates, progress) as move_bar, closing(batches):  # Ctrl-C ends the workers at once
        for first, found in batches:
            fates[first], said[first] = found
            move_bar(len(fates[first]))
    rows = [fate for first in sorted(fates) for fate in fates[first]]
    runs = pd.DataFrame(rows, columns=list(Fate._fields)).astype({"time": int})
    runs = pd.concat([pd.DataFrame({"replicate": range(replicates), "seed": seeds}), runs], axis=1)
    return runs, list(dict.fromkeys(message for first in sorted(said) for message in said[first]))


def _limits(runs: pd.DataFrame, question: Question, start: EcologyModel) -> list[str]:
    """Say what the numbers do not."""
    times = {outcome: group.to_numpy() for outcome, group in runs.groupby("outcome")["time"]}
    notes, of_all = [], f"of {len(runs):,} runs"
    if at_once := np.count_nonzero(times.get("fell", np.ones(0)) == 0):
        notes.append(
            f"In {at_once:,} {of_all} the population is at or below the floor of {question.floor:g} at time 0. The "
            f"floor is in the units of the model's columns, in which it starts at {question.size_in(start):.6g} before "
            "any change. Lower the floor, raise initial, or sum more stages."
        )
    if "outgrew" in times:
        notes.append(
            f"In {len(times['outgrew']):,} {of_all} the population grew past what can be simulated, first after time "
            f"{times['outgrew'].min()}. They count as staying above the floor. If it could crash from there, give the "
            "model crowding, so that it stays countable."
        )
    if "stopped" in times:
        notes.append(
            f"In {len(times['stopped']):,} {of_all} the model set running to False above the floor, first at time "
            f"{times['stopped'].min()}. What would have become of them is unknown: risk and low count them as staying "
            "above it, and high as falling. For a narrower interval, let them run on."
        )
    return notes
