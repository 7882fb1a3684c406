"""Warnings for Mesa's ways of working that would otherwise be accepted and have no effect."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

import numpy as np

from ...systems.base import Setup, System
from ...systems.errors import warn

T = TypeVar("T")


class Overridable(Generic[T]):
    """A property that gives way to an attribute of the same name, which a user's subclass may already have."""

    def __init__(self, read: Callable[[Any], T]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: object, owner: type) -> T: ...
    def __get__(self, instance: object, owner: type) -> T | Self:
        return self if instance is None else self._read(instance)


class OnlyWithAgents:
    """Stands for a model's space where the engine has none, to say why."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: object, owner: type) -> Self:
        if model is None:
            return self
        raise AttributeError(
            f'The fast engine builds no Mesa space, so this model has no {self._name}. Use engine="agents".'
        )


def warn_of_no_agents(engine: str | None, what: str) -> None:
    """Warn if agents are asked of the engine that has none."""
    if engine == "fast":
        warn(
            f"model.{what} finds none of the population: this model runs on the fast engine, which builds no agents. "
            'Use engine="agents", or read and set model.states.'
        )


def warn_of_drift(event: str) -> None:
    """Warn that a rate function no longer gives what the engine runs."""
    warn(
        f"The rate of {event!r} is no longer what it was when the model was built, and the run does not follow "
        "it. Make the variable that it reads a field of the system, and set that with model.change()."
    )


def warn_if_idle_attribute(name: str, value: Any, system: System, setup: Setup, engine: str) -> None:
    """Warn when an attribute that is named like a parameter is given another value than that parameter has."""
    in_system = name in type(system).model_fields
    present = {"setup": setup, "engine": engine, **vars(setup), **vars(system)}[name]
    try:
        same = value is present or np.array_equal(np.asarray(value, dtype=object), np.asarray(present, dtype=object))
    except (TypeError, ValueError):
        same = False
    if not same:
        way_out = f"Use model.change({name}=...)." if in_system else f"Give {name} when the model is built."
        warn(f"Setting model.{name} has no effect on the simulation. {way_out}")
