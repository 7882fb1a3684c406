"""The base class of systems that are counts in places, generation by generation."""

from collections.abc import Iterable
from typing import Any, ClassVar, TypeVar

from pydantic import field_validator

from ..errors import InputError
from ..places.system import SystemInPlaces
from ..reading.kernels import is_distribution, read_kernel, write_kernel
from .events import Brood, Transition


class LifeCycleSystem(SystemInPlaces):
    """Individuals in a few named stages or species, which are counted once a generation in patches or cells.

    A subclass names its `states`, declares its parameters as fields, and yields its rules from `events`. All events of
    a generation read the same census. It may define `link`, to give the weights of the links between places, and
    `default_places`.

    Attributes:
        states: The names of the states.
        start: The initial densities when a model is given none; 1 shared equally among the states if this is empty.
        environment: The name of each layer that events read, with its value where none is given.
        one_per_patch: Whether each place holds exactly one individual, whose state changes. `start` and the columns are
            then shares of the places. A place that takes no transition stays as it is; but if its state has a
            transition to itself, that is its chance of lasting, and otherwise it falls back to the first state.

    Example:
        >>> from typing import ClassVar
        >>> class Weed(LifeCycleSystem):
        ...     states: ClassVar[tuple[str, ...]] = ("seedling", "adult")
        ...     def events(self):
        ...         yield Transition("mature", "seedling", "adult", chance=0.4)
        ...         yield Transition("survive", "adult", "adult", chance=0.6)
        ...         yield Brood("seed", "adult", "seedling", mean=lambda here: 2 / (1 + here.density["adult"]))
    """

    discrete_time: ClassVar[bool] = True

    def events(self) -> Iterable[Transition | Brood]:
        """Yield each `Transition` and `Brood` of the system."""
        raise InputError(f"{type(self).__name__} needs an events() method that yields its rules.")

    def as_json(self) -> dict[str, Any]:
        kernels = {name: write_kernel(value) for name, value in vars(self).items() if is_distribution(value)}
        fields = type(self).model_fields
        stored = self.model_dump(mode="json", include=fields.keys() - kernels.keys(), by_alias=False) | kernels
        return {name: stored[name] for name in fields if name in stored}

    @field_validator("*", mode="before")
    @classmethod
    def _read_distributions(cls, value: object) -> object:
        return read_kernel(value) if isinstance(value, dict) and "scipy" in value else value


LifeCycleSystemT = TypeVar("LifeCycleSystemT", bound=LifeCycleSystem)
