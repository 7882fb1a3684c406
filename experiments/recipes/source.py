"""Which model an experiment is about: a built-in one by name, or the user's own code."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, cast

from ...models.core.base import EcologyModel, call_of
from ...models.core.options import Options
from ...models.core.resolving import copied, own_constructors, own_keywords
from ...models.kinds.protocol import ModelKind
from ...models.registry import KINDS, MODELS, kind_of
from ...systems.base import System, fields_of
from ...systems.catalogue import COMMANDS, LIBRARY, own_name
from ...systems.errors import InputError, gathering_warnings, unknown_name
from ...systems.names import Owner, owner_of
from ...systems.parameters.fields import ParameterInfo
from ...systems.system_files import is_system_file, load_class
from ..storage.user_code import UserCode, is_users_module
from .definition import Definition
from .given_values import restored

_LIBRARY_NAMES = {entry.system: name for name, entry in LIBRARY.items()}


@dataclass(frozen=True)
class Source:
    """A model's class, with the class of its system.

    Attributes:
        system: The system, or its class, if the model's class takes one as its first argument.
        code: The keywords that no file can hold, such as `agent_classes`.
    """

    model: type[EcologyModel]
    system_type: Any
    system: Any = None
    code: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, what: Any) -> "Source":
        """Read a command name, "FILE.py:Class", a model's class, or a system or its class."""
        if isinstance(what, str) and is_system_file(what):
            what = load_class(what, [*(kind.system_type for kind in KINDS if kind.model_type), EcologyModel])
        elif isinstance(what, str):
            if what not in COMMANDS:
                raise InputError(unknown_name("model", what, COMMANDS))
            what = MODELS.get(what) or LIBRARY[what].system
        its_type = what if isinstance(what, type) else type(what)
        if issubclass(its_type, System) and (model := kind_of(its_type).model_type):
            return cls(model, its_type, what)
        if what is its_type and issubclass(its_type, EcologyModel):
            return cls(its_type, getattr(its_type, "system_type", None) or _system_chosen_by(its_type))
        raise InputError(
            f"model must be a model's name or class, a LatticeSystem, a MetapopulationSystem or a LifeCycleSystem; "
            f"got {what!r}."
        )

    @classmethod
    def of_model(cls, model: EcologyModel) -> "Source":
        """Return the source of a model that has been built."""
        source, call = cls(type(model), type(model.system)), call_of(model)
        given = [one if isinstance(one, type) else type(one) for one in call.given.values()] if call else None
        takes_it = source.states_its_rules and (given is None or source.system_type in given)
        return cls(type(model), source.system_type, source.system_type) if takes_it else source

    @classmethod
    def named(cls, name: str, given: Any, origin: object) -> "Source":
        """Return the source that a file names. Code is never loaded because a file names it: it must be `given`."""
        bare = name.rpartition(":")[2]
        if given is not None:
            source = cls.of(given)
            for own in (source.name, source.system_name):
                if own.rpartition(":")[2] == bare and (own == name or own not in LIBRARY):
                    return source
            raise InputError(f"{origin} is for the model {name!r}, not {source.name!r}.")
        if name in COMMANDS:
            return cls.of(name)
        # A class's name gets no suggestion from the library, whose rules may differ from the user's.
        known = COMMANDS if name.islower() and bare == name else MODELS
        raise InputError(
            f"{origin}: {unknown_name('model', name, known)} A file never runs code that it names, so if this is your "
            f"own, add --system {name if ':' in name else 'FILE.py:' + bare} (in Python, system={bare})."
        )

    @property
    def kind(self) -> ModelKind:
        """The kind of model that it is."""
        return kind_of(self.system_type)

    @property
    def name(self) -> str:
        """The command name of a built-in model, or else the name of the user's class."""
        if self.system is not None:
            return self.system_name
        return self.model.command if self.model in MODELS.values() else own_name(self.model.__name__)

    @property
    def system_name(self) -> str:
        """The name of its system, if that states the rules; otherwise its own."""
        if not self.states_its_rules:
            return self.name
        return _LIBRARY_NAMES.get(self.system_type) or own_name(self.system_type.__name__)

    @property
    def states_its_rules(self) -> bool:
        """Whether its model runs any system of its kind, as `LatticeModel` does."""
        return self.kind.model_type is not None and issubclass(self.model, self.kind.model_type)

    @property
    def has_own_init(self) -> bool:
        """Whether an `__init__` of the user's sees the keywords first."""
        return bool(own_constructors(self.model))

    @property
    def fields(self) -> dict[str, ParameterInfo]:
        """The fields of its system and set-up."""
        return fields_of(self.system_type, self.model.setup_type)

    @functools.cached_property
    def own_keywords(self) -> list[str]:
        """The keywords that the user's class names, other than every model's options."""
        return [name for name in own_keywords(self.model) if name not in Options.__annotations__]

    @property
    def further_fields(self) -> dict[str, ParameterInfo]:
        """Those of them that are no field, each described by its default."""
        found = {}
        for name in (name for name in self.own_keywords if self.owner(name) == "subclass"):
            default = next(
                each.parameters[name].default for each in own_constructors(self.model) if name in each.parameters
            )
            is_plain = isinstance(default, bool | int | float | str)
            kinds = frozenset([type(default)] if is_plain else [tuple, dict, str])
            meaning = f"a keyword of {self.model.__name__}"
            found[name] = ParameterInfo(name, default if is_plain else None, meaning, "", None, kinds, (), {})
        return found

    def owner(self, key: str) -> Owner:
        """Return who takes a keyword: the user's class, the system, the set-up, or else the command."""
        return owner_of(key, self.system_type, self.model.setup_type, self.own_keywords)

    def build(self, keywords: Mapping[str, Any], may_alter: bool = False, /, **more: Any) -> EcologyModel:
        """Return a new model. A class of the user's gets copies of the values, unless it `may_alter` them."""
        model, keywords = self.model, {**self.code, **keywords, **more}
        if constructors := own_constructors(model):
            keywords = {name: restored(value) for name, value in keywords.items()}
            keywords = dict(keywords if may_alter else copied(keywords))
            engine = constructors[0].parameters.get("engine")
            if keywords.get("engine") == "auto" and not (engine and engine.default is engine.empty):
                del keywords["engine"]  # so that the class's own choice holds
        return cast("Any", model)(*([] if self.system is None else [self.system]), **keywords)

    def define(self, keywords: Mapping[str, Any], engine: str = "auto") -> Definition:
        """Return what keywords make of the model. Only a class of the user's has to be built to tell."""
        if not self.has_own_init:
            return Definition(self.model, *self.model.resolve_keywords(keywords, self.system), keywords)
        with gathering_warnings():  # its runs will give them
            return self.definition_of(self.build(keywords, rng=0, engine=engine), keywords)

    def definition_of(self, model: EcologyModel, keywords: Mapping[str, Any]) -> Definition:
        """Return what keywords have made of a model."""
        return Definition.of(model, keywords, functools.partial(self.define, engine=model.engine))

    def user_code(self) -> UserCode:
        """Return all the code of the user's that this model runs."""
        return UserCode([self.model, self.system_type, tuple(sorted(self.code.items()))])

    def code_fingerprint(self) -> dict[str, str] | None:
        """Return a fingerprint of the user's model class, agents and reporters, and the system that they can call."""
        if not self.code and not is_users_module(self.model.__module__):
            return None
        listed = [(name, tuple(one.items()) if isinstance(one, Mapping) else one) for name, one in self.code.items()]
        return UserCode([self.model, self.system_type, tuple(sorted(listed))]).fingerprint()

    def rules_digest(self, system: System) -> str | None:
        """Return a fingerprint of a stated system's rules at these parameters."""
        return self.kind.rules_digest(system) if self.states_its_rules else None


def _system_chosen_by(model: Any) -> type[System]:
    """Ask a subclass of `LatticeModel` which system it runs."""
    try:
        with gathering_warnings():
            return type(model(rng=0).system)
    except (TypeError, InputError) as error:
        raise InputError(
            f"{model.__name__} does not say which system it runs ({error}). Give the system as the model; or have the "
            "__init__ of your class pass it on, and name its class in the class variable system_type."
        ) from None
