"""Sorting a model's keywords into its system, its set-up and its agents."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

import mesa

from ...systems.base import Setup, System
from ...systems.errors import InputError, unknown_name
from .options import Options

RUN_KEYWORDS = (
    *("rng", "engine", "agent_classes", "agent_reporters", "model_reporters"),
    *("system", "model", "seed", "until", "transient", "methods", "out", "overwrite", "gif", "progress"),
    *("vary", "replicates", "replicate", "workers", "executor", "scheduler"),
)
"""The names that a user's field may not have. Never add one: a newer keyword gives way to a field of its name."""


def system_and_setup(
    keywords: Mapping[str, Any], base: System | type[System], setup_type: type[Setup]
) -> tuple[System, Setup]:
    """Return the checked system and set-up that keywords stand for. `base` is a system or its class."""
    system_type = base if isinstance(base, type) else type(base)
    for_system, for_setup = {}, {}
    for key, value in system_type.by_field_name(keywords).items():
        name = key.partition("[")[0]
        if name in system_type.model_fields:
            for_system[key] = value
        elif name in setup_type.model_fields:
            for_setup[key] = value
        elif name == "seed":
            raise InputError("Unknown parameter 'seed'. A model takes its seed as rng=.")
        elif name in Options.__annotations__:
            raise InputError(f"{name} is not a parameter, so it cannot be varied or stored. Give it as a keyword.")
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


def given_arguments(
    model: type, arguments: Sequence[object], keywords: Mapping[str, object]
) -> dict[str, object] | None:
    """Return by name what a subclass with its own `__init__` was called with; None for other classes."""
    if not (signatures := own_constructors(model)):
        return None
    return dict(zip(list(signatures[0].parameters)[1:], arguments, strict=False)) | dict(keywords)
