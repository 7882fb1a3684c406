"""What the command measures, with the options for `patterns` and the recipe that repeats it."""

import hashlib
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...models.core.base import EcologyModel
from ...models.lattice import OnLattice
from ...systems.errors import InputError, warn
from ..storage.checkpoints import load_checkpoint
from ..storage.measurements import read_measurement
from ..storage.scenario import gather, measurement_in
from ..workers.progress import progress_bar
from .results import whole_number
from .sites import sites_of_model

_KIND = "patterns"
_OPTIONS = ("value", "grain", "smallest")
_FILE_OPTIONS = (*_OPTIONS, "lattice", "boundary", "column")
_RUN = ("until", "seed", "engine")
_BAR_MOVES = 200


def finished_run(
    target: str, system: str | None, parameters: Mapping[str, Any], settings: Mapping[str, Any]
) -> tuple[EcologyModel, dict[str, Any], dict[str, Any]]:
    """Run a model, a scenario or a record. What is given wins over what a file says."""
    asked = {name: settings.get(name) for name in _RUN}
    source, run = gather(target, system, parameters, _KIND, **asked)
    if run.is_sweep or run.changes:
        raise InputError(
            f"{target} has a sweep or timed changes, which this command does not run. Give it a checkpoint or a map, "
            "or in Python pass model_reporters=pattern_reporters(STATE) to run or sweep."
        )
    if not issubclass(source.model, OnLattice):
        raise InputError(f"patterns needs a lattice, and {source.name} has none.")
    parameters = source.spelled_out(run.parameters)
    model = source.build(parameters, rng=run.seed, engine=run.engine)
    options = _options({**measurement_in(target, _KIND), **settings}, _OPTIONS, of_model=True)
    sites_of_model(model, options.get("value"))  # a mistake is told before the run
    until = run.until or model.setup.default_until
    stride = math.ceil(until / _BAR_MOVES)
    with progress_bar(source.name, until, True) as advance:
        for done in range(0, until, stride):
            model.run_for(steps := min(stride, until - done))
            advance(steps)
    record = {"model": source.name, "parameters": parameters, "engine": model.engine, "seed": model.seed}
    return model, options, record | {"until": until, "rules": source.rules_digest(model.system)} | options


def stored_state(
    path: Path, system: str | None, settings: Mapping[str, Any]
) -> tuple[EcologyModel | Path, dict[str, Any], dict[str, Any]]:
    """Return a checkpoint's model or a map's path, given either or the record of measuring one."""
    stored = read_measurement(path, _KIND) if path.suffix.lower() == ".json" else {}
    path = Path(str(stored.get("file", path)))
    if not path.is_file():
        raise InputError(f"Cannot read {path}: there is no such file.")
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    if stored.get("sha256", digest) != digest:
        warn(f"{path} has changed since it was measured.")
    is_checkpoint = path.suffix.lower() == ".npz"
    options = _options({**stored, **settings}, _FILE_OPTIONS, of_model=is_checkpoint)
    state = load_checkpoint(path, system=system) if is_checkpoint else path
    return state, options, {"file": str(path.resolve()), "sha256": digest} | options


def _options(recipe: Mapping[str, Any], names: tuple[str, ...], of_model: bool) -> dict[str, Any]:
    options = {name: recipe[name] for name in names if name in recipe}
    for name in options.keys() & {"grain", "smallest"}:
        whole_number(name, options[name])
    if of_model and isinstance(options.get("value"), str):
        options["value"] = [state.strip() for state in options["value"].split(",")]
    return options
