"""What a model was built as, and the keywords that build it again."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...models.core.base import EcologyModel, call_of, record_of
from ...models.core.resolving import Call, takes_keyword
from ...systems.base import keywords_of
from ...systems.lattice.setup import FOUND_IN_MAPS, HOW_MAPS_ARE_READ, MAPS
from ...systems.names import owner_of
from ...systems.parameters.fields import plain_numbers
from ...systems.parameters.keys import Key


@dataclass(frozen=True, eq=False)
class Definition:
    """A model's class, with the system and the set-up that it made of some keywords.

    Attributes:
        names: Those keywords.
        call: How they went through the class, if it has an `__init__` of the user's.
    """

    model_type: type[EcologyModel]
    system: Any
    setup: Any
    names: Collection[str]
    call: Call | None = None

    @classmethod
    def of(cls, model: EcologyModel, names: Collection[str] = ()) -> "Definition":
        """Return what a model was at its start. `names` are the keywords that it was given, apart from code."""
        return cls(type(model), record_of(model).first_system, model.setup, tuple(names), call_of(model))

    @functools.cached_property
    def parameters(self) -> dict[str, Any]:
        """Every field, as JSON holds it."""
        return keywords_of(self.system, self.setup)

    def keywords(self) -> dict[str, Any]:
        """Return keywords that build it again. Maps come read, unless a class of the user's is to see them first."""
        if self.call:
            return {name: self.call.given[name] for name in self.names if name in self.call.given}
        values = vars(self.setup) | vars(self.system)
        names = [*self.system.by_field_name(dict.fromkeys(self.names)), *self._found_in_maps()]
        return {name: Key.parse(name).value_in(values) for name in names}

    def stored(self) -> dict[str, Any]:
        """Return such keywords as JSON holds them: every field, unless the user's class chooses some itself.

        What that class hands on untouched is stored as the model read it. All else is stored as it was given, since
        the class will work on it again.
        """
        if self.call is None:
            return self.parameters
        given, received = map(self.system.by_field_name, (self.keywords(), self.call.received))
        untouched = {name for name in given if name in received and received[name] is given[name]}
        of_maps = {name for name, value in received.items() if value is not None and self._is_about_maps(name)}
        if received.get("coarsen") == 1:
            of_maps.discard("coarsen")
        if of_maps - untouched and of_maps.intersection(HOW_MAPS_ARE_READ):
            untouched -= of_maps  # the class has a say in how maps are read, so they must stay unread
        stored = {}
        for name, value in given.items():
            is_field = Key.parse(name).name in self.parameters
            as_given = None if name in untouched else _with_whole_paths(value) if is_field else plain_numbers(value)
            is_as_read = is_field and (name in untouched or not is_json(as_given))
            stored[name] = Key.parse(name).value_in(self.parameters) if is_as_read else as_given
        found = [name for name in self._found_in_maps() if of_maps & untouched and takes_keyword(self.model_type, name)]
        return stored | {name: self.parameters[name] for name in found}

    def defaults(self) -> dict[str, Any]:
        """Return the other fields: those that the user's class chose."""
        stored = self.stored()
        return {name: value for name, value in self.parameters.items() if name not in stored}

    def chosen(self, name: str) -> Any:
        """Return what the user's class handed on for a field of the set-up, if anything."""
        return self.call.received.get(name) if self.call and self._is_of_setup(name) else None

    def _is_of_setup(self, key: str) -> bool:
        return owner_of(key, type(self.system), type(self.setup)) == "setup"

    def _is_about_maps(self, key: str) -> bool:
        return Key.parse(key).name in (*MAPS, *HOW_MAPS_ARE_READ) and self._is_of_setup(key)

    def _found_in_maps(self) -> list[str]:
        return [name for name in filter(self._is_of_setup, FOUND_IN_MAPS) if getattr(self.setup, name) not in (None, 1)]


def is_json(value: object) -> bool:
    """Tell whether JSON can hold a value."""
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_json(item) for key, item in value.items())
    return all(map(is_json, value)) if isinstance(value, list) else isinstance(value, str | int | float | None)


def _with_whole_paths(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_whole_paths(item) for name, item in value.items()}
    is_file = isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix[1:2].isalpha())
    return str(Path(value).resolve()) if is_file and Path(value).exists() else plain_numbers(value)
