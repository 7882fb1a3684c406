"""How the cost of `hysteresis` grows with its points: python benchmarks/hysteresis.py"""

import statistics

from measuring import PEAK_MEMORY, in_new_python, show

CASES = {
    "A ring of 600 that always persists": "(4, 6), size=600, dwell=200",
    "A square of 100 × 100 across its threshold": '(1, 3), lattice="square", size=100, dwell=100',
}
CODE = """
import time
from mesa_ecology import hysteresis
work = lambda points: hysteresis("contact", "birth", {case}, points=points, seed=1, methods=[])
work(3)
start = time.process_time()
work({points})
print(time.process_time() - start, peak())
"""


def cost(case: str, points: int) -> list[float]:
    """Return the processor time and the peak memory, in a process of its own."""
    return [float(word) for word in in_new_python(PEAK_MEMORY + CODE.format(case=case, points=points)).split()]


def main() -> None:
    """Print the cost of 140 points over that of 14."""
    for name, case in CASES.items():
        pairs = [(cost(case, 14), cost(case, 140)) for _ in range(3)]
        time, memory = (statistics.median(many[place] / few[place] for few, many in pairs) for place in (0, 1))
        show(f"{name}: time for ten times the points", time, at_most=12)
        show(f"{name}: peak memory", memory, at_most=1.25)


if __name__ == "__main__":
    main()
