"""A sweep's grid of parameter values, and the seed of each of its runs."""

import functools
import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.core.costs import require_room_for_rows
from ...systems.errors import InputError
from ..comparing.prediction import chosen_methods
from ..storage.scenario import Scenario
from ..storage.sources import Source
from ..storage.timed_changes import checked_changes
from .labels import canonical, digest, labels_of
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
    scenario = scenario.replace(vary=source.system_type.by_field_name(scenario.vary))
    if twice := scenario.vary.keys() & scenario.parameters.keys():
        raise InputError(f"{twice.pop()} is both fixed and varied; give it once.")
    given = {name: _listed(name, values) for name, values in scenario.vary.items()}
    replicates = scenario.replicates or 1
    if (runs := math.prod(map(len, given.values())) * replicates) > _MOST_RUNS:
        raise InputError(
            f"The sweep has {runs:,} runs, and the limit is {_MOST_RUNS:,}. Use fewer values or replicates."
        )
    reading = Reading(source, scenario.parameters, {name: values[0] for name, values in given.items()})
    vary, labels = {}, {}
    for name, values in given.items():
        read = reading.values_of(name, values)
        vary[name] = _distinct(name, read)
        labels |= labels_of(name, values, read, scenario.labels)
    changes = checked_changes(scenario.changes, source.model, *source.resolve(reading.fixed | reading.first))
    scenario = scenario.replace(
        parameters=reading.fixed, vary=vary, labels=labels, replicates=replicates, changes=changes, rules=None
    )
    return scenario, list(_points(source, scenario, reading))


def _distinct(name: str, read: list[Any]) -> list[Any]:
    try:
        return list({canonical(value): value for value in read}.values())
    except TypeError:
        raise InputError(f"vary: the values of {name} must be numbers, text or lists of them, to be stored.") from None


def _cell(value: Any, labels: Mapping[str, str]) -> Any:
    return (labels.get(digest(value)) or json.dumps(value)) if isinstance(value, list | dict) else value


def _points(source: Source, scenario: Scenario, reading: Reading) -> Iterator[Point]:
    labelled = [[(value, _cell(value, scenario.labels)) for value in values] for values in scenario.vary.values()]
    for combination in itertools.product(*labelled):
        values = {name: value for name, (value, _) in zip(scenario.vary, combination, strict=True)}
        cells = {name: cell for name, (_, cell) in zip(scenario.vary, combination, strict=True)}
        system, setup = source.resolve({**scenario.parameters, **values})
        chosen_methods(system, scenario.methods)
        checked_changes(scenario.changes, source.model, system, setup)
        rows = (scenario.until or 0) / setup.collect_every
        require_room_for_rows(rows, 1 + len(system.columns))
        try:
            rules = source.rules_digest(system)
        except InputError:
            rules = None  # its runs will fail and say why, and the others go on
        if reading.keeps_files:
            rules = digest([rules, setup.as_json()])  # so that an edit to such a file is noticed
        yield Point(values, cells, rules, source.model.bytes_needed(system, setup) + rows * _TYPICAL_ROW)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not np.iterable(values) or not (values := list(values)):
        raise InputError(f"vary: {name} needs a list of one or more values; got {values!r}.")
    return values
