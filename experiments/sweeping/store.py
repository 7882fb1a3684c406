"""A sweep's folder: its record, and one small JSON file for each finished run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...earlier_releases.stored_files import unrecorded_in_sweep, upgraded_sweep_run
from ...systems.errors import InputError
from ...systems.parameters.keys import Key
from ..recipes.scenario import Scenario
from ..recipes.source import Source
from ..storage.files import remove_half_written, versions, whole_file
from ..storage.folder import OutputFolder
from ..storage.records import read_file
from .labels import canonical, digest

OUTPUTS = ("runs.csv", "summary.csv", "sweep.png", "failures.csv")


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
        return upgraded_sweep_run(piece)

    def put(self, name: str, piece: dict[str, Any]) -> None:
        """Keep a piece of work at once."""
        if self._folder is None:
            self._memory[name] = piece
            return
        with whole_file(self._folder / "runs" / f"{name}.json") as file:
            file.write(json.dumps(piece).encode())


def earlier_sweep(folder: OutputFolder | None) -> Scenario | None:
    """Return the sweep that a folder holds so far. Results that have no record of a sweep are someone else's."""
    if folder is None:
        return None
    if folder.earlier:
        return Scenario.from_stored(folder.earlier.keys, folder.earlier)
    if (folder.path / "run.json").exists():
        read_file(folder.path / "run.json")  # which says what is wrong with it
    if taken := [name for name in (*OUTPUTS, "runs") if (folder.path / name).exists()]:
        raise InputError(
            f"{folder.path} has {taken[0]} but no run.json, so it is not this sweep's. Choose another folder."
        )
    return None


def require_same_experiment(folder: Path, source: Source, stored: Scenario, scenario: Scenario) -> None:
    """Refuse a scenario that is not the stored one, or that one with more values or replicates."""
    then, now = _fixed_keywords(source, stored), _fixed_keywords(source, scenario)
    unimportant = {"threads", *unrecorded_in_sweep(then)}  # no result depends on the threads
    pairs = [
        (key, then.get(key), now.get(key))
        for key in then | now
        if (key in then.keys() & now.keys() or source.owner(key) == "subclass")
        and not (key in unimportant and source.owner(key) == "setup")
    ]
    settings = ("model", "engine", "seed", "until", "transient", "changes")
    pairs += [(key, getattr(stored, key), getattr(scenario, key)) for key in settings]
    differences = [
        f"{key} was {_brief(before)} and is now {_brief(after)}"
        for key, before, after in pairs
        if canonical(before) != canonical(after)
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


def _fixed_keywords(source: Source, scenario: Scenario) -> dict[str, Any]:
    """Return the keywords that do not vary, with every default filled in. Entries of a whole that varies count too."""
    varied = {key: values for key, values in scenario.varied.items() if not Key.parse(key).path}
    keywords = {key: value for key, value in scenario.parameters.items() if source.owner(key) == "subclass"}
    for place in (0, -1):
        try:
            sample = {key: values[place] for key, values in varied.items()}
            keywords |= source.define(scenario.parameters | sample, scenario.engine).parameters
            break
        except Exception:  # the user's class fails there; or it is for another model, which its name will show
            keywords = dict(scenario.parameters)
    for key in varied:
        keywords[f"the fixed entries of {key}"] = {
            other: value for other, value in scenario.parameters.items() if Key.parse(other).name == key
        }
    return {key: value for key, value in keywords.items() if key not in varied}


def begin(folder: OutputFolder, record: Mapping[str, Any]) -> None:
    """Write the record, and clear away what a killed process left half written."""
    known = [*folder.earlier.keys.get("earlier_versions", []), folder.earlier.versions] if folder.earlier else []
    earlier = [one for one in known if one and one != versions()]
    folder.begin({**record, "earlier_versions": earlier} if earlier else record, keep=True)
    (folder.path / "runs").mkdir(exist_ok=True)
    remove_half_written(folder.path / "runs")


def _brief(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."
