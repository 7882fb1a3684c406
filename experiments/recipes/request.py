"""What a command was asked: its model, its scenario and its own settings, from a call and perhaps a file."""

import contextlib
import dataclasses
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...earlier_releases.names import FIRST_OPTIONS, OPTIONS_THAT_ONCE_WON
from ...models.core.options import CODE_OPTIONS, add_scenario, whole_seed
from ...systems.errors import InputError, warn
from ...systems.parameters.fields import plain_numbers
from ..storage.points import read_points
from ..storage.records import StoredFile, stored_file
from .given_values import is_json
from .overriding import overridden
from .scenario import Scenario, map_entries, points_beside
from .source import Source

_OF_EVERY_COMMAND = ("model", "parameters", "defaults", "rules", "needs")
_ESSENTIAL = ("vary", "points", "replicates", "changes")  # to leave one out would be another experiment


@dataclasses.dataclass(frozen=True)
class Command:
    """A command that runs a model.

    Attributes:
        takes: The keys of a scenario that it uses, besides the model and its parameters.
        reason: Why it takes no others.
        engine: The only one that it runs on, if so.
    """

    name: str
    takes: tuple[str, ...]
    reason: str = ""
    engine: str | None = None


@dataclasses.dataclass(frozen=True)
class Request:
    """A command with all that it was told.

    Attributes:
        settings: The command's own, such as the `dwell` of `hysteresis`.
        given: The parameters that the call itself gave.
        file: The scenario or record that it named.
    """

    command: Command
    source: Source
    scenario: Scenario
    settings: Mapping[str, Any]
    given: Mapping[str, Any]
    file: StoredFile | None = None

    def require_not_fixed(self, varied: Collection[str], fixed: Mapping[str, Any]) -> None:
        """Refuse to vary a parameter that is `fixed` too. Warn if it is a layer, which `layers` gives."""
        for key in varied:
            if key in self.source.system_type.by_field_name(fixed):
                raise InputError(f"{key} is both varied and given, so it is both fixed and varied; give it once.")
            if key in map_entries(fixed, self.source):
                warn(f"{key} is varied, so what layers gives for it is not used.")

    def range_of(self, parameter: str | None, interval: Any) -> tuple[str, tuple[float, float]]:
        """Return the parameter that a measurement varies and its ends: as given, or else as its record has them."""
        parameter = self.settings.get("parameter") if parameter is None else parameter
        interval = self.settings.get("interval") if interval is None else interval
        if not isinstance(parameter, str) or interval is None:
            raise InputError('Name a parameter and its range, like "birth", (1, 3), or with --vary birth=1:3.')
        try:
            low, high = map(float, plain_numbers(list(interval)))
        except (TypeError, ValueError):
            low = high = math.nan
        if not -math.inf < low < high < math.inf:
            raise InputError(f"interval must be (low, high), finite and with low < high; got {interval!r}.")
        (key,) = self.source.system_type.by_field_name({parameter: 0})
        self.require_not_fixed([key], self.given)
        return key, (low, high)


def gather(
    command: Command, model: Any, system: Any, parameters: Mapping[str, Any], options: Mapping[str, Any]
) -> Request:
    """Return what a call asks for. What the caller gives overrides what a file says.

    Args:
        command: Who is asking.
        model: A model's name or class, a system, or a scenario file or record.
        system: The user's code, for a file that was made for it.
        parameters: The model's keywords.
        options: The command's arguments; None where one was not given.
    """
    file = stored_file(model)
    source, stored, stored_settings = _read(command, file, system) if file else _from_nothing(model, system)
    options, parameters = _settle_names(command, source, options, parameters)
    if file and (parameters or command.name != "run"):
        stored = _as_a_start(stored, source, file)
    source, parameters, seed = _code_apart(source, parameters, options.get("seed"))
    if lacking := set(stored.needs) - source.code.keys() - parameters.keys():
        raise InputError(f"{file} was made with {lacking.pop()}, which no file can hold. Give it again, in Python.")
    keys = {name: _key(name, value, source) for name, value in (options | seed).items() if name in command.takes}
    scenario = overridden(stored, source, parameters, keys, file)
    scenario = scenario.replace(
        until=scenario.until or source.model.setup_type.default_until,
        engine=command.engine or scenario.engine,
        defaults={} if parameters else scenario.defaults,
    )
    if "transient" in command.takes and (scenario.transient or 0) >= (scenario.until or 0):
        raise InputError(f"transient must be less than until, {scenario.until}; got {scenario.transient:g}.")
    settings = stored_settings | {name: value for name, value in options.items() if name not in command.takes}
    return Request(command, source, scenario, settings, parameters, file)


