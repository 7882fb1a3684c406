"""The speed of a life cycle on a grid: python benchmarks/life_cycles/generations.py"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy import stats

sys.path.insert(0, str(Path(__file__).parents[1]))

from baselines.plain_generations import AREA, MEAN_DISTANCE, PlainGenerations
from measuring import cpu_seconds, show, side_by_side

from mesa_ecology import Brood, Here, LifeCycleModel, LifeCycleSystem, Transition

SIDE, GENERATIONS = 1000, 3


class Weed(LifeCycleSystem):
    """The baseline's life cycle. With `roaming`, its adults move too."""

    states: ClassVar[tuple[str, ...]] = ("seedling", "adult")
    start: ClassVar[dict[str, float]] = {"seedling": 1.05, "adult": 1.05}
    roaming: bool = False

    def events(self) -> Iterator[Transition | Brood]:
        def seeds(here: Here) -> float:
            return 2 * np.exp(-here.density["adult"])

        kernel = stats.expon(scale=MEAN_DISTANCE)
        yield Transition("wait", "seedling", "seedling", chance=0.3)
        yield Transition("mature", "seedling", "adult", chance=0.4)
        yield Transition("survive", "adult", "adult", chance=0.6, dispersal=kernel if self.roaming else None)
        yield Brood("seed", "adult", "seedling", mean=seeds, dispersal=kernel)


def built(size: int, area: float = AREA, **more: Any) -> LifeCycleModel:
    """Return the model on a closed grid."""
    return LifeCycleModel(Weed, size=size, area=area, boundary="closed", engine="fast", rng=1, **more)


def seconds(model: Any) -> Callable[[], float]:
    """Return a measure of the processor time of one generation."""
    model.run_for(1)
    return lambda: cpu_seconds(lambda: model.run_for(GENERATIONS)) / GENERATIONS


def colony(size: int, building: list[float]) -> Callable[[], float]:
    """Return a measure of a small colony's first 100 generations, which notes how long the model took to build."""

    def measure() -> float:
        models = []
        building.append(cpu_seconds(lambda: models.append(built(size, colony_radius=3))))
        return cpu_seconds(lambda: models[0].run_for(100))

    return measure


def main() -> None:
    """Print the speed of a full grid, and how the cost follows abundance and the size of the map."""
    models = {"plain": PlainGenerations(SIDE), "ours": built(SIDE), "abundant": built(SIDE, 1000 * AREA)}
    full = side_by_side({name: seconds(model) for name, model in models.items()}, rounds=7)
    show("A full 1,000 × 1,000 grid: million cells × generations a second", SIDE**2 / full["ours"] / 1e6)
    show("… against plain NumPy", full["plain"] / full["ours"], at_least=2)
    show("… cost with a thousand times the abundance", full["abundant"] / full["ours"], at_most=2)
    moving = side_by_side({area: seconds(built(100, float(area), roaming=True)) for area in ("1e2", "1e5", "1e8")}, 3)
    show("Adults that move too, on 100 × 100: microseconds a cell and generation", moving["1e2"] * 100)
    show("… cost with a thousand times the abundance", moving["1e5"] / moving["1e2"])
    show("… and with a million times", moving["1e8"] / moving["1e2"])
    building: dict[str, list[float]] = {"500": [], "5000": []}
    small = side_by_side({size: colony(int(size), times) for size, times in building.items()})
    show(f"A small colony, 5,000² against 500² ({small['500']:.2f} s)", small["5000"] / small["500"], at_most=1.3)
    for size, times in building.items():
        show(f"… seconds to build the model on {size} × {size}", float(np.median(times)))


if __name__ == "__main__":
    main()
