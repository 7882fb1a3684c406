"""Life cycles as a user would state them."""

from typing import Any, ClassVar

import numpy as np
from scipy import stats

from mesa_ecology import Brood, LifeCycleSystem, Transition

LAPLACE = stats.expon()


def stated(states, events, **traits):
    annotations = dict.fromkeys(("states", *traits), ClassVar[Any])
    body = {"states": tuple(states), "events": lambda self: events, "__annotations__": annotations, **traits}
    return type("Stated", (LifeCycleSystem,), body)()


def annual(mean, dispersal=None, **traits):
    """One stage, whose mean brood is a number, or a function of its density and of `here`."""
    value = (lambda here: mean(here.density["n"], here)) if callable(mean) else mean
    return stated(["n"], [Brood("breed", "n", "n", mean=value, dispersal=dispersal)], **traits)


def of_matrices(survival, fecundity, dispersal=None):
    """An event for each positive entry. Broods disperse."""
    names = [f"s{number}" for number in range(len(survival))]
    moves = [Transition(f"t{i}_{j}", names[j], names[i], chance=survival[i, j]) for i, j in np.argwhere(survival)]
    births = [
        Brood(f"f{i}_{j}", names[j], names[i], mean=fecundity[i, j], dispersal=dispersal)
        for i, j in np.argwhere(fecundity)
    ]
    return stated(names, moves + births)


def parasitoids(capacity=np.inf, dispersal=None):
    """Nicholson and Bailey's, with a host that doubles."""

    def escaping(here):
        return 2 * np.exp(-here.density["host"] / capacity - here.density["wasp"])

    def attacked(here):
        return 1 - np.exp(-here.density["wasp"])

    events = [Brood("breed", "host", "host", escaping, dispersal), Brood("attack", "host", "wasp", attacked, dispersal)]
    return stated(["host", "wasp"], events)


def occupancy(colonised):
    events = [
        Transition("colonise", "empty", "occupied", chance=lambda here: colonised(here.linked["occupied"])),
        Transition("lose", "occupied", "empty", chance=0.2),
    ]
    return stated(["empty", "occupied"], events, one_per_patch=True)


class Weed(LifeCycleSystem):
    states: ClassVar[tuple[str, ...]] = ("seedling", "adult")
    environment: ClassVar[dict[str, float]] = {"soil": 1.0}
    wait: float = 0.3
    mature: float = 0.4
    survive: float = 0.6
    seed: float = 2.0
    distance: float = 1.0

    def events(self):
        def seeds(here):
            return self.seed * here.layer["soil"] * np.exp(-here.density["adult"])

        yield Transition("wait", "seedling", "seedling", chance=self.wait)
        yield Transition("mature", "seedling", "adult", chance=self.mature)
        yield Transition("survive", "adult", "adult", chance=self.survive)
        yield Brood("seed", "adult", "seedling", mean=seeds, dispersal=stats.expon(scale=self.distance))


class Ricker(LifeCycleSystem):
    states: ClassVar[tuple[str, ...]] = ("n",)
    start: ClassVar[dict[str, float]] = {"n": 0.3}
    r: float = 1.0

    def events(self):
        yield Brood("breed", "n", "n", mean=lambda here: np.exp(self.r * (1 - here.density["n"])))


class TwoStages(LifeCycleSystem):
    """Mazaki and Takeuchi's, stated anew."""

    states: ClassVar[tuple[str, ...]] = ("young", "old")
    fecundity: float = 50.0
    weights: tuple[float, float] = (1.0, 1.0)
    lowered: str = "fecundity"

    def events(self):
        def relief(here, rate):
            crowding = self.weights[0] * here.density["young"] + self.weights[1] * here.density["old"]
            return np.exp(-crowding) if rate == self.lowered else 1

        def maturing(here):
            return 0.1 * relief(here, "maturation")

        yield Transition("wait", "young", "young", lambda here: 0.5 * relief(here, "survival") * (1 - maturing(here)))
        yield Transition("mature", "young", "old", lambda here: 0.5 * relief(here, "survival") * maturing(here))
        yield Transition("survive", "old", "old", 0.1)
        yield Brood("breed", "old", "young", lambda here: self.fecundity * relief(here, "fecundity"))
