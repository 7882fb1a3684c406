"""A sweep's folder: its record, a lock, and one small JSON file for each finished run."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...models.core.resolving import own_constructors
from ...systems.errors import InputError
from ...systems.tables.text_files import read_text
from ..storage.files import PARTIAL, json_bytes, require_free, versions, whole_file, write_files
from ..storage.scenario import Scenario, read_scenario
from ..storage.sources import Source
from .labels import canonical, digest

_OUTCOME = ("engine", "extinct", "extinction_time", "settled")
_OUTPUTS = ["runs.csv", "summary.csv", "sweep.png", "failures.csv"]


class Store:
    """Finished pieces of work by name: on disk if there is a folder, else in memory."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._memory = folder, {}

    def get(self, name: str) -> dict[str, Any] | None:
        """Return a piece of work, or None if it is missing or damaged and must be done again."""
        if self._folder is None:
            return self._memory.get(name)
        try:
            piece = json.loads((self._folder / "runs" / f"{name}.json").read_bytes())
        except (FileNotFoundError, ValueError):
            return None
        if not isinstance(piece, dict) or not isinstance(piece.get("results"), dict):
            return None
        return _from_version_1(piece) if "quantities" in piece else piece

    def put(self, name: str, piece: dict[str, Any]) -> None:
        """Keep a piece of work at once."""
        if self._folder is None:
            self._memory[name] = piece
            return
        with whole_file(self._folder / "runs" / f"{name}.json") as file:
            file.write(json.dumps(piece, allow_nan=False).encode())


def _from_version_1(piece: dict[str, Any]) -> dict[str, Any] | None:
    """Sort a run's one flat row into its parts. Where a state had one of our names, that was lost: run it again."""
    results, names = dict(piece["results"]), piece["quantities"]
    if set(names) & {*_OUTCOME, *(f"{name}_se" for name in names)}:
        return None
    averages = {name: [results.pop(name), results.pop(f"{name}_se")] for name in names}
    outcome = {name: results.pop(name) for name in _OUTCOME}
    return piece | {"averages": averages, "outcome": outcome, "results": results, "versions": {"mesa-ecology": "0.1.0"}}


@contextmanager
def locked(folder: Path | None) -> Iterator[Scenario | None]:
    """Hold a folder against other processes, and yield the scenario that it has so far. A killed holder lets go."""
    if folder is None:
        yield None
        return
    record = folder / "run.json"
    require_free(folder, [], overwrite=False)
    if not record.exists() and (taken := [name for name in (*_OUTPUTS, "runs") if (folder / name).exists()]):
        raise InputError(f"{folder} has {taken[0]} but no run.json, so it is not this sweep's. Choose another folder.")
    if record.exists() and not read_scenario(record).is_sweep:
        raise InputError(f"{folder} holds a different experiment: a single run. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another process is running a sweep in {folder}. Wait for it, or choose another folder."
        ) from None
    try:
        yield read_scenario(record) if record.exists() else None
    finally:
        lock.release()


def require_same_experiment(folder: Path, source: Source, stored: Scenario, scenario: Scenario) -> None:
    """Refuse a scenario that is not the stored one, or that one with more values or replicates."""
    settings = ("model", "engine", "seed", "until", "transient", "changes")
    then, now = (
        _all_keywords(source, one) | {key: getattr(one, key) for key in settings} for one in (stored, scenario)
    )
    if then.get("georeference ") is None and "georeference" not in source.system_type.model_fields:
        then.pop("georeference ", None)  # version 1 did not record where a map lies
    differences = [
        f"{key.strip()} was {_brief(then.get(key))} and is now {_brief(now.get(key))}"
        for key in then | now
        if (key in then.keys() & now.keys() or key.strip() in source.further_keywords)
        and canonical(then.get(key)) != canonical(now.get(key))
    ]
    if stored.vary.keys() != scenario.vary.keys() or stored.table.keys() != scenario.table.keys():
        differences.append(f"it varies {', '.join(stored.varied) or 'nothing'}" + " by points" * bool(stored.table))
    else:
        kept = set(map(canonical, zip(*(scenario.table[name] for name in stored.table), strict=True)))
        for row in zip(*stored.table.values(), strict=True):
            if canonical(row) not in kept:
                differences.append(f"it also has the point {_brief(dict(zip(stored.table, row, strict=True)))}")
        for name, values in stored.vary.items():
            kept = set(map(canonical, scenario.vary[name]))
            lost = [stored.labels.get(digest(value), value) for value in values if canonical(value) not in kept]
            differences += [f"it also has {name} = {_brief(value)}" for value in lost]
    if (stored.replicates or 1) > (scenario.replicates or 1):
        differences.append(f"it has {stored.replicates} replicates")
    if differences:
        raise InputError(
            f"{folder} holds a different experiment: {differences[0]}. "
            "Only values and replicates may be added to a sweep; otherwise choose another folder."
        )


def _all_keywords(source: Source, scenario: Scenario) -> dict[str, Any]:
    """Return the fixed keywords with every default filled in. A space keeps them apart from a scenario's own keys."""
    first = {name: values[0] for name, values in scenario.varied.items() if "[" not in name}
    keywords = scenario.parameters
    try:
        if own_constructors(source.model):
            keywords = keywords | source.build(keywords | first, rng=0).parameters
        else:
            keywords = source.spelled_out(keywords | first)
    except InputError:
        pass  # it is for another model, which its name or its parameters will show
    if "threads" not in (*source.system_type.model_fields, *source.further_keywords):
        keywords = {name: value for name, value in keywords.items() if name != "threads"}  # no result depends on it
    return {f"{name} ": value for name, value in keywords.items() if name not in first}


def begin(folder: Path, scenario: Scenario) -> None:
    """Write the record, and clear away what a killed process left half written."""
    if (folder / "run.json").exists():
        stored = json.loads(read_text(folder / "run.json"))
        known = [*stored.get("earlier_versions", []), stored.get("versions", {})]
        scenario = scenario.replace(earlier_versions=[one for one in known if one and one != versions()])
    write_files(folder, {"run.json": json_bytes(scenario.record())})
    (folder / "runs").mkdir(exist_ok=True)
    for leftover in (*folder.glob(f".*{PARTIAL}"), *(folder / "runs").glob(f".*{PARTIAL}")):
        leftover.unlink()


def _brief(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."
