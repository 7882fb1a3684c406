"""Counts in patches and on a graph, against code written for one system, rebop, EoN and release 0.2.

Give the folder that holds release 0.2's `mesa_ecology` as an argument, to have `patches` compared with it.
"""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from typing import ClassVar

import EoN
import networkx
import numpy as np
from baselines import plain_counts as plain
from measuring import cpu_seconds, in_new_python, show, side_by_side

from mesa_ecology import LocalEvent, MetapopulationModel, MetapopulationSystem, Move

CONTACT, RECOVERY = 0.4, 1.0


class Cycles(MetapopulationSystem):
    """The system of `plain_counts`."""

    states: ClassVar[tuple[str, ...]] = ("prey", "predator")
    start: ClassVar[dict[str, float]] = {"prey": plain.PREY, "predator": plain.PREDATORS}

    def events(self) -> Iterator[LocalEvent | Move]:
        yield LocalEvent("breed", "prey", ("prey", "prey"), plain.BIRTH)
        yield LocalEvent("crowd", "prey", (), lambda here: plain.CROWDING * here.density["prey"])
        yield LocalEvent("kill", "prey", (), lambda here: plain.KILLING * here.density["predator"])
        yield LocalEvent("convert", "prey", "predator", lambda here: plain.CONVERSION * here.density["predator"])
        yield LocalEvent("die", "predator", (), plain.DEATH)
        for state in self.states:
            yield Move(f"{state} migrates", state, plain.MIGRATION)


class Epidemic(MetapopulationSystem):
    """SIS on a graph."""

    states: ClassVar[tuple[str, ...]] = ("susceptible", "infected")
    start: ClassVar[dict[str, float]] = {"infected": 0.45}
    one_per_patch: ClassVar[bool] = True

    def events(self) -> Iterator[LocalEvent]:
        yield LocalEvent("catch", "susceptible", "infected", lambda here: CONTACT * here.linked["infected"])
        yield LocalEvent("recover", "infected", "susceptible", RECOVERY)


def event_speed(model: MetapopulationModel, duration: int) -> Callable[[], float]:
    """Return a measure of events a second. A run that has settled holds as many as the rates at its ends say."""

    def measure() -> float:
        before = model._engine.attempts_per_step()
        seconds = cpu_seconds(lambda: model.run_for(duration))
        return (before + model._engine.attempts_per_step()) / 2 * duration / seconds

    return measure


def rebop_speed(area: float, duration: int) -> Callable[[], float]:
    """Return that measure for rebop, from the rates along its run."""
    import rebop

    peer = rebop.Gillespie()
    peer.add_reaction(plain.BIRTH, ["x"], ["x", "x"])
    peer.add_reaction(plain.CROWDING / area, ["x", "x"], ["x"])
    peer.add_reaction(plain.KILLING / area, ["x", "y"], ["y"])
    peer.add_reaction(plain.CONVERSION / area, ["x", "y"], ["y", "y"])
    peer.add_reaction(plain.DEATH, ["y"], [])

    def measure() -> float:
        start, runs = {"x": round(plain.PREY * area), "y": round(plain.PREDATORS * area)}, []
        seconds = cpu_seconds(lambda: runs.append(peer.run(start, duration, duration, rng=1)))
        rates = plain.running_totals.py_func(runs[0].x.values, runs[0].y.values, 1 / area)[-1]
        return rates.mean() * duration / seconds

    return measure


def one_patch() -> None:
    """Show the speed in one large patch."""
    model = MetapopulationModel(Cycles, area=10_000, engine="fast", rng=1)
    model.run_for(10)
    measures = {"own": event_speed(model, 3000), "plain": plain.speed}
    if importlib.util.find_spec("rebop"):
        measures["rebop"] = rebop_speed(10_000, 1000)
    speeds = side_by_side(measures)
    show("one patch of area 10,000: million events a second", speeds["own"] / 1e6)
    show("  times plain numba", speeds["own"] / speeds["plain"], at_least=2)
    if "rebop" in speeds:
        show("  times rebop", speeds["own"] / speeds["rebop"], at_least=3)
    else:
        print("  rebop is missing. To compare with it: pip install rebop")


def ring(patches: int, duration: int, rounds: int) -> None:
    """Show the speed in patches of area 200 on a ring."""
    model = MetapopulationModel(Cycles, size=(patches,), area=200, engine="fast", rng=1)
    measures = {"own": event_speed(model, duration), "plain": lambda: plain.speed(patches, 200.0, float(duration))}
    speeds = side_by_side(measures, rounds)
    show(f"{patches:,} patches on a ring: million events a second", speeds["own"] / 1e6)
    show("  times plain numba", speeds["own"] / speeds["plain"], at_least=1)


def epidemic() -> None:
    """Show the speed of SIS on a random graph of mean degree 5."""
    graph = networkx.fast_gnp_random_graph(100_000, 5e-5, seed=1)
    model = MetapopulationModel(Epidemic, links=graph, engine="fast", rng=1)
    model.run_for(5)
    infected = np.flatnonzero(model.states[:, 1]).tolist()

    def peer() -> float:
        runs = []
        seconds = cpu_seconds(lambda: runs.append(EoN.fast_SIS(graph, CONTACT, RECOVERY, infected, tmax=3)))
        return np.count_nonzero(runs[0][0]) / seconds

    speeds = side_by_side({"own": event_speed(model, 30), "EoN": peer}, rounds=3)
    show("SIS on 100,000 nodes: million events a second", speeds["own"] / 1e6)
    show("  times EoN's fast_SIS", speeds["own"] / speeds["EoN"], at_least=50)


_PAPERS = {
    "patches, two": ("PatchMigration(engine='fast', rng=1)", 10_000, 1),
    "patches, 1,000": ("PatchMigration(shares=0.001, cells=100_000, birth=1000, rng=1)", 3, 20),
    "competition, two species": ("PatchCompetition(engine='fast', rng=1)", 10_000, None),
    "competition, 30 species": ("PatchCompetition(dispersal=list(range(1, 31)), patches=10_000, rng=1)", 50, None),
}


def papers_models(old_release: str | None) -> None:
    """Show the time of a step of the papers' models, and perhaps the gain on the kernels that they once had."""
    code = "import time\nfrom mesa_ecology.models import PatchCompetition, PatchMigration\n" + "".join(
        f"model = {model}\nmodel.step()\nstart = time.process_time()\nmodel.run_for({steps})\n"
        f"print((time.process_time() - start) / {steps})\n"
        for model, steps, _ in _PAPERS.values()
    )
    codes = [code, *[f"import sys\nsys.path.insert(0, {old_release!r})\n{code}"] * bool(old_release)]
    seconds = np.median([[list(map(float, in_new_python(one).split())) for one in codes] for _ in range(3)], axis=0)
    for (name, (_, _, target)), (new, *old) in zip(_PAPERS.items(), seconds.T, strict=True):
        show(f"{name}: microseconds a step", new * 1e6)
        if old:
            show("  times as fast as release 0.2", old[0] / new, at_least=target)
    if not old_release:
        print("Release 0.2 was not given, so there is no comparison with it.")


if __name__ == "__main__":
    one_patch()
    ring(100, 200, rounds=5)
    ring(100_000, 1, rounds=3)
    epidemic()
    papers_models(next(iter(sys.argv[1:]), None))
