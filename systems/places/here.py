"""What a rate function sees of its place."""

from collections.abc import Collection
from typing import Any, Protocol

from ..errors import InputError
from ..lattice.events import ByName
from ..lattice.expressions import Input, Symbol


class PlaceInput(Input):
    """An input of a rate's program, which messages name as the user wrote it."""

    __slots__ = ()

    def __str__(self) -> str:
        if self.kind in ("time", "area"):
            return f"here.{self.kind}"
        return f"here[{self.name!r}]" if self.kind == "count" else f"here.{self.kind}[{self.name!r}]"


TIME, AREA = PlaceInput("time"), PlaceInput("area")
NO_NOISE = "here.noise is drawn once a generation, so only a LifeCycleSystem has it. Let the rate read here.time."


class Sight(Protocol):
    """Where the values of a `Here` come from: live numbers for agents, and symbols for programs."""

    def count(self, state: str) -> float: ...
    def area(self) -> float: ...
    def linked(self, state: str) -> float: ...
    def overall(self, state: str) -> float: ...
    def layer(self, name: str) -> float: ...
    def time(self) -> float: ...
    def noise(self, name: str) -> float: ...


class Noises:
    """The numbers that make years good or bad. Those with different names are independent."""

    __slots__ = ("_sight",)

    def __init__(self, sight: Sight) -> None:
        self._sight = sight

    def __getitem__(self, name: str) -> float:
        if not isinstance(name, str) or not name:
            raise InputError(f'here.noise takes a name of your choice, as in here.noise["rain"]; got {name!r}.')
        return self._sight.noise(name)


class Here:
    """What a rate function sees: `here["prey"]` is the number of prey in the place, the one that acts included.

    Example:
        >>> def crowding(here):
        ...     return 0.5 * here.density["prey"] / here.layer["quality"]
    """

    __slots__ = ("_counts", "_layers", "_sight", "_states")

    def __init__(self, states: Collection[str], layers: Collection[str], sight: Sight) -> None:
        self._states, self._layers, self._sight = states, layers, sight
        self._counts = ByName("state", states, sight.count)

    def __getitem__(self, state: str) -> float:
        return self._counts[state]

    @property
    def area(self) -> float:
        """The area of the place."""
        return self._sight.area()

    @property
    def density(self) -> ByName:
        """Each state's count over that area."""
        return ByName("state", self._states, lambda state: self._sight.count(state) / self._sight.area())

    @property
    def linked(self) -> ByName:
        """For each state, the sum over the other places of their count times the weight of their link to this one."""
        return ByName("state", self._states, self._sight.linked)

    @property
    def overall(self) -> ByName:
        """Each state's density over all the habitat at this instant; with `one_per_patch`, its share of the places."""
        return ByName("state", self._states, self._sight.overall)

    @property
    def layer(self) -> ByName:
        """Each layer's value in the place."""
        return ByName("layer", self._layers, self._sight.layer)

    @property
    def time(self) -> float:
        """The time of the event."""
        return self._sight.time()

    @property
    def noise(self) -> "Noises":
        """In a life cycle, a standard normal number under any name: new in each generation, the same in all places."""
        return Noises(self._sight)

    def __str__(self) -> str:
        return str(self._sight)


class Symbols:
    """The sight that turns a rate function into a program."""

    def count(self, state: str) -> Any:
        return Symbol((PlaceInput("count", state),))

    def area(self) -> Any:
        return Symbol((AREA,))

    def linked(self, state: str) -> Any:
        return Symbol((PlaceInput("linked", state),))

    def overall(self, state: str) -> Any:
        return Symbol((PlaceInput("overall", state),))

    def layer(self, name: str) -> Any:
        return Symbol((PlaceInput("layer", name),))

    def time(self) -> Any:
        return Symbol((TIME,))

    def noise(self, name: str) -> Any:
        return Symbol((PlaceInput("noise", name),))

    def __str__(self) -> str:
        return ""
