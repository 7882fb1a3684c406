"""A sweep's grid of parameter values, and the seed of each of its runs."""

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

_MOST_RUNS = 10_000_000
_TYPICAL_ROW = 700  # bytes


@dataclass(frozen=True)
class Point:
    """One combination of the varied values, as JSON holds them, with the fingerprint of a user's rules there."""

    values: dict[str, Any]
    rules: str | None
    bytes_needed: float

    @property
    def key(self) -> str:
        """A name that depends on the values alone: not on their order, nor on 1 being written 1.0."""
        return hashlib.sha256(canonical(self.values).encode()).hexdigest()[:20]

    def seed(self, sweep_seed: int, replicate: int) -> int:
        """Return the seed of one run. It has 15 digits at most, which spreadsheets keep."""
        return int.from_bytes(hashlib.sha256(f"{sweep_seed} {self.key} {replicate}".encode()).digest()[:6], "big")


def canonical(value: Any) -> str:
    """Return JSON in which equal values are equal text."""
    return json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)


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
    first = {name: values[0] for name, values in given.items()}

    vary = {name: _distinct(source, scenario.parameters | first, name, values) for name, values in given.items()}
    whole = {name: value for name, value in first.items() if "[" not in name}
    fixed = {name: value for name, value in source.spelled_out(scenario.parameters | whole).items() if name not in vary}
    maps = {name.partition("[")[0] for name in vary} & ({"layers"} - source.system_type.model_fields.keys())
    if (maps or vary.keys() & {"habitat", "initial"}) and "size" not in scenario.parameters:
        fixed.pop("size", None)  # each map sets its own
    changes = checked_changes(scenario.changes, source.model, *source.resolve(scenario.parameters | first))
    scenario = scenario.replace(parameters=fixed, vary=vary, replicates=replicates, changes=changes, rules=None)
    return scenario, list(_points(source, scenario))


def _distinct(source: Source, others: Mapping[str, Any], name: str, values: list[Any]) -> list[Any]:
    """Return a parameter's values as JSON holds them, each once."""
    read = [_entry(source.spelled_out({**others, name: value}), name) for value in values]
    try:
        return list({canonical(value): value for value in read}.values())
    except TypeError:
        raise InputError(f"vary: the values of {name} must be numbers, text or lists of them, to be stored.") from None


def _points(source: Source, scenario: Scenario) -> Iterator[Point]:
    for combination in itertools.product(*scenario.vary.values()):
        values = dict(zip(scenario.vary, combination, strict=True))
        system, setup = source.resolve({**scenario.parameters, **values})
        chosen_methods(system, scenario.methods)
        checked_changes(scenario.changes, source.model, system, setup)
        rows = (scenario.until or 0) / setup.collect_every
        require_room_for_rows(rows, 1 + len(system.columns))
        try:
            rules = source.rules_digest(system)
        except InputError:
            rules = None  # its runs will fail and say why, and the others go on
        yield Point(values, rules, source.model.bytes_needed(system, setup) + rows * _TYPICAL_ROW)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | Mapping) or not np.iterable(values) or not (values := list(values)):
        raise InputError(f"vary: {name} needs a list of one or more values; got {values!r}.")
    return values


def _entry(parameters: Mapping[str, Any], name: str) -> Any:
    """Return a parameter, or one entry of it such as "death[0]"."""
    value: Any = parameters
    for part in name.replace("]", "").split("["):
        value = value[int(part) if isinstance(value, list) else part]
    return value
