"""One run from its recipe to its files, and on again after it was stopped."""

import signal
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ..models.core.base import EcologyModel
from ..models.core.changing import step_seconds
from ..models.core.costs import LONG_WAIT, announce_wait, require_room_for_rows
from ..models.core.interrupts import Interruption, Terminated, between_steps
from ..models.core.state import first_keywords
from ..models.lattice import OnLattice
from ..systems.errors import InputError, warn
from ..systems.lattice.georeference import Georeference
from .comparing.comparison import Comparison, checked_budget, compare_quietly
from .comparing.prediction import chosen_methods
from .figures.animation import gif_bytes
from .figures.scenes import Scene, scene_of
from .map_runs import announce_maps, occupancy_for, with_maps
from .measuring.occupancy import Occupancy
from .run_folder import CHECKPOINT, RunFolder, has_own_checkpoint, require_room
from .storage.checkpoints import further_arrays, load_checkpoint
from .storage.map_files import writable_place
from .storage.scenario import Scenario, gather, is_first_record
from .storage.timed_changes import checked_changes, run_through
from .workers.progress import progress_bar

_GIF_FRAMES = 100
_STRETCH = 0.05  # seconds between looks at the progress and the signals
_TIME_TO_FINISH_A_STEP = 5  # seconds
_TIME_TO_JUDGE_THE_PACE = 2
_STEPS_WORTH_KEEPING = 10  # an earlier error is bad input, which should leave no trace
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
        model: A model's name or class, a `LatticeSystem`, or the path of a scenario file or of an earlier run.json.
        until: The length of the run; by default long enough to settle at the default parameters.
        seed: Drawn and recorded if not given.
        engine: As for a model.
        methods: As for `compare`.
        transient: As for `compare`.
        changes: Changes to make on the way, such as `[{"time": 100, "prey_birth": 0.1}]`.
        out: A folder for series.csv, comparison.csv, comparison.png and run.json; on a map, also for last_state and
            occupancy, as .tif or .npy. If the run is stopped, it keeps what `resume` needs.
        overwrite: Replace an earlier run's files.
        gif: Also write animation.gif.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        time_budget: As for `compare`.
        **parameters: The model's keywords, reporters and those of your own subclass included.
    """
    settings = {"until": until, "seed": seed, "engine": engine, "methods": methods, "transient": transient}
    source, scenario = gather(model, system, parameters, changes=changes, **settings)
    if time_budget is not None and "time_budget" in (*source.fields, *source.further_keywords):  # the user's own
        parameters, time_budget = {**parameters, "time_budget": time_budget}, None
        source, scenario = gather(model, system, parameters, changes=changes, **settings)
    seconds = checked_budget(time_budget)
    if scenario.is_sweep:
        raise InputError(f"{model} describes a sweep, so give it to sweep and not to run.")
    if gif and out is None:
        raise InputError("gif needs out, the folder to write it to.")
    if out is not None:
        require_room(Path(out), gif, overwrite)
    source.resolve(scenario.parameters)
    built = source.build(scenario.parameters, rng=scenario.seed, engine=scenario.engine)
    chosen_methods(built.system, scenario.methods)
    rules = source.rules_digest(built.system)
    if scenario.rules not in (None, rules):
        raise InputError(
            f"The rules of {source.name} are not those that {model} was made with, so it cannot be repeated."
        )
    if scenario.defaults and (other := _other_defaults(built, scenario.defaults)):
        warn(f"{source.name} now chooses another {other[0]} than when {model} was written, so the results will differ.")
    habitable = scenario.parameters.get("habitable")
    changes = checked_changes(scenario.changes, source.model, built.system, built.setup, habitable)
    scenario = scenario.replace(changes=changes)
    if isinstance(built, OnLattice) and built.engine == "fast" and is_first_record(model):
        warn(f"{model} is from release 0.1, whose fast lattices drew other numbers. It gives a new run.")
    announce_maps(built, scenario.parameters)
    folder = None
    if out is not None:
        stored, place = source.spelled_out(scenario.parameters), _place_of(built)
        defaults = {name: one for name, one in first_keywords(built)[0].items() if name not in stored}
        folder = RunFolder(
            Path(out),
            scenario.replace(parameters=stored, defaults=defaults, seed=built.seed, engine=built.engine, rules=rules),
            place=place,
        )
    rebuild = partial(source.build, scenario.parameters, rng=built.seed, engine=built.engine)
    return _carry_out(built, scenario, folder, occupancy_for(built, scenario), rebuild, gif, progress, seconds)


def resume(
    folder: str | Path, *, system: Any = None, progress: bool = True, time_budget: float | None = None, **code: Any
) -> Comparison:
    """Go on with a run that was stopped, to the same results as if it had not been.

    Args:
        folder: The run's `out`.
        system: Your own system or model class, if it was one.
        progress: Show a bar on a terminal.
        time_budget: As for `compare`.
        **code: The `agent_classes` and reporters that the run had.
    """
    folder, seconds = Path(folder), checked_budget(time_budget)
    source, scenario = gather(folder / "run.json", system, code)
    if scenario.is_sweep:
        raise InputError(f"{folder} holds a sweep. To go on with it, use: sweep {folder / 'run.json'} --out {folder}")
    if has_own_checkpoint(folder):
        model = load_checkpoint(folder / CHECKPOINT, system=system, **code)
        if model.seed != scenario.seed:
            raise InputError(f"{folder / CHECKPOINT} is not from the run that run.json describes: its seed differs.")
        if occupancy := occupancy_for(model, scenario):
            occupancy.restore(further_arrays(folder / CHECKPOINT, "occupancy."))
        kept = RunFolder(folder, scenario, resumed=True, place=_place_of(model))
        rebuild = partial(source.build, scenario.parameters, rng=model.seed, engine=model.engine)
        return _carry_out(model, scenario, kept, occupancy, rebuild, False, progress, seconds)
    if (folder / "comparison.png").exists():
        raise InputError(f"The run in {folder} has finished, so there is nothing to resume.")
    if "time_budget" not in (*source.fields, *source.further_keywords):
        code["time_budget"] = seconds
    return run(folder / "run.json", out=folder, overwrite=True, system=system, progress=progress, **code)


def _other_defaults(model: EcologyModel, stored: Mapping[str, Any]) -> list[str]:
    return [name for name, value in first_keywords(model)[0].items() if stored.get(name, value) != value]


def _place_of(model: EcologyModel) -> Georeference | None:
    return writable_place(model.setup.georeference, len(model.shape)) if isinstance(model, OnLattice) else None


def _carry_out(
    model: EcologyModel,
    scenario: Scenario,
    folder: RunFolder | None,
    occupancy: Occupancy | None,
    rebuild: Callable[[], EcologyModel],
    gif: bool,
    progress: bool,
    time_budget: float,
) -> Comparison:
    until, at_rest = scenario.until or 0, False
    require_room_for_rows(until / model.setup.collect_every, len(model.observed))
    if late := [change["time"] for change in scenario.changes if change["time"] >= until]:
        warn(f"The run ends at t = {until}, so the change at t = {late[0]} is not made.")
    if folder is not None:
        folder.occupancy = occupancy
    try:
        with between_steps(_STOPS) as interruption:
            scenes = _simulate(model, scenario, folder, occupancy, interruption, gif, progress)
            at_rest = True
        with between_steps(_STOPS) as interruption:
            interruption.patience = 0
            report = compare_quietly(model, scenario.methods, scenario.transient, time_budget)
            report = with_maps(report, model, scenario, occupancy, rebuild)
            if folder is not None:
                folder.finish(report, {"animation.gif": gif_bytes(scenes)} if gif else {})
    except BaseException as stop:
        is_signal = isinstance(stop, KeyboardInterrupt | Terminated)
        has_data = model.observed["time"] >= _STEPS_WORTH_KEEPING and not isinstance(stop, OSError)
        if folder is not None and (is_signal or has_data):
            folder.keep(model, at_rest)
            stop.add_note(f"The data to t = {model.observed['time']:g} and the seed are in {folder.path}.")
        raise
    return report


def _simulate(
    model: EcologyModel,
    scenario: Scenario,
    folder: RunFolder | None,
    occupancy: Occupancy | None,
    interruption: Interruption,
    gif: bool,
    progress: bool,
) -> list[tuple[float, Scene]]:
    """Run in short stretches until the end or a signal, and return the frames of an animation."""
    until, first, started = scenario.until or 0, model.steps, time.monotonic()
    between_frames = until // min(_GIF_FRAMES, until) if gif else until
    scenes = [(model.time, scene_of(model))] if gif else []
    announced = announce_wait("This run will take roughly", step_seconds(model) * (until - first), 10 * LONG_WAIT)
    stretch, paces = 1, deque([0.0], maxlen=3)  # the quickest of three, as a stretch may have waited for the compiler
    if folder is not None:
        interruption.patience = _TIME_TO_FINISH_A_STEP
        interruption.notice = "Saving the run. Another Ctrl-C stops it at once."
    with progress_bar("Simulating", until - first, progress) as advance:
        while model.steps < until and model.running and not interruption.signal:
            before = time.monotonic()
            steps = min(stretch, until - model.steps, between_frames - model.steps % between_frames)
            if occupancy is None:
                run_through(model, model.steps + steps, scenario.changes)
            else:
                occupancy.run_through(model.steps + steps)
            advance(steps)
            now = time.monotonic()
            stretch = 2 * steps if now - before < _STRETCH else max(1, steps // 2)
            if gif and not model.steps % between_frames and len(scenes) <= _GIF_FRAMES:
                scenes.append((model.time, scene_of(model)))
            paces.append((now - before) / steps)
            if not announced and now - started > _TIME_TO_JUDGE_THE_PACE:
                announced = announce_wait("This run will take about", min(paces) * (until - model.steps))
            if folder is not None and not interruption.signal:
                folder.save_if_due(model)
    return scenes
