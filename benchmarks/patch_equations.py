"""Time the differential equations of 10,000 patches, for each kind of links.

Run it with `python benchmarks/patch_equations.py`. Times are seconds of processor time.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import networkx as nx
import numpy as np
import pandas as pd

from mesa_ecology import LocalEvent, MetapopulationSystem, Move, approximate


class Network(MetapopulationSystem):
    """Hanski and Ovaskainen's occupancy model, with colonisation cut off at eight mean distances."""

    states: ClassVar[tuple[str, ...]] = ("empty", "occupied")
    one_per_patch: ClassVar[bool] = True

    def link(self, distance: np.ndarray, source: Any, target: Any) -> np.ndarray:
        return np.where(distance < 8, source.area * np.exp(-distance), 0)

    def events(self) -> Iterator[LocalEvent]:
        yield LocalEvent("colonise", "empty", "occupied", rate=lambda here: 0.2 * here.linked["occupied"])
        yield LocalEvent("die out", "occupied", "empty", rate=lambda here: 0.4 / here.area)


class Cycles(MetapopulationSystem):
    """Prey and predators, which both migrate among places of uneven quality."""

    states: ClassVar[tuple[str, ...]] = ("prey", "predator")
    environment: ClassVar[dict[str, float]] = {"quality": 1.0}

    def events(self) -> Iterator[LocalEvent | Move]:
        yield LocalEvent("breed", "prey", ("prey", "prey"), rate=lambda here: here.layer["quality"])
        yield LocalEvent("crowd", "prey", (), rate=lambda here: 0.5 * here.density["prey"])
        yield LocalEvent("eat", ("predator", "prey"), ("predator", "predator"), rate=lambda here: here.density["prey"])
        yield LocalEvent("die", "predator", (), rate=0.4)
        yield Move("roam", "prey", rate=0.5)
        yield Move("hunt", "predator", rate=0.5)


def cases(count: int) -> Iterator[tuple[str, MetapopulationSystem, str, dict[str, Any]]]:
    """Yield a name, a system, its invader, and its places."""
    rng, side = np.random.default_rng(1), math.isqrt(count)
    x, y = rng.uniform(0, side, (2, count))
    table, quality = pd.DataFrame({"x": x, "y": y, "area": rng.lognormal(0, 0.5, count)}), rng.uniform(0.5, 1.5, count)
    graph = nx.fast_gnp_random_graph(count, 6 / count, seed=1)
    yield "table with link", Network(), "occupied", {"patches": table}
    yield "occupancy on a graph", Network(), "occupied", {"links": graph}
    yield "even links", Cycles(), "predator", {"patches": count, "layers": {"quality": quality}}
    yield "moves on a graph", Cycles(), "predator", {"links": graph, "layers": {"quality": quality}}
    yield "grid", Cycles(), "predator", {"layers": {"quality": quality[: side**2].reshape(side, side)}}
    yield "even grid", Cycles(), "predator", {"size": (side, side)}


def timed(work: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """Return a result, and the time that it took."""
    start = time.process_time()
    return work(*arguments, **keywords), time.process_time() - start


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patches", type=int, default=10_000)
    print(f"{'':22}{'build':>8}{'equilibrium':>13}{'attractor':>11}{'solve(100)':>12}{'R0':>7}  leading eigenvalue")
    for name, system, invader, places in cases(parser.parse_args().patches):
        equations, building = timed(approximate, system, "ode", **places)
        point, finding = timed(equations.equilibrium)
        reaching, solving = timed(equations.attractor)[1], timed(equations.solve, np.arange(101))[1]
        invading = timed(equations.reproduction_number, invader)[1]
        times = f"{building:8.1f}{finding:13.1f}{reaching:11.1f}{solving:12.1f}{invading:7.1f}"
        print(f"{name:22}{times}  {point.eigenvalues[0]:.5f}", flush=True)


if __name__ == "__main__":
    main()
