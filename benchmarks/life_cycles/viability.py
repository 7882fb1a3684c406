"""How long `viability` takes for a small matrix model: python benchmarks/life_cycles/viability.py"""

import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from measuring import in_new_python, show

CODE = """
import time
from mesa_ecology import Brood, LifeCycleSystem, Transition, viability
import numpy as np

class Weed(LifeCycleSystem):
    states = ("seedling", "adult")
    start = {{"seedling": 0.5, "adult": 0.5}}

    def events(self):
        yield Transition("wait", "seedling", "seedling", chance=0.3)
        yield Transition("mature", "seedling", "adult", chance=0.4)
        yield Transition("survive", "adult", "adult", chance=0.6)
        yield Brood("seed", "adult", "seedling", mean=lambda here: {seeds})

start = time.perf_counter()
viability(Weed, ["seedling", "adult"], area=40, until=100, replicates={replicates}, seed=1, {more})
print(time.perf_counter() - start)
"""
CASES = {
    "A matrix with a growth factor of 1": "0.7",
    "With good and bad years": '0.7 * np.exp(0.3 * here.noise["rain"])',
    "With crowding": '2 * np.exp(-here.density["adult"])',
}


def seconds(seeds: str, replicates: int, more: str = "", rounds: int = 1) -> float:
    """Return the time of the call in a new process, with the loading of kernels and the start of any workers."""
    code = CODE.format(seeds=seeds, replicates=replicates, more=more)
    return statistics.median(float(in_new_python(code)) for _ in range(rounds))


def main() -> None:
    """Print the seconds for 10,000 runs of 100 years, and what workers gain on ten times as many."""
    seconds("0.7", 1)  # compile
    for name, seeds in CASES.items():
        show(f"{name}: seconds for 10,000 runs", seconds(seeds, 10_000, rounds=3), at_most=5)
    cull = 'changes=[{"time": 50, "remove": {"adult": 0.5}}]'
    show("With a cull, and so a new model for each: seconds for 10,000 runs", seconds("0.7", 10_000, cull))
    one, every = seconds("0.7", 100_000, "workers=1"), seconds("0.7", 100_000)
    show(f"100,000 runs: all cores / one ({one:.0f} s)", one / every)


if __name__ == "__main__":
    main()
