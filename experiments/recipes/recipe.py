"""A request that has been checked against its model: all that the later steps know of it."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ...earlier_releases.stored_files import rerun_warning
from ...models.changes import as_json, read_changes
from ...models.core.base import EcologyModel, call_of
from ...models.core.options import whole_seed
from ...models.core.resolving import takes_keyword
from ...models.kinds.change import Change
from ...systems.errors import InputError, warn
from .definition import Definition
from .request import Command, Request
from .source import Source


@dataclasses.dataclass(frozen=True, eq=False)
class Recipe:
    """The code, the system, the set-up with its maps read, the changes, the seed and the engine.

    Attributes:
        keywords: What the model's class is called with. Only `build` and `define` hand them on.
    """

    command: Command
    source: Source
    definition: Definition
    keywords: Mapping[str, Any]
    changes: tuple[Change, ...]
    seed: int
    engine: str
    until: int
    transient: float | None
    methods: tuple[str, ...] | None

    @classmethod
    def of(cls, request: Request, definition: Definition) -> "Recipe":
        """Return the recipe of a request, given what the model's class made of its keywords."""
        source, scenario = request.source, request.scenario
        if field := definition.drifting_field():
            message = f"A validator changes {field} each time that it is read, so it will be changed again"
            if request.command.name == "sweep":
                raise InputError(f"{message} in each run. Convert the value in events() instead.")
            warn(f"{message} in a rerun, a checkpoint or a change. Convert the value in events() instead.")
        reading = _reading_of_habitat(request, definition)
        changes = read_changes(scenario.changes, definition.system, definition.setup, reading)
        how = whole_seed(scenario.seed), scenario.engine, scenario.until or 0, scenario.transient, scenario.methods
        return cls(request.command, source, definition, definition.keywords(), changes, *how)

    def build(self, values: Mapping[str, Any] | None = None, seed: int | None = None) -> EcologyModel:
        """Return a new model, perhaps with other values of some parameters, or another seed."""
        keywords = {**self.keywords, **(values or {})}
        return self.source.build(keywords, rng=self.seed if seed is None else seed, engine=self.engine)

    def define(self, values: Mapping[str, Any]) -> Definition:
        """Return what the model is with other values of some parameters."""
        return self.source.define({**self.keywords, **values}, self.engine)

    def leaves_open(self, name: str) -> bool:
        """Tell whether a command may choose a field of the set-up, since neither the user nor their class has."""
        is_free = self.keywords.get(name) is None and self.definition.chosen(name) is None
        return is_free and self.source.owner(name) == "setup" and takes_keyword(self.source.model, name)

    def record(self, fixed: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return the keys of run.json that repeat it. A command that varies some parameters gives the `fixed` ones."""
        definition = self.definition
        defaults = definition.defaults() if fixed is None else {}
        how = {name: getattr(self, name) for name in ("engine", "seed", "until", "transient", "methods")}
        optional = {
            "changes": [as_json(change, definition.system) for change in self.changes],
            "needs": [name for name in self.source.code if "reporters" not in name and name != "tables"]
            + definition.unstored(),
            "defaults": list(defaults),
        }
        return {
            "model": self.source.name,
            "parameters": defaults | definition.stored() if fixed is None else dict(fixed),
            **{name: value for name, value in how.items() if name in self.command.takes},
            "rules": self.source.rules_digest(definition.system) if fixed is None else None,
            **{name: value for name, value in optional.items() if value},
        }


def _reading_of_habitat(request: Request, definition: Definition) -> dict[str, object]:
    """Return how the first habitat's values were read, which holds for the files of later ones."""
    reading = {}
    for name in ("habitable", "no_data"):
        value = definition.chosen(name)
        if value is None and request.source.owner(name) == "setup":
            value = request.scenario.parameters.get(name)
        reading[name] = value.get("habitat") if isinstance(value, Mapping) else value
    return reading


def prepare(request: Request, values: Mapping[str, Any] | None = None) -> tuple[Recipe, EcologyModel]:
    """Build the model of a request, with `values` for a parameter that will vary. Return its recipe too."""
    source, scenario, file = request.source, request.scenario, request.file
    keywords = {**scenario.parameters, **(values or {})}
    may_alter = True  # as in a direct call, this first model gets the very objects that were given
    model = source.build(keywords, may_alter, rng=scenario.seed, engine=scenario.engine)
    if call := call_of(model):  # later models get the code's arrays as they were
        source = dataclasses.replace(source, code={name: call.given[name] for name in source.code})
    definition = source.definition_of(model, keywords)
    if scenario.rules is not None and scenario.rules != source.rules_digest(definition.system):
        raise InputError(
            f"The rules of {source.name} are not those that {file} was made with, so it cannot be repeated."
        )
    if other := [name for name, value in scenario.defaults.items() if definition.parameters.get(name, value) != value]:
        warn(f"{source.name} now chooses another {other[0]} than when {file} was written, so the results will differ.")
    is_rerun = file and not file.is_measurement and model.engine == "fast"
    if file and is_rerun and (caution := rerun_warning(file, file.version, file.versions, source.kind.name)):
        warn(caution)
    seed = model.seed if scenario.seed is None else scenario.seed
    return dataclasses.replace(Recipe.of(request, definition), source=source, seed=seed, engine=model.engine), model
