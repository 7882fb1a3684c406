"""The two kinds of event that a life cycle is written in."""

from collections.abc import Callable
from dataclasses import dataclass

from ..places.here import Here

VitalRate = float | Callable[[Here], float]


@dataclass(frozen=True)
class Transition:
    """From one census to the next, an individual in the state `before` lives on in the state `after`.

    An individual takes at most one transition in a generation, and dies if it takes none.

    Args:
        name: What messages and tables call it.
        before: Its state now.
        after: Its state at the next census, which may be the same.
        chance: A number from 0 to 1, or a function of `here`. Those of one state may sum to at most 1.
        dispersal: How it moves on the way. On a line or a grid, distances in the units of `cell_size`: a frozen
            `scipy.stats` distribution, measured distances, or a file of them. Among patches or cells, "links" takes
            it to a linked place, drawn by weight. In one patch it plays no part.

    Example:
        >>> mature = Transition("mature", "seedling", "adult", chance=0.4)
        >>> roam = Transition("roam", "adult", "adult", chance=0.1, dispersal="links")
    """

    name: str
    before: str
    after: str
    chance: VitalRate
    dispersal: object = None


@dataclass(frozen=True)
class Brood:
    """Each individual in the state `parent` leaves a Poisson number of young, whatever becomes of it.

    Args:
        name: What messages and tables call it.
        parent: The state that breeds.
        child: The state in which the young are counted at the next census.
        mean: The mean number of young of one parent: a number, or a function of `here`, the parent's place.
        dispersal: How each of the young moves. On a line or a grid, distances in the units of `cell_size`: a frozen
            `scipy.stats` distribution, measured distances, or a file of them. Among patches or cells, "links" takes
            it to a linked place, drawn by weight. In one patch it plays no part.

    Example:
        >>> seed = Brood("seed", "adult", "seedling", mean=2, dispersal=[0.5, 1.2, 1.4, 7.0])
    """

    name: str
    parent: str
    child: str
    mean: VitalRate
    dispersal: object = None


def ends_of(event: Transition | Brood) -> tuple[str, str]:
    """Return the state that an event starts from, and the one that it adds to."""
    return (event.parent, event.child) if isinstance(event, Brood) else (event.before, event.after)
