"""What a model was built as, and the keywords that build it again."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ...models.core.base import EcologyModel, call_of, record_of
from ...models.core.resolving import Call, takes_keyword
from ...systems.base import keywords_of
from ...systems.errors import InputError
from ...systems.lattice.setup import FOUND_IN_MAPS, HOW_MAPS_ARE_READ, MAPS
from ...systems.names import owner_of
from ...systems.parameters.keys import Key
from ...systems.places.setup import PLACE_TABLES
from .given_values import as_given, is_file, is_json, is_same


@dataclass(frozen=True, eq=False)
class Definition:
    """A model's class, with the system and the set-up that it made of some keywords.

    Attributes:
        given: Those keywords, apart from code.
        call: How they went through the class, if it has an `__init__` of the user's.
        define: Asks such a class what it makes of other keywords.
    """

    model_type: type[EcologyModel]
    system: Any
    setup: Any
    given: Mapping[str, Any]
    call: Call | None = None
    define: Callable[[Mapping[str, Any]], "Definition"] | None = None

    @classmethod
    def of(cls, model: EcologyModel, given: Mapping[str, Any] | None = None, define: Any = None) -> "Definition":
        """Return what a model was at its start."""
        given, call = given or {}, call_of(model)
        if call:  # the class may have changed them in place
            given = {name: call.given.get(name, value) for name, value in given.items()}
        return cls(type(model), record_of(model).first_system, model.setup, given, call, define)

    @functools.cached_property
    def parameters(self) -> dict[str, Any]:
        """Every field, as JSON holds it."""
        return keywords_of(self.system, self.setup)

    def keywords(self) -> dict[str, Any]:
        """Return keywords that build it again. Maps come read, unless a class of the user's is to see them first."""
        names = [] if self.call else [*filter(self._is_about_maps, self.given), *self._found_in_maps()]
        return {**self.given, **{name: Key.parse(name).value_in(vars(self.setup)) for name in names}}

    def stored(self) -> dict[str, Any]:
        """Return such keywords as JSON holds them: every field, unless the user's class chooses some itself.

        What that class hands on untouched is stored as the model read it. All else is stored as it was given, since
        the class will work on it again. A value that JSON cannot hold is left out.
        """
        return self.parameters if self.call is None else self._stored(self.keeps_maps_unread)

    @functools.cached_property
    def keeps_maps_unread(self) -> bool:
        """Whether the user's class would make another model of maps that have been read."""
        if self.call is None:
            return False
        received = self.call.received
        of_maps = {name for name, value in received.items() if value is not None and self._is_about_maps(name)}
        if self.define is None:  # a checkpoint is saved in haste, and checked when it is loaded
            return bool(of_maps - self._untouched()) and any(
                not is_same(received[name], 1) for name in of_maps.intersection(HOW_MAPS_ARE_READ)
            )
        if not any(self._is_about_maps(name) or is_file(value) for name, value in self.given.items()):
            return False
        try:
            return self.define(self._stored(False)).parameters != self.define(self.given).parameters
        except Exception:  # whatever it does with them, it needs them as they were
            return True

    def unstored(self) -> list[str]:
        """Return the keywords that `stored` leaves out, which have to be given again."""
        return sorted(self.system.by_field_name(self.given).keys() - self.stored().keys()) if self.call else []

    def defaults(self) -> dict[str, Any]:
        """Return the other fields: those that the user's class chose."""
        stored = self.stored()
        return {name: value for name, value in self.parameters.items() if name not in stored}

    def chosen(self, name: str) -> Any:
        """Return what the user's class handed on for a field of the set-up, if anything."""
        return self.call.received.get(name) if self.call and self._is_of_setup(name) else None

    def drifting_field(self) -> str | None:
        """Return a field that a validator of the user's changes each time that the system is copied or read."""
        try:
            before, after = self.system.as_json(), self.system.replace().as_json()
        except InputError:
            return None
        return next((name for name in before if repr(before[name]) != repr(after[name])), None)

    def _stored(self, maps_unread: bool) -> dict[str, Any]:
        stored, untouched = {}, self._untouched()
        for name, value in self.system.by_field_name(self.given).items():
            key = Key.parse(name)
            is_field, is_map = key.name in self.parameters, self._is_about_maps(name) or is_file(value)
            if is_field and name in untouched and not (maps_unread and is_map):
                stored[name] = key.value_in(self.parameters)
            elif is_json(plain := as_given(value, whole_paths=is_field)):
                stored[name] = plain
        if not maps_unread and any(map(self._is_about_maps, untouched)):
            found = [name for name in self._found_in_maps() if takes_keyword(self.model_type, name)]
            stored |= {name: self.parameters[name] for name in found}
        return stored

    def _untouched(self) -> set[str]:
        given, received = map(self.system.by_field_name, (self.given, self.call.received if self.call else {}))
        return {name for name in given if name in received and is_same(received[name], given[name])}

    def _is_of_setup(self, key: str) -> bool:
        return owner_of(key, type(self.system), type(self.setup)) == "setup"

    def _is_about_maps(self, key: str) -> bool:
        return Key.parse(key).name in (*MAPS, *HOW_MAPS_ARE_READ, *PLACE_TABLES) and self._is_of_setup(key)

    def _found_in_maps(self) -> list[str]:
        return [name for name in filter(self._is_of_setup, FOUND_IN_MAPS) if getattr(self.setup, name) not in (None, 1)]
