"""One run from its recipe to its files, and on again after it was stopped."""

import signal
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..models.core.base import EcologyModel
from ..models.core.costs import require_room_for_rows
from ..models.core.interrupts import between_steps
from ..systems.errors import InputError, warn
from .comparing.comparison import Comparison, checked_budget, compare_quietly
from .comparing.prediction import chosen_methods
from .figures.animation import Frames
from .map_runs import announce_maps, occupancy_for, with_maps
from .recipes.recipe import Recipe, prepare
from .recipes.request import Command, gather
from .run_files import ANIMATION, CHECKPOINT, RESULTS, RunFiles
from .simulation.checkpoints import load_checkpoint
from .simulation.loop import advance
from .simulation.observers import progress_of
from .storage.folder import output_folder
from .storage.records import read_file

RUN = Command(
    "run",
    ("until", "seed", "engine", "methods", "transient", "changes"),
    "run makes one run. It describes a sweep, so give it to sweep",
)
_GIF_FRAMES = 100
_STOPS = (signal.SIGINT, signal.SIGTERM)


def run(
    model: Any,
    *,
    until: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    methods: Sequence[str] | None = None,
    transient: float | None = None,
    changes: Sequence[Mapping[str, Any]] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    gif: bool = False,
    system: Any = None,
    progress: bool = True,
    time_budget: float | None = None,
    **parameters: Any,
) -> Comparison:
    """Build a model, run it, and compare it with its approximations.

    Args:
        model: A model's name or class, a stated system, or the path of a scenario file or of an earlier run.json.
        until: The length of the run; by default long enough to settle at the default parameters.
        seed: Makes the run repeatable. It is drawn and recorded if not given.
        engine: "agents", "fast", or by default "auto", which takes agents for small runs.
        methods: The approximations to compare; by default all that the system has.
        transient: The time to drop before averaging; by default the first quarter.
        changes: Changes to make on the way, such as `[{"time": 100, "prey_birth": 0.1}]`.
        out: A folder for series.csv, comparison.csv, comparison.png and run.json; on a map, also for last_state and
            occupancy, as .tif or .npy; among patches, for patches.csv. If the run is stopped, it keeps what `resume`
            needs.
        overwrite: Replace an earlier run's files.
        gif: Also write animation.gif.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        time_budget: The seconds of processor time that each method may take; 60 by default.
        **parameters: The model's keywords, reporters and those of your own subclass included.

    Returns:
        A `Comparison`, with the run's `series` and a `table` of how far each equation is off.

    Example:
        >>> report = run("contact", birth=4, until=200, seed=1, methods=["pair"])
        >>> report.table["method"].tolist()
        ['pair']
    """
    options = {"until": until, "seed": seed, "engine": engine, "methods": methods, "transient": transient}
    request = gather(RUN, model, system, parameters, options | {"changes": changes, "time_budget": time_budget})
    budget = checked_budget(request.settings.get("time_budget"))
    if gif and out is None:
        raise InputError("gif needs out, the folder to write it to.")
    with output_folder(out, "run", RESULTS, overwrite, also=[ANIMATION] if gif else []) as folder:
        recipe, built = prepare(request)
        announce_maps(built, request)
        count = min(_GIF_FRAMES, recipe.until)
        frames = Frames(built, count, recipe.until // count) if gif else None
        return _carry_out(recipe, built, RunFiles(folder, recipe), frames, progress, budget)


def resume(
    folder: str | Path, *, system: Any = None, progress: bool = True, time_budget: float | None = None, **code: Any
) -> Comparison:
    """Go on with a run that was stopped, to the same results as if it had not been.

    Args:
        folder: The run's `out`.
        system: Your own system or model class, if it was one.
        progress: Show a bar on a terminal.
        time_budget: The seconds of processor time that each method may take; 60 by default.
        **code: The `agent_classes` and reporters that the run had.

    Returns:
        The `Comparison` that `run` would have returned.
    """
    record, budget = read_file(Path(folder, "run.json")), checked_budget(time_budget)
    if record.command == "sweep":
        raise InputError(f"{folder} holds a sweep. To go on with it, use: sweep {record} --out {folder}")
    request = gather(RUN, record, system, code, {})
    with output_folder(folder, "run", RESULTS, overwrite=True) as held:
        assert held is not None
        if is_saved := held.has(CHECKPOINT):
            model = load_checkpoint(held.path / CHECKPOINT, system=system, **code)
            if model.seed != request.scenario.seed:
                raise InputError(
                    f"{held.path / CHECKPOINT} is not from the run that run.json describes: its seed differs."
                )
            recipe = Recipe.of(request, request.source.definition_of(model, request.scenario.parameters))
        elif held.has("comparison.png"):
            raise InputError(f"The run in {folder} has finished, so there is nothing to resume.")
        else:
            recipe, model = prepare(request)
        return _carry_out(recipe, model, RunFiles(held, recipe, is_saved), None, progress, budget)


def _carry_out(
    recipe: Recipe, model: EcologyModel, files: RunFiles, frames: Frames | None, progress: bool, time_budget: float
) -> Comparison:
    """Advance the model, compare it with its equations, and write the results; or keep what there is."""
    chosen_methods(model.system, recipe.methods)
    require_room_for_rows(recipe.until / model.setup.collect_every, len(model.observed))
    if late := [change.time for change in recipe.changes if change.time >= recipe.until]:
        warn(f"The run ends at t = {recipe.until}, so the change at t = {late[0]} is not made.")
    occupancy = occupancy_for(model, recipe)
    with files.keeping(model, occupancy):
        with between_steps(_STOPS) as interruption, progress_of(model, recipe.until, progress) as bar:
            observers = [bar, occupancy, frames, files.saving_until(interruption)]
            advance(model, recipe.until, recipe.changes, list(filter(None, observers)))
            files.is_at_rest = True
        with between_steps(_STOPS) as interruption:
            interruption.patience = 0
            report = compare_quietly(model, recipe.methods, recipe.transient, time_budget)
            report = with_maps(report, model, recipe, occupancy)
            files.finish(report, frames)
    return report
