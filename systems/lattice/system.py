"""The base class of systems that live on a lattice."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import ClassVar, Literal, Self, TypeVar

from pydantic import model_validator

from ..base import System
from ..errors import InputError, unknown_name
from ..parameters.fields import parameter
from .events import Event
from .geometry import OFFSETS, LatticeKind

MAX_STATES = 32
_RESERVED_STATES = ("time", "method", "destroyed")
_ROUNDING = 1e-9
Updating = Literal["continuous", "synchronous"]


class LatticeSystem(System):
    """Sites in a few named states, which change by local events.

    A subclass names its `states`, declares its parameters as fields, and yields its rules from `events`.

    Attributes:
        states: The names of the states. The first fills whatever the initial densities leave over.
        start: The initial densities when a model is given none; equal shares if this is empty.
        isolated_from: A state; models then report the share of each other state that has no such neighbour.
        environment: The name of each layer that rates read, with its value where no map is given.
    """

    states: ClassVar[tuple[str, ...]] = ()
    start: ClassVar[Mapping[str, float]] = {}
    isolated_from: ClassVar[str | None] = None
    environment: ClassVar[Mapping[str, float]]  # it has no default, which would clash with a user's field of that name

    lattice: LatticeKind = parameter("square", "the kind of lattice")
    updating: Updating = parameter("continuous", "events one at a time, or all sites at once with rates as chances")

    def events(self) -> Iterable[Event]:
        """Yield each `SiteEvent`, `PairEvent` and `Mixing` of the system."""
        raise InputError(f"{type(self).__name__} needs an events() method that yields its rules.")

    @property
    def columns(self) -> tuple[str, ...]:
        return self.states

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        return {state: (state,) for state in self.columns if state != "empty"}

    @property
    def fixed_in_a_run(self) -> Mapping[str, object]:
        return {"lattice": self.lattice, "updating": is_synchronous(self), "columns": tuple(self.columns)}

    @property
    def discrete_time(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        """Whether it is updated synchronously."""
        return is_synchronous(self)

    @property
    def degree(self) -> int:
        """The number of neighbours of a site, n."""
        return len(OFFSETS[self.lattice])

    def densities(self, given: Mapping[str, float] | None = None) -> tuple[float, ...]:
        """Return a density for every state, in order, from some densities by name (or from `start`)."""
        if given is None:
            given = self.start or dict.fromkeys(self.states, 1 / len(self.states))
        for state, density in given.items():
            if state not in self.states:
                raise InputError("initial: " + unknown_name("state", state, self.states))
            if not 0 <= density <= 1:
                raise InputError(f"initial: the density of {state} must be from 0 to 1; got {density!r}.")
        first, total = self.states[0], sum(given.values())
        if total > 1 + _ROUNDING:
            raise InputError(f"initial: the densities sum to {total:g}, and may sum to at most 1.")
        if first in given and total < 1 - _ROUNDING:
            raise InputError(
                f"initial: the densities sum to {total:g}. Make them sum to 1, or leave out {first}, "
                "which then fills the rest."
            )
        others = [float(given.get(state, 0)) for state in self.states[1:]]
        return (max(0.0, 1 - sum(others)), *others)

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        name, states = type(self).__name__, self.states
        require_sound_states(self, states, 2, MAX_STATES)
        if self.isolated_from not in (None, *states):
            raise InputError(f"{name}.isolated_from: " + unknown_name("state", self.isolated_from, states))
        return self


def require_sound_states(system: System, states: object, fewest: int, most: int) -> None:
    """Raise `InputError` unless a system's `states` are so many names, all different and none of them ours."""
    name = type(system).__name__
    if "states" in type(system).model_fields:
        raise InputError(f"{name}.states is not a parameter: annotate it as ClassVar[tuple[str, ...]].")
    listed = states if isinstance(states, tuple | list) else ()
    if not all(isinstance(state, str) and state for state in listed) or not fewest <= len(listed) <= most:
        raise InputError(f"{name}.states must be a tuple of {fewest} to {most} names; got {states!r}.")
    if len({state.casefold() for state in listed}) < len(listed):
        raise InputError(f"{name}.states names a state twice: {states!r}.")
    if reserved := set(listed) & set(_RESERVED_STATES):
        raise InputError(f"{name}.states may not include {reserved.pop()!r}: results use that name.")


def is_synchronous(system: LatticeSystem) -> bool:
    """Tell whether all sites change at once. A user's own field may be named `updating` too, and mean anything."""
    return isinstance(system.updating, str) and system.updating == "synchronous"


def environment_of(system: System | type[System]) -> dict[str, float]:
    """Return a system's layers, each with its value where no map is given."""
    kind = system if isinstance(system, type) else type(system)
    declared = (vars(base)["environment"] for base in kind.__mro__ if "environment" in vars(base))
    layers = next(declared, None)  # a user's field of that name is in no class's namespace
    if not isinstance(layers, Mapping):
        return {}
    return {name: float(value) for name, value in layers.items() if isinstance(value, Real) and math.isfinite(value)}


LatticeSystemT = TypeVar("LatticeSystemT", bound=LatticeSystem)
