"""The base class of systems that are counts in places, in continuous time."""

from collections.abc import Iterable
from typing import TypeVar

from ..errors import InputError
from ..places.system import SystemInPlaces
from .events import LocalEvent, Move


class MetapopulationSystem(SystemInPlaces):
    """Individuals in a few named states, which meet in patches or cells and move between them.

    A subclass names its `states`, declares its parameters as fields, and yields its rules from `events`. It may define
    `link`, to give the weights of the links between places, and `default_places`.

    Attributes:
        states: The names of the states.
        start: The initial densities when a model is given none; 1 shared equally among the states if this is empty.
        environment: The name of each layer that rates read, with its value where none is given.
        one_per_patch: Whether each place holds exactly one individual, whose state changes. `start` and the columns are
            then shares of the places, and the first state fills what the others leave.

    Example:
        >>> from typing import ClassVar
        >>> class Logistic(MetapopulationSystem):
        ...     states: ClassVar[tuple[str, ...]] = ("vole",)
        ...     def events(self):
        ...         yield LocalEvent("breed", "vole", ("vole", "vole"), rate=2)
        ...         yield LocalEvent("die", "vole", (), rate=lambda here: 1 + here.density["vole"])
        ...         yield Move("roam", "vole", rate=0.1)
    """

    def events(self) -> Iterable[LocalEvent | Move]:
        """Yield each `LocalEvent` and `Move` of the system."""
        raise InputError(f"{type(self).__name__} needs an events() method that yields its rules.")


MetapopulationSystemT = TypeVar("MetapopulationSystemT", bound=MetapopulationSystem)
