"""Sorting a model's keywords into its system, its set-up and its agents."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import mesa
import numpy as np
import pandas as pd

from ...systems.base import Setup, System
from ...systems.errors import InputError, unknown_name
from ...systems.names import owner_of
from .options import Options


class Call(NamedTuple):
    """How a model with an `__init__` of the user's was built.

    Attributes:
        given: A copy of what its class was called with, by name.
        received: The fields that this handed on to our `__init__`.
    """

    given: Mapping[str, Any]
    received: Mapping[str, Any]

    def __deepcopy__(self, memo: object) -> "Call":
        return self  # it never changes, so the copies of a model share it


def system_and_setup(
    keywords: Mapping[str, Any], base: System | type[System], setup_type: type[Setup]
) -> tuple[System, Setup]:
    """Return the checked system and set-up that keywords stand for. `base` is a system or its class."""
    system_type = base if isinstance(base, type) else type(base)
    for_system, for_setup = {}, {}
    for key, value in system_type.by_field_name(keywords).items():
        if (owner := owner_of(key, system_type, setup_type)) == "system":
            for_system[key] = value
        elif owner == "setup":
            for_setup[key] = value
        elif key == "seed":
            raise InputError("Unknown parameter 'seed'. A model takes its seed as rng=.")
        elif key in Options.__annotations__:
            raise InputError(f"{key} is not a parameter, so it cannot be varied or stored. Give it as a keyword.")
        else:
            known = [*system_type.model_fields, *setup_type.model_fields, *Options.__annotations__]
            raise InputError(unknown_name("parameter", key, known))
    system = base.from_keywords(for_system) if isinstance(base, type) else base.replace(**for_system)
    setup = setup_type.from_keywords(for_setup)
    setup.check(system)
    return system, setup


def match_agent_classes(builtins: Sequence[type], own: Sequence[type[mesa.Agent]]) -> dict[type, Any]:
    """Return the class to use for each built-in kind of agent."""
    chosen: dict[type, Any] = {builtin: builtin for builtin in builtins}
    for custom in own:
        bases = [base for base in getattr(custom, "__mro__", ()) if base in chosen]
        if not bases:
            names = ", ".join(builtin.__name__ for builtin in builtins)
            raise InputError(f"agent_classes: {custom!r} must be a subclass of one of {names}.")
        if chosen[bases[0]] is not bases[0]:
            raise InputError(f"agent_classes has two subclasses of {bases[0].__name__}; give one.")
        chosen[bases[0]] = custom
    return chosen


def own_constructors(model: type) -> list[inspect.Signature]:
    """Return the signatures of the `__init__` methods that a user's subclass has, outermost first."""
    own = [kind for kind in model.__mro__ if kind.__module__.partition(".")[0] not in ("mesa_ecology", "mesa")]
    methods = [vars(kind).get("__init__") for kind in own]
    return [inspect.signature(method) for method in methods if inspect.isfunction(method)]


def own_keywords(model: type) -> list[str]:
    """Return the keywords that those methods name."""
    return [
        one.name
        for signature in own_constructors(model)
        for one in list(signature.parameters.values())[1:]
        if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
    ]


def takes_keyword(model: type, name: str) -> bool:
    """Tell whether each of those methods names a keyword, or takes any."""
    return all(
        name in signature.parameters or any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values())
        for signature in own_constructors(model)
    )


def given_arguments(
    model: type, arguments: Sequence[object], keywords: Mapping[str, object]
) -> dict[str, object] | None:
    """Return by name what a subclass with its own `__init__` was called with; None for other classes."""
    if not (signatures := own_constructors(model)):
        return None
    return copied(dict(zip(list(signatures[0].parameters)[1:], arguments, strict=False)) | dict(keywords))


def copied(value: Any) -> Any:
    """Return a value with its lists, dicts, arrays and frames copied, which a user's class may change in place."""
    if type(value) is dict:
        return {key: copied(item) for key, item in value.items()}
    if type(value) is list:
        return list(map(copied, value))
    return value.copy() if isinstance(value, np.ndarray | pd.DataFrame | pd.Series | set) else value
