"""The lattice engines against the baselines and against EoN. It needs the `verification` extra."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import EoN
import networkx
import numpy as np
from baselines import floor, plain_mesa, plain_numba
from measuring import PEAK_MEMORY, cpu_seconds, in_new_python, lattice_speed, show, side_by_side

from mesa_ecology.models import ContactProcess, LatticeModel, PredatorPrey
from mesa_ecology.systems import LatticeSystem, Mixing, PairEvent, SiteEvent

SETTLED = {"prey": 0.41, "predator": 0.08}


class UsersCopy(LatticeSystem):
    """The predator–prey rules as a user would copy them."""

    states: ClassVar[tuple[str, ...]] = ("empty", "prey", "predator")

    def events(self) -> Iterator[Any]:
        yield PairEvent("breed", ("prey", "empty"), ("prey", "prey"), lambda near: 1 / 3 / near.total)
        for behind, chance in (("empty", 0.9), ("predator", 0.1)):
            yield PairEvent("hunt", ("predator", "prey"), (behind, "predator"), lambda near, p=chance: p / near["prey"])
        yield SiteEvent("starve", "predator", "empty", lambda near: (near["prey"] == 0) / 3)
        yield Mixing(1)


class Walkers(LatticeSystem):
    """A contact process, and a few walkers that move a thousand times as often as anything else happens."""

    states: ClassVar[tuple[str, ...]] = ("empty", "plant", "walker")

    def events(self) -> Iterator[Any]:
        yield PairEvent("seed", ("plant", "empty"), ("plant", "plant"), 2 / 4)
        yield SiteEvent("die", "plant", "empty", 1)
        for ground in ("empty", "plant"):
            yield PairEvent("walk", ("walker", ground), (ground, "walker"), 1000 / 4)


def predators_and_prey() -> None:
    speeds = side_by_side(
        {
            "fast": lattice_speed(PredatorPrey(rng=1), 1000, settle=200),
            "copy": lattice_speed(LatticeModel(UsersCopy(), size=300, initial=SETTLED, rng=1), 1000, settle=200),
            "plain numba": plain_numba.speed,
            "floor": floor.speed,
        }
        | {
            "plain Mesa": plain_mesa.speed,
            "agents": lambda: lattice_speed(PredatorPrey(engine="agents", initial=SETTLED, rng=1), 4)(),
        }
    )
    for name, speed in speeds.items():
        show(f"{name}: million sites × units of time a second", speed / 1e6)
    show("fast engine / plain Mesa", speeds["fast"] / speeds["plain Mesa"], at_least=800)
    show("fast engine / plain numba", speeds["fast"] / speeds["plain numba"], at_least=14)
    show("floor / fast engine", speeds["floor"] / speeds["fast"], at_most=2)
    show("agent engine / plain Mesa", speeds["agents"] / speeds["plain Mesa"], at_least=1)
    show("a user's copy of the rules / the built-in ones", speeds["copy"] / speeds["fast"], at_least=0.95)


def contact_process() -> None:
    model, graph = (
        ContactProcess(lattice="square", size=300, birth=2, rng=1),
        networkx.grid_2d_graph(300, 300, periodic=True),
    )
    speed = lattice_speed(model, 1500, settle=200)
    infected = [tuple(site) for site in np.argwhere(model.states).tolist()]

    def ours() -> float:
        # Every death is an event, and in the steady state so is a birth for each.
        return speed() * 2 * np.mean(model.datacollector.model_vars["occupied"][-1500:])

    def theirs() -> float:
        runs = []
        seconds = cpu_seconds(lambda: runs.append(EoN.fast_SIS(graph, 2 / 4, 1, initial_infecteds=infected, tmax=8)))
        return len(runs[0][0]) / seconds

    events = side_by_side({"ours": ours, "EoN": theirs}, 3)
    show("square contact process: million events a second", events["ours"] / 1e6)
    show("square contact process / EoN's fast_SIS", events["ours"] / events["EoN"], at_least=300)


def sparse_lattices() -> None:
    def seconds(build: Callable[[], Any], kernel: str, duration: int) -> float:
        model = build()
        model._engine.kernel = kernel
        return cpu_seconds(lambda: model.run_for(duration)) / duration

    # Most single seeds die at once, which costs nothing; take the first that lasts.
    one_seed = partial(ContactProcess, lattice="square", size=1000, birth=1.6488, initial={"occupied": 1e-6})
    for rng in range(1000):
        model = one_seed(rng=rng)
        model.run_for(1000)
        if not model.extinctions:
            break
    show(
        "one seed near the threshold: mean population over 1,000 units",
        1e6 * np.mean(model.datacollector.model_vars["occupied"]),
    )
    walkers = partial(LatticeModel, Walkers(), size=300, initial={"plant": 0.35, "walker": 0.001}, rng=1)
    for name, build, durations in (
        ("one seed", partial(one_seed, rng=rng), (1000, 50)),
        ("fast rare walkers", walkers, (100, 3)),
    ):
        cost = side_by_side(
            {
                kernel: partial(seconds, build, kernel, duration)
                for kernel, duration in zip(("auto", "dense"), durations, strict=True)
            }
        )
        show(f"{name}: automatic choice / dense kernel", cost["dense"] / cost["auto"], at_least=20)


def memory() -> None:
    for side in (10_000, 20_000):
        code = (
            f"{PEAK_MEMORY}from mesa_ecology.models import PredatorPrey\nPredatorPrey().step()\nbefore = peak()\n"
            f"PredatorPrey(size={side}).step()\nprint(peak() - before)"
        )
        show(f"bytes a site at {side:,} × {side:,}, set-up included", float(in_new_python(code)) / side**2, at_most=2)


if __name__ == "__main__":
    memory()  # first: a child's peak starts from its parent's size
    contact_process()
    sparse_lattices()
    predators_and_prey()
