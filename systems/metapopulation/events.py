"""The two kinds of event that a metapopulation is written in."""

from collections.abc import Callable
from dataclasses import dataclass

from ..places.here import Here

PlaceRate = float | Callable[[Here], float]


@dataclass(frozen=True)
class LocalEvent:
    """In one place, individuals in the states `before` are replaced by individuals in the states `after`.

    Args:
        name: What messages and tables call it.
        before: One state, several, or `()`. The first individual acts. The others are drawn from its place, and nothing
            happens if they are not there.
        after: One state, several, or `()`.
        rate: Per individual of the first state; with nothing before, per unit of area. It is a number, or a function of
            `here`.

    Example:
        >>> birth = LocalEvent("breed", "prey", ("prey", "prey"), rate=1)
        >>> meal = LocalEvent("eat", ("predator", "prey"), "predator", rate=lambda here: here.density["prey"])
    """

    name: str
    before: str | tuple[str, ...]
    after: str | tuple[str, ...]
    rate: PlaceRate


@dataclass(frozen=True)
class Move:
    """An individual takes each link from its place at `rate` times the weight of the link.

    Args:
        name: What messages and tables call it.
        state: Who moves.
        rate: A number, or a function of `here`, the place that it leaves.
        settles: The chance that it stays in the far place: a number, or a function of that place as it is before the
            arrival. If it fails, or if that place is no habitat, the individual stays where it was.

    Example:
        >>> roam = Move("roam", "prey", rate=0.5, settles=lambda there: there.layer["quality"])
    """

    name: str
    state: str
    rate: PlaceRate
    settles: PlaceRate = 1


def listed(states: str | tuple[str, ...]) -> tuple[str, ...]:
    """Return the `before` or `after` of an event as a tuple."""
    return tuple(states) if isinstance(states, tuple | list) else (states,)
