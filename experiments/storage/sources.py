"""Which model an experiment is about: a built-in one by name, or the user's own code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models import LatticeModel
from ...models.core.base import EcologyModel
from ...models.registry import MODELS
from ...systems.errors import InputError, unknown_name
from ...systems.lattice.rules import tabulate
from ...systems.lattice.system import LatticeSystem
from ...systems.reading.system_files import is_system_file, load_system


@dataclass(frozen=True)
class Source:
    """A model class, with the lattice system (or its class) that it runs if it takes one."""

    model: type[EcologyModel]
    system: Any = None

    @classmethod
    def of(cls, what: Any) -> "Source":
        """Read a command name, "FILE.py:Class", a model class, or a lattice system or its class."""
        if isinstance(what, str):
            if is_system_file(what):
                return cls(LatticeModel, load_system(what))
            if what not in MODELS:
                raise InputError(unknown_name("model", what, MODELS))
            return cls(MODELS[what])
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
        if given is not None:
            source = cls.of(given)
            if source.name != name.rpartition(":")[2]:
                raise InputError(f"{origin} is for the model {name!r}, not {source.name!r}.")
            return source
        if name in MODELS:
            return cls(MODELS[name])
        kind = name.rpartition(":")[2]
        raise InputError(
            f"{origin}: {unknown_name('model', name, MODELS)} A file never runs code that it names, so if this is your "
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
            return self.system_type.__name__
        return self.model.command if self.model in MODELS.values() else self.model.__name__

    def build(self, keywords: Mapping[str, Any], **more: Any) -> EcologyModel:
        """Return a new model."""
        model: Any = self.model
        return model(*([] if self.system is None else [self.system]), **{**keywords, **more})

    def resolve(self, keywords: Mapping[str, Any]) -> tuple[Any, Any]:
        """Return the checked system and set-up, without building a model."""
        return self.model.resolve_keywords(keywords, self.system)

    def rules_digest(self, system: Any) -> str | None:
        """Return a fingerprint of a user's rules at these parameters, which changes if the code's meaning does."""
        if self.system is None:
            return None
        rules = tabulate(system)
        rates = [f"{rate:.10g}" for rate in np.append(rules.rates, rules.mixing)]
        return hashlib.sha256(repr((system.states, [t[1:] for t in rules.transitions], rates)).encode()).hexdigest()[
            :16
        ]
