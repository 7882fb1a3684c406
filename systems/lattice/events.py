"""The three kinds of event that lattice rules are written in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ..errors import InputError, unknown_name


class Neighbours:
    """What a rate function sees: `near["prey"]` is the number of prey beside the event's first site.

    Attributes:
        total: All neighbouring sites, destroyed ones included. It is smaller at a closed edge.
        habitable: The neighbouring sites that are not destroyed.
    """

    __slots__ = ("_counts", "habitable", "total")

    def __init__(self, counts: Mapping[str, int], destroyed: int = 0) -> None:
        self._counts = counts
        self.habitable = sum(counts.values())
        self.total = self.habitable + destroyed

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
    """A site and one neighbour in the states `before` turn to the states `after`, at `rate` per ordered pair."""

    name: str
    before: tuple[str, str]
    after: tuple[str, str]
    rate: EventRate


@dataclass(frozen=True)
class Mixing:
    """The two ends of each bond swap, whatever they hold, at `rate` per bond."""

    rate: float


Event = SiteEvent | PairEvent | Mixing
