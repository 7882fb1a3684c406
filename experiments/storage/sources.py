"""Which model an experiment is about: a built-in one by name, or the user's own code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...models import LatticeModel
from ...models.core.base import EcologyModel
from ...models.core.options import Options
from ...models.core.resolving import own_constructors, own_keywords
from ...models.registry import MODELS
from ...systems.base import fields_of, keywords_of
from ...systems.catalogue import COMMANDS, LIBRARY
from ...systems.errors import InputError, unknown_name
from ...systems.lattice.expressions import Input
from ...systems.lattice.rules import tabulate
from ...systems.lattice.system import LatticeSystem, environment_of
from ...systems.parameters.fields import ParameterInfo, plain_numbers
from ...systems.reading.system_files import is_system_file, load_system
from .user_code import UserCode, is_users_module

_LIBRARY_NAMES = {entry.system: name for name, entry in LIBRARY.items()}
# A subclass that names one of these may have done so before we did, and mean anything by it.
_NEWER_FIELDS = {"collect_every", "updating", "layers", "habitable", "coarsen", "column", "crowding_width", "threads"}
_FOUND_IN_MAPS = {"georeference": None, "coarsened": 1}  # with their values when no map says otherwise


def own_name(name: str) -> str:
    """Return the stored name of a user's class, which must not read as one of the library's commands."""
    return f"FILE.py:{name}" if name in LIBRARY else name


@dataclass(frozen=True)
class Source:
    """A model class, with the lattice system (or its class) that it runs if it takes one.

    Attributes:
        code: The keywords that no file can hold, such as `agent_classes`.
    """

    model: type[EcologyModel]
    system: Any = None
    code: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, what: Any) -> "Source":
        """Read a command name, "FILE.py:Class", a model class, or a lattice system or its class."""
        if isinstance(what, str):
            if is_system_file(what):
                return cls(LatticeModel, load_system(what))
            if what not in COMMANDS:
                raise InputError(unknown_name("model", what, COMMANDS))
            return cls(MODELS[what]) if what in MODELS else cls(LatticeModel, LIBRARY[what].system)
        kind = what if isinstance(what, type) else type(what)
        if issubclass(kind, LatticeSystem):
            return cls(LatticeModel, what)
        if what is kind and issubclass(kind, EcologyModel) and hasattr(kind, "system_type"):
            return cls(kind)
        raise InputError(f"model must be a model's name or class, or a LatticeSystem; got {what!r}.")

    @classmethod
    def of_model(cls, model: EcologyModel) -> "Source":
        """Return the source of a model that has been built."""
        return cls(type(model), type(model.system) if isinstance(model, LatticeModel) else None)

    @classmethod
    def named(cls, name: str, given: Any, origin: object) -> "Source":
        """Return the source that a file names. Code is never loaded because a file names it: it must be `given`."""
        kind = name.rpartition(":")[2]
        if given is not None:
            source = cls.of(given)
            if source.name.rpartition(":")[2] != kind or (source.name in LIBRARY and source.name != name):
                raise InputError(f"{origin} is for the model {name!r}, not {source.name!r}.")
            return source
        if name in COMMANDS:
            return cls.of(name)
        # A class's name gets no suggestion from the library, whose rules may differ from the user's.
        known = COMMANDS if name.islower() and kind == name else MODELS
        raise InputError(
            f"{origin}: {unknown_name('model', name, known)} A file never runs code that it names, so if this is your "
            f"own, add --system {name if ':' in name else 'FILE.py:' + kind} (in Python, system={kind})."
        )

    @property
    def system_type(self) -> Any:
        """The class of its system."""
        if self.system is None:
            return self.model.system_type
        return self.system if isinstance(self.system, type) else type(self.system)

    @property
    def name(self) -> str:
        """The command name of a built-in model, or else the name of the user's class."""
        if self.system is not None:
            return _LIBRARY_NAMES.get(self.system_type) or own_name(self.system_type.__name__)
        return self.model.command if self.model in MODELS.values() else own_name(self.model.__name__)

    @property
    def fields(self) -> dict[str, ParameterInfo]:
        """The fields of its system and set-up."""
        return fields_of(self.system_type, self.model.setup_type)

    @property
    def further_keywords(self) -> list[str]:
        """The keywords that a user's subclass adds."""
        known = {*self.system_type.model_fields, *self.model.setup_type.model_fields, *Options.__annotations__}
        return [name for name in own_keywords(self.model) if name not in known or name in _NEWER_FIELDS]

    def build(self, keywords: Mapping[str, Any], **more: Any) -> EcologyModel:
        """Return a new model."""
        model: Any = self.model
        return model(*([] if self.system is None else [self.system]), **{**self.code, **keywords, **more})

    def resolve(self, keywords: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return the checked system and set-up, without building a model."""
        further = self.further_keywords
        return self.model.resolve_keywords(
            {key: one for key, one in keywords.items() if key not in further}, self.system
        )

    def spelled_out(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return checked keywords as JSON holds them: all of them, unless a subclass has defaults of its own."""
        parameters = keywords_of(*self.resolve(keywords))
        if not (constructors := own_constructors(self.model)):
            return parameters
        given = {key.partition("[")[0] for key in self.system_type.by_field_name(keywords)}
        if all(any(one.kind is one.VAR_KEYWORD for one in each.parameters.values()) for each in constructors):
            given |= {name for name, usual in _FOUND_IN_MAPS.items() if parameters.get(name, usual) != usual}
        own = {name: plain_numbers(keywords[name]) for name in self.further_keywords if name in keywords}
        return {name: value for name, value in parameters.items() if name in given} | own

    def user_code(self) -> UserCode:
        """Return all the code of the user's that this model runs."""
        return UserCode([self.model, self.system_type, tuple(sorted(self.code.items()))])

    def code_fingerprint(self) -> dict[str, str] | None:
        """Return a fingerprint of the user's model class, agents and reporters, and the system that they can call."""
        if not self.code and not is_users_module(self.model.__module__):
            return None
        listed = [(name, tuple(one.items()) if isinstance(one, Mapping) else one) for name, one in self.code.items()]
        return UserCode([self.model, self.system_type, tuple(sorted(listed))]).fingerprint()

    def rules_digest(self, system: Any) -> str | None:
        """Return a fingerprint of a user's rules at these parameters, which changes if the code's meaning does."""
        if self.system is None:
            return None
        rules = tabulate(system)
        numbers = [rules.rates, rules.mixing, *(form.constants for form in rules.forms)]
        rates = [f"{rate:.10g}" for rate in np.concatenate([np.ravel(part) for part in numbers])]
        meaning: tuple[object, ...] = system.states, [t[1:] for t in rules.transitions], rates
        if not rules.is_local:
            programs = [
                [step if isinstance(step, Input) else step.name for step in form.program] for form in rules.forms
            ]
            meaning += programs, rules.reaches, environment_of(system)
        return hashlib.sha256(repr(meaning).encode()).hexdigest()[:16]
