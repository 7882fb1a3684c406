"""A sweep's grid or table of parameter values, and the seed of each of its runs."""

import functools
import hashlib
import itertools
import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.core.costs import require_room_for_rows
from ...systems.errors import InputError
from ..comparing.prediction import chosen_methods
from ..storage.scenario import Scenario
from ..storage.sources import Source
from ..storage.timed_changes import checked_changes, systems_after
from .labels import canonical, digest, is_file, labels_of
from .reading import Reading

_MOST_RUNS = 10_000_000
_TYPICAL_ROW = 700  # bytes


@dataclass(frozen=True)
class Point:
    """One combination of the varied values.

    Attributes:
        values: As JSON holds them.
        cells: As tables show them: a map by its label, and a list as JSON text.
        rules: The fingerprint of a user's rules there.
    """

    values: dict[str, Any]
    cells: dict[str, Any]
    rules: str | None
    bytes_needed: float

    @functools.cached_property
    def key(self) -> str:
        """A name that depends on the values alone: not on their order, nor on 1 being written 1.0."""
        return digest(self.values)

    def seed(self, sweep_seed: int, replicate: int) -> int:
        """Return the seed of one run. It has 15 digits at most, which spreadsheets keep."""
        return int.from_bytes(hashlib.sha256(f"{sweep_seed} {self.key} {replicate}".encode()).digest()[:6], "big")


def plan(source: Source, scenario: Scenario) -> tuple[Scenario, list[Point]]:
    """Check every combination of values. Return the scenario with every parameter spelled out, and its points."""
    for name in source.code.keys() & {"agent_reporters", "agenttype_reporters", "tables"}:
        raise InputError(f"A sweep keeps one row for each run, so it has no place for {name}. Use model_reporters.")
    table, grid = (source.system_type.by_field_name(part) for part in (scenario.table, scenario.vary))
    if twice := (table.keys() | grid.keys()) & scenario.parameters.keys():
        raise InputError(f"{twice.pop()} is both fixed and varied; give it once.")
    if twice := table.keys() & grid.keys():
        raise InputError(f"{twice.pop()} is in both points and vary; give it once.")
    if len(lengths := set(map(len, table.values())) or {1}) > 1 or 0 in lengths:
        raise InputError("points: every column needs the same number of values, at least one.")
    grid, replicates = {name: _listed(name, values) for name, values in grid.items()}, scenario.replicates or 1
    if (runs := lengths.pop() * math.prod(map(len, grid.values())) * replicates) > _MOST_RUNS:
        raise InputError(
            f"The sweep has {runs:,} runs, and the limit is {_MOST_RUNS:,}. Use fewer values or replicates."
        )
    reading = Reading(source, scenario.parameters, {name: values[0] for name, values in (table | grid).items()})
    read = reading.columns_of(table) | {name: reading.values_of(name, values) for name, values in grid.items()}
    reading.leave_derived_fields(scenario.parameters, read)
    labels = {}
    for name, values in (table | grid).items():
        labels |= labels_of(name, values, read[name], scenario.labels)
    if reading.keeps_files:
        _require_no_later_maps(scenario.changes, table.keys() | grid.keys())
    first, habitable = source.resolve(reading.fixed | reading.first), scenario.parameters.get("habitable")
    scenario = scenario.replace(
        parameters=reading.fixed,
        points={name: read[name] for name in table},
        vary={name: _distinct(name, read[name]) for name in grid},
        labels=labels,
        replicates=replicates,
        changes=checked_changes(scenario.changes, source.model, *first, habitable),
        rules=None,
    )
    return scenario, list(_points(source, scenario, reading))


def _require_no_later_maps(changes: Sequence[Mapping[str, Any]], varied: Collection[str]) -> None:
    """A sweep's changes are read once, so they cannot follow a way of reading that varies."""
    for change in changes:
        layers = change.get("layers")
        maps = [change.get("habitat"), change.get("states"), *(layers.values() if isinstance(layers, Mapping) else ())]
        by_coarsen = "coarsen" in varied and not all(isinstance(one, int | float | None) for one in maps)
        if by_coarsen or ("habitable" in varied and is_file(change.get("habitat")) and "habitable" not in change):
            name = "coarsen" if by_coarsen else "habitable"
            raise InputError(f"changes: their maps are read once, so {name} cannot vary. Run a sweep for each value.")


def _distinct(name: str, read: list[Any]) -> list[Any]:
    try:
        return list({canonical(value): value for value in read}.values())
    except TypeError:
        raise InputError(f"vary: the values of {name} must be numbers, text or lists of them, to be stored.") from None


def _cell(value: Any, labels: Mapping[str, str]) -> Any:
    return (labels.get(digest(value)) or json.dumps(value)) if isinstance(value, list | dict) else value


def _points(source: Source, scenario: Scenario, reading: Reading) -> Iterator[Point]:
    def labelled(values: list[Any]) -> list[tuple[Any, Any]]:
        return [(value, _cell(value, scenario.labels)) for value in values]

    rows = list(zip(*map(labelled, scenario.table.values()), strict=True)) or [()]
    for row, *on_grid in itertools.product(rows, *map(labelled, scenario.vary.values())):
        combination = dict(zip(scenario.varied, (*row, *on_grid), strict=True))
        values = {name: value for name, (value, _) in combination.items()}
        cells = {name: cell for name, (_, cell) in combination.items()}
        system, setup = source.resolve({**scenario.parameters, **values})
        chosen_methods(system, scenario.methods)
        checked_changes(scenario.changes, source.model, system, setup)
        collected = (scenario.until or 0) / setup.collect_every
        require_room_for_rows(collected, 1 + len(system.columns))
        try:
            rules = source.rules_digest(system)
            if rules and (later := [source.rules_digest(one) for one in systems_after(scenario.changes, system)]):
                rules = digest([rules, *later])  # a change may switch on a rule that was idle
        except InputError:
            rules = None  # its runs will fail and say why, and the others go on
        if reading.keeps_files:
            rules = digest([rules, setup.as_json()])  # so that an edit to such a file is noticed
        yield Point(values, cells, rules, source.model.bytes_needed(system, setup) + collected * _TYPICAL_ROW)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not np.iterable(values) or not (values := list(values)):
        raise InputError(f"vary: {name} needs a list of one or more values; got {values!r}.")
    return values
