"""A sweep's keywords as JSON holds them, with each file read once."""

import contextlib
import math
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from ...systems.errors import InputError
from ..storage.sources import Source
from ..storage.user_code import is_users_module
from .labels import is_file

_MAPS = {"habitat", "initial", "layers"}
_HOW_MAPS_ARE_READ = {"habitable", "coarsen", "column"}
_SET_BY_MAPS = {"size", "georeference"}
_VALUES_TRIED = 50


class Reading:
    """Reads the fixed keywords, and then the values of each varied one.

    Attributes:
        fixed: The keywords that do not vary.
        first: The first value of each that does.
        keeps_files: Whether it varies how files are read. They then stay files, which each run reads.
    """

    def __init__(self, source: Source, given: Mapping[str, Any], first: Mapping[str, Any]) -> None:
        self._source = source
        ours = source.model.setup_type.model_fields.keys() - source.system_type.model_fields.keys()
        varied = {name.partition("[")[0] for name in first}
        self._maps, self._how = (
            _MAPS & ours - _users_fields(source),
            _HOW_MAPS_ARE_READ & source.fields.keys() - _users_fields(source),
        )
        self._given_how = {name: value for name, value in given.items() if name in self._how}
        self.keeps_files = bool(varied & self._how)
        spelled = source.spelled_out({**given, **first})
        whole = {name: value for name, value in first.items() if "[" not in name}
        others = spelled if len(whole) == len(first) else source.spelled_out(self._as_read({**given, **whole}))
        self.fixed = {name: value for name, value in others.items() if name not in first}
        self._ground = {name: spelled[name] for name in (*_SET_BY_MAPS, "coarsened") if name in ours & spelled.keys()}
        if varied & (self._maps | self._how):
            for name in _SET_BY_MAPS & ours - given.keys():
                self.fixed.pop(name, None)  # each map sets its own
            if "coarsened" in self._ground and not self.keeps_files:
                self.fixed["coarsened"] = self._ground["coarsened"]
        if self.keeps_files:
            if varied & self._maps:
                raise InputError(
                    "vary: a sweep can vary its maps, or how they are read, but not both. Run one for each."
                )
            for name in (self._maps | self._how | {"kernel"} - _users_fields(source)) & self.fixed.keys():
                del self.fixed[name]
                self.fixed |= {name: _as_path(name, given[name])} if name in given else {}
        self.first = {name: first[name] if name in self._how else _entry(spelled, name) for name in first}

    def values_of(self, name: str, values: list[Any]) -> list[Any]:
        """Return a varied keyword's values."""
        return [self.first[name] if place == 0 else self._read(name, value) for place, value in enumerate(values)]

    def columns_of(self, table: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
        """Return the values in a table. Each is checked beside the others in its row."""
        files = {(name, values[0]): self.first[name] for name, values in table.items() if is_file(values[0])}
        read: dict[str, list[Any]] = {name: [] for name in table}
        for place, cells in enumerate(zip(*table.values(), strict=True), 1):
            row = dict(zip(table, cells, strict=True))
            try:
                for name, file in [(name, value) for name, value in row.items() if is_file(value)]:
                    if (name, file) not in files:
                        files[name, file] = self._read(name, file)
                    row[name] = files[name, file]
                for name, cell in zip(table, cells, strict=True):
                    read[name].append(row[name] if is_file(cell) else self._read(name, cell, row))
            except InputError as error:
                raise InputError(f"points, point {place}: {error}") from None
        return read

    def leave_derived_fields(self, given: Mapping[str, Any], read: Mapping[str, list[Any]]) -> None:
        """Take out of `fixed` each field that a user's system works out from a varied one, when it is not given."""
        source, fields = self._source, self._source.system_type.model_fields
        if not is_users_module(source.system_type.__module__):
            return
        own = {key: one for key, one in {**given, **self.first}.items() if key.partition("[")[0] in fields}
        unstated = fields.keys() - {key.partition("[")[0] for key in source.system_type.by_field_name(own)}
        for name in own.keys() & read.keys():
            for value in read[name][:: -math.ceil(len(read[name]) / _VALUES_TRIED)]:
                with contextlib.suppress(InputError):  # in a table, it need not fit the first row's other values
                    found = source.resolve(own | {name: value})[0].as_json()
                    for derived in [one for one in unstated if found[one] != self.fixed.get(one, found[one])]:
                        del self.fixed[derived]

    def _map_names(self, keywords: Mapping[str, Any]) -> set[str]:
        """Return the maps among some keywords, by the names that `column` knows them by."""
        names = set()
        for key, value in keywords.items():
            field, _, entry = key.removesuffix("]").partition("[")
            if field == "layers" in self._maps:
                layers = {entry: value} if entry else value if isinstance(value, Mapping) else {}
                names |= {layer for layer, one in layers.items() if _is_map(one)}
            elif field in self._maps and _is_map(value):
                names.add(field)
        return names

    def _as_read(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return keywords with only as much of how to read as applies to their maps."""
        names, how = self._map_names(keywords), dict(self._given_how)
        if "habitat" not in names:
            how.pop("habitable", None)
        if isinstance(column := how.get("column"), Mapping):
            how["column"] = {name: one for name, one in column.items() if name in names}
        rest = {key: one for key, one in keywords.items() if key not in self._given_how}
        return rest | (how if names or "kernel" in keywords else {})

    def _with_one_map(self, keywords: Mapping[str, Any], name: str) -> dict[str, Any]:
        """Return the keywords with which to read a varied map. It must fit the fixed maps, which are read already."""
        rest = {key: one for key, one in keywords.items() if key.partition("[")[0] not in self._maps | _SET_BY_MAPS}
        varied = self._as_read(rest | {name: keywords[name]})
        if not self._map_names(self.fixed):
            return varied | {"coarsened": 1} if "coarsened" in varied and "coarsen" in self._given_how else varied
        fixed = {key: one for key, one in self.fixed.items() if key in self._maps}
        return fixed | {key: one for key, one in varied.items() if key != "coarsen"} | self._ground

    def _read(self, name: str, value: Any, others: Mapping[str, Any] | None = None) -> Any:
        source, field = self._source, name.partition("[")[0]
        keywords = {**self.fixed, **self.first, **(others or {}), name: value}
        if name in self._how:
            source.resolve(keywords)
            return value
        if field in self._maps and not (name.startswith("initial[") and not _is_map(keywords.get("initial"))):
            keywords = self._with_one_map(keywords, name)
        elif field == "kernel":
            keywords |= self._given_how
        if field not in source.fields or field in source.further_keywords:
            return _entry(source.spelled_out(keywords), name)
        system, setup = source.resolve(keywords)
        owner = system if field in type(system).model_fields else setup
        return _entry(owner.model_dump(mode="json", include={field}, by_alias=False), name)


def _is_map(value: Any) -> bool:
    if isinstance(value, Mapping):
        return "shape" in value and any("base64" in str(key) for key in value)
    return is_file(value) if isinstance(value, str) else not isinstance(value, Real | None)


def _users_fields(source: Source) -> set[str]:
    return {*source.further_keywords, *(() if source.system is None else source.system_type.model_fields)}


def _as_path(name: str, given: Any) -> Any:
    if isinstance(given, Mapping):
        return {key: _as_path(name, one) for key, one in given.items()}
    if isinstance(given, str | Path) and name not in _HOW_MAPS_ARE_READ and Path(given).exists():
        return str(Path(given).resolve())
    if name in _HOW_MAPS_ARE_READ or isinstance(given, str | int | float | None):
        return given
    raise InputError(f"{name}: to vary how a map is read, give it as a file.")


def _entry(parameters: Mapping[str, Any], name: str) -> Any:
    """Return a parameter, or one entry of it such as "death[0]"."""
    value: Any = parameters
    for part in name.replace("]", "").split("["):
        value = value[int(part) if isinstance(value, list) else part]
    return value
