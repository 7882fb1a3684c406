"""The patch, competition, invasion and two-stage engines."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from measuring import PEAK_MEMORY, cpu_seconds, in_new_python, show, side_by_side

from mesa_ecology.approximations import approximate
from mesa_ecology.models import Invasion, PatchCompetition, PatchMigration, StageStructured

# By model: how to build it at a size, a usual size, and the steps to time on the fast engine and on agents
CASES: dict[str, tuple[Callable[..., Any], int, int, int]] = {
    "patches": (lambda size, **more: PatchMigration(cells=size, **more), 10_000, 500, 5),
    "competition": (lambda size, **more: PatchCompetition(patches=size, **more), 10_000, 500, 10),
    "invasion": (lambda size, **more: Invasion(capacity=100, initial=size, **more), 20_000, 5, 2),
    "stages": (lambda size, **more: StageStructured(area=size, **more), 10_000, 2000, 5),
}


def cost(build: Callable[..., Any], size: int, engine: str, steps: int) -> float:
    """Return the seconds per step and unit of size. Events and offspring are in proportion to the size."""
    model = build(size, engine=engine, rng=1)
    model.run_for(3)
    seconds = cpu_seconds(lambda: model.run_for(steps))
    population = model.datacollector.model_vars.get("population")
    return seconds / (sum(population[-steps:]) if population else size * steps)


def engines() -> None:
    for name, (build, size, fast_steps, agent_steps) in CASES.items():
        costs = side_by_side(
            {
                "fast": partial(cost, build, size, "fast", fast_steps),
                "agents": partial(cost, build, size, "agents", agent_steps),
                "tenfold": partial(cost, build, 10 * size, "fast", fast_steps),
            },
            3,
        )
        show(f"{name} at {size:,}: fast engine / agents", costs["agents"] / costs["fast"], at_least=100)
        show(
            f"{name}: cost per event or offspring, ten times the size / usual",
            costs["tenfold"] / costs["fast"],
            at_most=2,
        )


def invasion_against_numpy() -> None:
    rng, count = np.random.default_rng(1), 1_000_000
    costs = side_by_side(
        {
            "ours": partial(cost, CASES["invasion"][0], count, "fast", 5),
            "NumPy": lambda: cpu_seconds(lambda: (rng.binomial(10, 0.1, count), rng.laplace(size=count))) / count,
        }
    )
    show("invasion: cost per offspring / NumPy's binomial and Laplace draws", costs["ours"] / costs["NumPy"], at_most=3)


if __name__ == "__main__":
    large = "from mesa_ecology.models import Invasion\nInvasion(capacity=1000, initial=10**7).run_for(5)\nprint(peak())"
    show(
        "invasion of ten million: peak memory of the whole process, GB",
        float(in_new_python(PEAK_MEMORY + large)) / 1e9,
        at_most=1,
    )
    engines()
    invasion_against_numpy()
    diagram = partial(approximate(StageStructured().system).orbit_diagram, "fecundity", np.linspace(10, 1000, 2000))
    show("orbit diagram of 2,000 values, with Lyapunov exponents: seconds", cpu_seconds(diagram), at_most=1)
