"""What a change costs, what `collect_every` saves, and an unchanged model's speed against an earlier release.

    python benchmarks/changes.py [FOLDER]

FOLDER holds an earlier release's `mesa_ecology`, as `pip install --no-deps --target FOLDER` lays it out.
"""

import os
import statistics
import subprocess
import sys
import timeit

from mesa_ecology import PredatorPrey

UNCHANGED = {
    "PredatorPrey(size=32)": 3000,
    "PredatorPrey(size=300)": 300,
    "PredatorPrey(size=30, engine='agents')": 30,
    "PatchMigration(cells=1000)": 5000,
    "StageStructured()": 20_000,
}
TIMING = f"""
import timeit
from mesa_ecology.models import *
for build, steps in {UNCHANGED!r}.items():
    model = eval(build.replace(")", ", rng=1)").replace("(,", "("))
    model.run_for(steps // 3)
    print(timeit.timeit(lambda: model.run_for(steps), number=1))
"""
LONG_RUN = """
import resource
from mesa_ecology import StageStructured
model = StageStructured(collect_every=100, rng=1)
model.run_for(10**7)
print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB in all")
"""


def printed(code: str, path: str | None = None) -> str:
    environment = dict(os.environ) | ({"PYTHONPATH": path} if path else {})
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)


def cost_of_a_change(size: int) -> float:
    model = PredatorPrey(size=size, rng=1)
    change = timeit.repeat(lambda: model.change(mixing=3 - model.system.mixing), number=2, repeat=15)
    tables = timeit.repeat(lambda: model._engine.adopt(model.system), number=2, repeat=15)
    return statistics.median(change) / statistics.median(tables)


if __name__ == "__main__":
    for size in (300, 3000):
        print(f"A change at {size} × {size}, against building the tables: {cost_of_a_change(size):.2f} ×")
    if len(sys.argv) > 1:
        pairs = [[list(map(float, printed(TIMING, path).split())) for path in (None, sys.argv[1])] for _ in range(5)]
        for place, build in enumerate(UNCHANGED):
            ratio = statistics.median(now[place] / then[place] for now, then in pairs)
            print(f"{build}, time against the earlier release: {ratio:.2f} ×", flush=True)
    if len(sys.argv) == 1:
        print("Ten million steps with collect_every=100:", printed(LONG_RUN))
