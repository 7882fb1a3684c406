"""The cost of a site at every size, on one thread and two, and for each way of writing a rule."""

import math
import statistics
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from baselines import floor
from measuring import show, wall_seconds

from mesa_ecology import ContactProcess, Drylands, LatticeModel, LatticeSystem, PredatorPrey, SiteEvent

SETTLED = {"prey": 0.41, "predator": 0.08}
Cost = Callable[[], float]


class ContactBySites(LatticeSystem):
    """The contact process as ecologists write it."""

    states: ClassVar[tuple[str, ...]] = ("empty", "occupied")

    def events(self) -> Iterator[SiteEvent]:
        yield SiteEvent("settle", "empty", "occupied", rate=lambda near: 2 * near.share["occupied"])
        yield SiteEvent("die", "occupied", "empty", rate=1)


def cost_of(model: Any, duration: int, settle: int = 1) -> Cost:
    """Return a measure of the seconds that pass for each site and unit of time."""
    model.run_for(settle)
    return lambda: wall_seconds(lambda: model.run_for(duration)) / duration / math.prod(model.shape)


def ratio(first: Cost, second: Cost, pairs: int = 5) -> float:
    """Return the median ratio of two costs that are measured in turn."""
    return statistics.median(first() / second() for _ in range(pairs))


def predators(side: int, seed: int = 1, **more: Any) -> PredatorPrey:
    return PredatorPrey(size=side, initial=SETTLED, engine="fast", rng=seed, **more)


def small_lattices(usual: Cost) -> None:
    show("300 × 300 / floor", ratio(usual, lambda: 1 / floor.speed(duration=300), 9), at_most=2)
    for side, duration, target in ((32, 500, 2), (100, 1000, 1.15)):
        models = [predators(side, seed) for seed in range(9)]  # short runs, in which the predators last
        costs = iter([cost_of(model, duration, 20) for model in models])
        show(f"{side} × {side} / 300 × 300", ratio(lambda c=costs: next(c)(), usual, 9), at_most=target)
        show("  share of those runs that kept both species", statistics.mean(not one.extinctions for one in models))


def large_lattices(usual: Cost) -> None:
    for side, duration in ((3000, 4), (10_000, 1), (20_000, 1)):
        one, two = (cost_of(predators(side, threads=threads), duration, side <= 10_000) for threads in (1, 2))
        found = [(usual(), one(), two()) for _ in range(5)]
        show(f"{side:,} × {side:,} / 300 × 300", statistics.median(b / a for a, b, _ in found), at_most=1.4)
        show("  speed on two threads / one", statistics.median(b / c for _, b, c in found), at_least=1.6)


def serial_share() -> None:
    """Show how much of a step on one thread no other could take over: the deferred attempts."""
    model, spent = predators(10_000, threads=1), []
    tiling: Any = model._engine.tiling  # pyright: ignore
    settle = tiling.settle
    tiling.settle = lambda *arguments: spent.append(wall_seconds(lambda: settle(*arguments)))
    whole = wall_seconds(lambda: model.run_for(2))
    show("serial share of a step at 10,000 × 10,000", share := sum(spent) / whole)
    for cores in (16, 64):
        show(f"  estimate by Amdahl's law for {cores} cores", 1 / (share + (1 - share) / cores))


def ways_of_writing() -> None:
    by_sites = cost_of(LatticeModel(ContactBySites, size=300, rng=1), 200, 50)
    by_pairs = cost_of(ContactProcess(lattice="square", size=300, birth=2, rng=1), 200, 50)
    show("contact process as a site event / as a pair event", ratio(by_sites, by_pairs), at_most=1.3)


def synchronous_steps() -> None:
    system = Drylands(updating="synchronous")
    drylands = cost_of(LatticeModel(system, size=512, rng=1), 500, 200)
    show("synchronous drylands' speed / floor", ratio(lambda: 1 / floor.speed(duration=300), drylands, 9), at_least=4)
    one, two = (cost_of(LatticeModel(system, size=2048, threads=threads, rng=1), 40, 20) for threads in (1, 2))
    show("  at 2,048 × 2,048, speed on two threads / one", ratio(one, two))


if __name__ == "__main__":
    at_300 = cost_of(predators(300), 200, 100)
    small_lattices(at_300)
    ways_of_writing()
    synchronous_steps()
    large_lattices(at_300)
    serial_share()
