"""The whole recipe of a run or a sweep, as given in Python, in a TOML file or in an earlier run.json."""

import contextlib
import dataclasses
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from ...models.core.options import CODE_OPTIONS, take_scenario, whole_seed
from ...systems.errors import InputError, unknown_name, warn
from ...systems.lattice.layers import Layer
from ...systems.parameters.fields import Count, Parameters, Rate, plain_numbers
from ...systems.tables.sheets import TABLE_SUFFIXES
from ...systems.tables.text_files import read_text
from .files import read_stamped, stamp
from .measurements import command_of, read_measurement
from .points import read_points
from .sources import Source, own_name

RECORD = "mesa-ecology run"
RECORD_VERSION = 2
_NEWER_KEYWORDS = ("changes", "points")  # a field of the user's that has such a name wins
_STAMP_KEYS = ("format", "format_version", "versions", "files")
_MEASUREMENT_KEYS = ("model", "parameters", "engine", "seed", "until", "methods", "rules", "needs")


class Scenario(Parameters):
    """What to run. docs/formats.md describes each key."""

    model: str
    parameters: dict[str, Any] = Field(default_factory=dict)
    defaults: dict[str, Any] = Field(default_factory=dict)  # what a subclass chose itself, and is not given again
    engine: Literal["auto", "agents", "fast"] = "auto"
    seed: Annotated[int, Field(ge=0)] | None = None
    until: Count | None = None
    transient: Rate | None = None
    methods: tuple[str, ...] | None = None
    vary: dict[str, Any] = Field(default_factory=dict)
    points: dict[str, list[Any]] | str = Field(default_factory=dict)
    labels: dict[str, str] = Field(default_factory=dict)
    replicates: Count | None = None
    changes: tuple[dict[str, Any], ...] = ()
    rules: str | None = None
    needs: tuple[str, ...] = ()
    earlier_versions: tuple[dict[str, str], ...] = ()

    @property
    def is_sweep(self) -> bool:
        """Whether it asks for more than one run."""
        return bool(self.vary or self.points) or self.replicates is not None

    @property
    def table(self) -> dict[str, list[Any]]:
        """The columns of `points`, once a file that it names has been read."""
        return {} if isinstance(self.points, str) else self.points

    @property
    def varied(self) -> dict[str, list[Any]]:
        """The values of each parameter that varies: the table's, and then the grid's."""
        return self.table | self.vary

    def record(self) -> dict[str, Any]:
        """Return the contents of run.json. The parameters must be as JSON holds them."""
        unused = {
            name for name in ("points", "labels", "changes", "needs", "earlier_versions") if not getattr(self, name)
        }
        unused |= set() if self.is_sweep else {"vary", "replicates"}
        keys = self.model_dump(mode="json", exclude=unused)
        if defaults := keys.pop("defaults"):
            keys |= {"parameters": defaults | keys["parameters"], "defaults": list(defaults)}
        return stamp(RECORD, RECORD_VERSION) | keys


def is_scenario_file(what: Any) -> bool:
    """Tell whether `what` names a scenario file or a record."""
    return isinstance(what, Path) or (isinstance(what, str) and Path(what).suffix.lower() in (".toml", ".json"))


def is_first_record(what: Any) -> bool:
    """Tell whether `what` names a run.json of version 1, which has been read without error."""
    is_record = is_scenario_file(what) and Path(what).suffix.lower() == ".json"
    return is_record and read_stamped(read_text(Path(what)), RECORD, RECORD_VERSION, Path(what))["format_version"] == 1


def measurement_in(what: Any, command: str) -> dict[str, Any]:
    """Return the recipe in a command's own record; nothing if `what` is a model, a scenario or a run's record."""
    return read_measurement(Path(what), command) if is_scenario_file(what) and command_of(Path(what)) else {}


