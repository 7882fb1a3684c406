"""The three kinds of event that lattice rules are written in."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from ..errors import InputError, unknown_name
from .reach import Reach


class ByName:
    """Values that are looked up as `near.share["prey"]` is."""

    __slots__ = ("_kind", "_names", "_value_of")

    def __init__(self, kind: str, names: Collection[str], value_of: Callable[[str], float]) -> None:
        self._kind, self._names, self._value_of = kind, names, value_of

    def __getitem__(self, name: str) -> float:
        if name not in self._names:
            hint = " Name each layer in the system's environment." if self._kind == "layer" else ""
            raise InputError(unknown_name(self._kind, name, self._names).replace(" Allowed: .", "") + hint)
        return self._value_of(name)


class Surroundings(Protocol):
    """What lies beyond a site's neighbours: live numbers for an agent, and symbols for the rule table."""

    @property
    def layer_names(self) -> Collection[str]: ...
    def time(self) -> float: ...
    def overall(self, state: str) -> float: ...
    def layer(self, name: str) -> float: ...
    def within(self, reach: Reach, state: str) -> float: ...


class Neighbours:
    """What a rate function sees: `near["prey"]` is the number of prey beside the event's first site.

    Attributes:
        total: All neighbouring sites, destroyed ones included. It is smaller at a closed edge.
        habitable: The neighbouring sites that are not destroyed.
    """

    __slots__ = ("_beyond", "_counts", "habitable", "total")

    def __init__(self, counts: Mapping[str, int], destroyed: int = 0, beyond: Surroundings | None = None) -> None:
        self._counts, self._beyond = counts, beyond
        self.habitable = sum(counts.values())
        self.total = self.habitable + destroyed

    @property
    def share(self) -> ByName:
        """Each state's share of all neighbouring sites."""
        return ByName("state", self._counts, lambda state: self._counts[state] / (self.total or 1))

    @property
    def overall(self) -> ByName:
        """Each state's density over all habitable sites, this one included, at this instant."""
        return ByName("state", self._counts, self._surroundings.overall)

    @property
    def time(self) -> float:
        """The time of the event. In a synchronous step, that of the state which the step starts from."""
        return self._surroundings.time()

    @property
    def layer(self) -> ByName:
        """Each layer's value at the event's first site."""
        return ByName("layer", self._surroundings.layer_names, self._surroundings.layer)

    def within(self, reach: Reach) -> ByName:
        """Return each state's weighted share of the sites in reach. Destroyed sites count in the whole."""
        if not isinstance(reach, Reach):
            raise InputError(f"near.within takes a Reach, such as Reach(3); got {reach!r}.")
        return ByName("state", self._counts, partial(self._surroundings.within, reach))

    @property
    def _surroundings(self) -> Surroundings:
        if self._beyond is None:
            raise InputError("These neighbours were made by hand, and know nothing beyond themselves.")
        return self._beyond

    def __getitem__(self, state: str) -> int:
        if state not in self._counts:
            raise InputError(unknown_name("state", state, self._counts))
        return self._counts[state]

    def __repr__(self) -> str:
        counts = {**self._counts, "destroyed": self.total - self.habitable}
        return ", ".join(f"{count} {state}" for state, count in counts.items() if count) or "none"


EventRate = float | Callable[[Neighbours], float]


@dataclass(frozen=True)
class SiteEvent:
    """A site in state `before` turns to state `after`, at `rate` per site."""

    name: str
    before: str
    after: str
    rate: EventRate


@dataclass(frozen=True)
class PairEvent:
    """A site and one neighbour in the states `before` turn to the states `after`, at `rate` per ordered pair.

    With a `reach`, the rate is per first site, which picks one partner by weight. Nothing happens if that is in
    another state, destroyed, or beyond a closed edge.
    """

    name: str
    before: tuple[str, str]
    after: tuple[str, str]
    rate: EventRate
    reach: Reach | None = None


@dataclass(frozen=True)
class Mixing:
    """The two ends of each bond swap, whatever they hold, at `rate` per bond."""

    rate: float


Event = SiteEvent | PairEvent | Mixing