def _from_nothing(model: Any, system: Any) -> tuple[Source, Scenario, dict[str, Any]]:
    if system is not None:
        raise InputError("system gives the code for a scenario file or a run.json; here, give it as the model.")
    source = Source.of(model)
    return source, Scenario(model=source.name), {}


def _read(command: Command, file: StoredFile, system: Any) -> tuple[Source, Scenario, dict[str, Any]]:
    """Return a file's source, its scenario, and the command's own settings in it."""
    keys, settings = dict(file.keys), {}
    if file.is_measurement:
        if file.command != command.name:
            raise InputError(
                f"{file} is the record of a measurement by the command {file.command!r}, not of {command.name}. "
                "Give it to that command."
            )
        settings = {key: keys.pop(key) for key in file.keys if key not in (*_OF_EVERY_COMMAND, *command.takes)}
    scenario = Scenario.from_stored(keys, file)
    unused = [
        key for key in keys if key not in (*_OF_EVERY_COMMAND, *command.takes) and keys[key] not in (None, [], {})
    ]
    if refused := [key for key in unused if key in _ESSENTIAL]:
        raise InputError(f"{file} has {' and '.join(refused)}, but {command.reason}.")
    if unused := [key for key in unused if (key, keys[key]) not in (("engine", "auto"), ("engine", command.engine))]:
        warn(f"{command.name} does not use the {' and '.join(unused)} of {file}.")
    source = Source.named(scenario.model, system, file)
    if misplaced := scenario.parameters.keys() & {"engine", "rng"}:
        raise InputError(f"{file}: {misplaced.pop()} is not a parameter. Give engine and seed above [parameters].")
    return source, scenario.beside(file.path, source), settings


def _settle_names(
    command: Command, source: Source, options: Mapping[str, Any], parameters: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that were given and the model's keywords, which gain each option whose name is the user's."""
    ours, theirs, states = {}, dict(parameters), getattr(source.system_type, "states", ())
    for name, value in options.items():
        names_a_state = isinstance(value, str) and not isinstance(states, property) and value in states
        if value is not None and (source.owner(name) == "command" or name in FIRST_OPTIONS or names_a_state):
            ours[name] = value
        elif value is not None:
            theirs[name] = value
            if name in OPTIONS_THAT_ONCE_WON.get(command.name, {}).get(source.owner(name), ()):
                warn(
                    f"{source.name} has a keyword {name}, so it goes to the model, and {command.name} uses its default."
                )
    return ours, theirs


def _as_a_start(stored: Scenario, source: Source, file: StoredFile) -> Scenario:
    """A record that is not simply run again may have had other rules; that is only warned of."""
    with contextlib.suppress(InputError, TypeError):  # the caller's values may mend the stored ones, or add code
        if stored.rules is not None and source.rules_digest(source.define(stored.parameters).system) != stored.rules:
            warn(f"The rules of {source.name} have changed since {file} was written, so the results will differ.")
    return stored.replace(rules=None)


def _code_apart(
    source: Source, given: Mapping[str, Any], seed: object
) -> tuple[Source, dict[str, Any], dict[str, Any]]:
    """Take out of the keywords what a model takes but no record holds as one: its code, and its seed."""
    parameters = dict(given)
    seeds = [seed, parameters.pop("rng", None)]
    if source.owner("scenario") == "command":
        scenario, names = parameters.pop("scenario", None), [*source.fields, *source.own_keywords]
        seeds.append(add_scenario(scenario, parameters, names, has_own_code=False))
    if len(seeds := [one for one in seeds if one is not None]) > 1:
        raise InputError("Give the seed once: as seed, as rng or in the scenario.")
    code = {}
    for name, value in list(parameters.items()):
        is_own = source.owner(name) == "subclass"
        is_unstorable = is_own and (isinstance(value, np.ndarray) or not is_json(plain_numbers(value)))
        if is_unstorable or (name in CODE_OPTIONS and source.owner(name) == "command"):
            code[name] = parameters.pop(name)
    from_model = {"seed": whole_seed(seeds[0])} if seeds and seed is None else {}
    return dataclasses.replace(source, code=code), parameters, from_model


def _key(name: str, given: Any, source: Source) -> Any:
    """Return an argument as a scenario holds it."""
    if name == "points" and isinstance(given, str | Path):
        return points_beside(Path(given), source, Path(given).name)
    if name == "points":
        return read_points(given)
    return [given] if name == "methods" and isinstance(given, str) else given