def read_scenario(path: Path, command: str | None = None) -> Scenario:
    """Read a TOML scenario or a run.json. A `command` that measures can also read the model in its own record."""
    text, writer = read_text(path), command_of(path)
    if writer and command:
        keys = {key: value for key, value in read_measurement(path, command).items() if key in _MEASUREMENT_KEYS}
    elif writer:
        raise InputError(
            f"{path} is the record of a measurement by the command {writer!r}, not of a run or a sweep. "
            "It lists the model and the settings to give that command."
        )
    elif path.suffix.lower() == ".json":
        record = read_stamped(text, RECORD, RECORD_VERSION, path)
        keys = {key: value for key, value in record.items() if key not in _STAMP_KEYS}
        if record["format_version"] == 1 and isinstance(keys.get("model"), str):  # older than the library
            keys["model"] = own_name(keys["model"])
        if isinstance(names := keys.get("defaults"), list) and isinstance(every := keys.get("parameters"), dict):
            keys["defaults"] = {name: every.pop(name) for name in list(every) if name in names}
    else:
        try:
            keys = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f'{path} is not valid TOML: {error}. Text and fractions need quotes, like "1/3".'
            ) from None
    for key in keys.keys() - Scenario.model_fields.keys():
        raise InputError(
            f"{path}: {unknown_name('key', key, Scenario.model_fields)} A model's own go under [parameters]."
        )
    try:
        return Scenario(**keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def gather(
    model: Any, system: Any, parameters: Mapping[str, Any], command: str | None = None, **settings: Any
) -> tuple[Source, Scenario]:
    """Return the source and scenario of a call. What the caller gives overrides what a file says.

    `command` names a measurement that is asking, such as "threshold".
    """
    if is_scenario_file(model):
        source, scenario = _from_file(Path(model), system, parameters, command, settings)
    elif system is not None:
        raise InputError("system gives the code for a scenario file or a run.json; here, give it as the model.")
    else:
        source = Source.of(model)
        scenario = Scenario(model=source.name)
    settings = {name: value for name, value in settings.items() if value is not None}
    parameters = dict(parameters)
    for name in settings.keys() & set(_NEWER_KEYWORDS) & {*source.fields, *source.further_keywords}:
        parameters[name] = settings.pop(name)
    if "points" in settings:
        given = settings["points"]
        is_file = isinstance(given, str | Path)
        settings["points"] = _points_beside(Path(given), source, Path(given).name) if is_file else read_points(given)
        scenario = scenario.replace(
            parameters={name: one for name, one in scenario.parameters.items() if name not in settings["points"]}
        )
    anew = {**parameters, **(settings.get("vary") or {}), **settings.get("points", {})}
    if "coarsened" in scenario.parameters and "coarsened" not in source.fields:
        scenario = scenario.replace(parameters=_recoarsened(scenario, anew))
        if scenario.parameters.get("coarsened", 1) > 1:
            parameters.pop("coarsen", None)  # it has been done
    if _is_layers(source, "layers") and all(
        isinstance(one.get("layers"), Mapping) for one in (scenario.parameters, parameters)
    ):
        parameters["layers"] = {**scenario.parameters["layers"], **parameters["layers"]}  # the file's other layers stay
    source = _with_code(source, parameters, settings)
    if lacking := set(scenario.needs) - source.code.keys():
        raise InputError(f"{model} was made with {lacking.pop()}, which no file can hold. Give it again, in Python.")
    settings["needs"] = [name for name in source.code if "reporters" not in name and name != "tables"]
    if isinstance(settings.get("methods"), str):
        settings["methods"] = [settings["methods"]]
    scenario = scenario.replace(**settings, model=source.name, parameters={**scenario.parameters, **parameters})
    scenario = scenario.replace(until=scenario.until or source.model.setup_type.default_until)
    if scenario.transient is not None and scenario.transient >= (scenario.until or 0):
        raise InputError(f"transient must be less than until, {scenario.until}; got {scenario.transient:g}.")
    return source, scenario


def _from_file(
    path: Path, system: Any, parameters: Mapping[str, Any], command: str | None, settings: Mapping[str, Any]
) -> tuple[Source, Scenario]:
    """Return what a file says, with its maps' paths, and without the values that the caller replaces."""
    scenario = read_scenario(path, command)
    source = Source.named(scenario.model, system, path)
    fixed = {name: _beside(path, source, name, value) for name, value in scenario.parameters.items()}
    if scenario.rules is not None and (parameters or command):  # a plain rerun with other rules is refused instead
        _warn_of_other_rules(path, source, fixed, scenario.rules)
        scenario = scenario.replace(rules=None)
    varied = {
        name: [_beside(path, source, name, value) for value in values] if isinstance(values, list) else values
        for name, values in scenario.vary.items()
        if name not in parameters and not _is_part_of(name, parameters)
    }
    vary = settings.get("vary") or {}
    if vary and (dropped := [name for name in varied if name not in vary]):
        warn(
            f"vary replaces all that {path} varies, so {', '.join(dropped)} no longer varies. To keep it, give it too."
        )
    fixed = {name: one for name, one in fixed.items() if name not in vary and not _is_part_of(name, parameters)}
    changes = [{key: _beside(path, source, key, one) for key, one in change.items()} for change in scenario.changes]
    points = _points_beside(path, source, scenario.points)
    defaults = {} if parameters or vary or settings.get("points") is not None else scenario.defaults
    return source, scenario.replace(parameters=fixed, vary=varied, changes=changes, points=points, defaults=defaults)


def _is_part_of(key: str, parameters: Mapping[str, Any]) -> bool:
    """Tell whether a key such as "death[0]" or "layers[rain]" names a part of a value that is given whole."""
    name, _, entry = key.removesuffix("]").partition("[")
    if not entry or name not in parameters:
        return False
    return entry in parameters[name] if name == "layers" and isinstance(parameters[name], Mapping) else True


def _warn_of_other_rules(path: Path, source: Source, parameters: Mapping[str, Any], digest: str) -> None:
    with contextlib.suppress(InputError):  # the caller's values may mend the stored ones; if not, that is said later
        if source.rules_digest(source.resolve(parameters)[0]) != digest:
            warn(f"The rules of {source.name} have changed since {path} was written, so the results will differ.")


def _recoarsened(record: Scenario, anew: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a record's parameters without what its `coarsen` made of them, if it is to be done again."""
    stored, factor = record.parameters, record.parameters["coarsened"]
    replaced = _map_entries(anew).keys()
    first_values = {name: values[0] for name, values in record.varied.items() if isinstance(values, list) and values}
    held = [
        name for name, one in _map_entries(stored | first_values).items() if isinstance(one, dict) and "shape" in one
    ]
    kept = [name for name in held if name not in replaced]
    is_same = str(anew.get("coarsen", factor)).removesuffix(".0") == str(factor)  # a flag's value is text
    if is_same and (kept or "size" in stored or factor == 1):
        return stored
    if kept and factor > 1:
        raise InputError(f"coarsen: the record holds {kept[0]} only as coarsened by {factor}. Give its file again.")
    outdated = ("size", "coarsened", "georeference") if factor > 1 else ("size",) if held else ()
    fresh = {name: value for name, value in stored.items() if name not in (*outdated, "coarsen")}
    return fresh if "coarsen" in anew else fresh | {"coarsen": factor}


def _map_entries(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keywords that can be maps, with each layer under a name of its own."""
    layers = keywords.get("layers")
    entries = {f"layers[{name}]": one for name, one in (layers.items() if isinstance(layers, Mapping) else ())}
    return entries | {key: one for key, one in keywords.items() if key in ("habitat", "initial") or "layers[" in key}


def _with_code(source: Source, parameters: dict[str, Any], settings: dict[str, Any]) -> Source:
    """Move out of the parameters what a model takes but no record holds as one: its seed and its code."""
    seeds = [settings.get("seed"), parameters.pop("rng", None)]
    if "scenario" not in source.fields:
        seeds.append(take_scenario(parameters, [*source.fields, *source.further_keywords], has_own_code=False)[1])
    if len(seeds := [seed for seed in seeds if seed is not None]) > 1:
        raise InputError("Give the seed once: as seed, as rng or in the scenario.")
    if seeds and "seed" not in settings:
        settings["seed"] = whole_seed(seeds[0])
    names = [name for name in CODE_OPTIONS if name not in source.fields]
    names += [name for name in source.further_keywords if not _is_json(plain_numbers(parameters.get(name)))]
    names += [name for name in source.further_keywords if isinstance(parameters.get(name), np.ndarray)]
    return dataclasses.replace(source, code={name: parameters.pop(name) for name in names if name in parameters})


def _is_json(value: object) -> bool:
    try:
        return json.loads(json.dumps(value, allow_nan=False)) == value
    except (TypeError, ValueError):
        return False


def _is_layers(source: Source, name: str) -> bool:
    """Tell whether a keyword is the set-up's layers or one of them, and not a field of the user's."""
    info = source.fields.get(name.partition("[")[0])
    return info is not None and Layer in info.kinds


def _points_beside(path: Path, source: Source, points: dict[str, list[Any]] | str) -> dict[str, list[Any]]:
    """Read the points that a file holds or names. The maps among them lie beside the file that names them."""
    if isinstance(points, str):
        path = path.parent / points
        points = read_points(path)
    return {name: [_beside(path, source, name, value) for value in values] for name, values in points.items()}


def _beside(path: Path, source: Source, name: str, value: Any) -> Any:
    """Read the names of maps, matrices and files of distances relative to the scenario file."""
    if _is_layers(source, name):
        if name == "layers" and isinstance(value, dict):
            return {layer: _beside(path, source, f"layers[{layer}]", one) for layer, one in value.items()}
        return str(path.parent / value) if isinstance(value, str) and re.search(r"\.[A-Za-z]+$", value) else value
    info = source.fields.get("initial" if name == "states" else name)
    names_a_file = info and info.kinds & {Path, Any} and isinstance(value, str) and Path(value).suffix
    takes_rows = info and info.kinds & {tuple, list} and str not in info.kinds
    names_a_matrix = takes_rows and isinstance(value, str) and Path(value).suffix.lower() in TABLE_SUFFIXES
    return str(path.parent / value) if names_a_file or names_a_matrix else value
