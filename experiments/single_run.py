"""One run from its recipe to its four files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..systems.errors import InputError
from .comparing.comparison import Comparison, compare_quietly
from .comparing.prediction import chosen_methods
from .figures.animation import gif_bytes
from .storage.files import csv_bytes, json_bytes, png_bytes, require_free, write_files
from .storage.scenario import gather
from .workers.progress import run_with_bar

_FILES = ["series.csv", "comparison.csv", "comparison.png", "run.json"]
_GIF_FRAMES = 100


def run(
    model: Any,
    *,
    until: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    methods: Sequence[str] | None = None,
    transient: float | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    gif: bool = False,
    system: Any = None,
    progress: bool = True,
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
        out: A folder for series.csv, comparison.csv, comparison.png and run.json.
        overwrite: Replace an earlier run's files.
        gif: Also write animation.gif.
        system: Your own system or model class, when `model` is a file that was made for it.
        progress: Show a bar on a terminal.
        **parameters: The model's keywords.
    """
    settings = {"until": until, "seed": seed, "engine": engine, "methods": methods, "transient": transient}
    source, scenario = gather(model, system, parameters, **settings)
    if scenario.is_sweep:
        raise InputError(f"{model} describes a sweep, so give it to sweep and not to run.")
    if gif and out is None:
        raise InputError("gif needs out, the folder to write it to.")
    if out is not None:
        if (Path(out) / "runs").is_dir():
            raise InputError(f"{out} holds a sweep. Choose another folder.")
        require_free(Path(out), [*_FILES, "animation.gif"] if gif else _FILES, overwrite)
    source.resolve(scenario.parameters)  # so that `rng` or `engine` among them is an unknown parameter
    built = source.build(scenario.parameters, rng=scenario.seed, engine=scenario.engine)
    chosen_methods(built.system, scenario.methods)
    rules = source.rules_digest(built.system)
    if scenario.rules not in (None, rules):
        raise InputError(
            f"The rules of {source.name} are not those that {model} was made with, so it cannot be repeated."
        )
    files, steps = {}, scenario.until or 0
    if out is not None:
        record = scenario.replace(parameters=built.parameters, seed=built.seed, engine=built.engine, rules=rules)
        files["run.json"] = json_bytes(record.record())
    if gif:
        frames = min(_GIF_FRAMES, steps)
        files["animation.gif"] = gif_bytes(built, frames, steps // frames, progress=progress)
    run_with_bar(built, steps, progress)
    report = compare_quietly(built, scenario.methods, scenario.transient)
    if out is not None:
        # The data first: they are what took the time.
        write_files(
            Path(out), {"series.csv": csv_bytes(report.series), "comparison.csv": csv_bytes(report.table), **files}
        )
        write_files(Path(out), {"comparison.png": png_bytes(report.plot())})
    return report
