"""What a change costs, what `collect_every` saves, and an unchanged model's speed against an earlier release.

    python benchmarks/changes.py [FOLDER]

FOLDER holds an earlier release's `mesa_ecology`, as `pip install --no-deps --target FOLDER` lays it out.
"""

import os
import statistics
import subprocess
import sys

from measuring import cpu_seconds, in_new_python, show

from mesa_ecology import PredatorPrey

UNCHANGED = {
    "PredatorPrey(size=32, rng=1)": 300,
    "PredatorPrey(size=300, rng=1)": 20,
    "PredatorPrey(size=30, engine='agents', rng=1)": 3,
    "PatchMigration(cells=1000, rng=1)": 500,
    "StageStructured(rng=1)": 2000,
}
TIMER = f"""
import sys, time
from mesa_ecology.models import *
models = {{build: eval(build) for build in {list(UNCHANGED)!r}}}
for build in map(str.strip, sys.stdin):
    start = time.process_time()
    models[build].run_for({UNCHANGED!r}[build])
    print(time.process_time() - start, flush=True)
"""
LONG_RUN = """
import resource
from mesa_ecology import StageStructured
model = StageStructured(collect_every=100, rng=1)
model.run_for(10**7)
print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB in all")
"""


def against_release(path: str) -> None:
    """Two interpreters take short turns, so that a busy spell of the machine hits both alike."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", TIMER], **pipes) as now,
        subprocess.Popen([sys.executable, "-c", TIMER], env=os.environ | {"PYTHONPATH": path}, **pipes) as then,
    ):

        def seconds(process: subprocess.Popen, build: str) -> float:
            print(build, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        for build in UNCHANGED:
            ratio = statistics.median(seconds(now, build) / seconds(then, build) for _ in range(60))
            show(f"{build}: time / the earlier release's", ratio)


def cost_of_a_change(size: int) -> float:
    model = PredatorPrey(size=size, rng=1)
    change, tables = lambda: model.change(mixing=3 - model.system.mixing), lambda: model._engine.adopt(model.system)
    return statistics.median(cpu_seconds(change) / cpu_seconds(tables) for _ in range(100))


if __name__ == "__main__":
    for size in (300, 3000):
        show(f"a change at {size} × {size} / building the tables", cost_of_a_change(size))
    if len(sys.argv) > 1:
        against_release(sys.argv[1])
    else:
        print("Ten million steps with collect_every=100:", in_new_python(LONG_RUN))
