"""What the benchmarks share: timing, new interpreters, and a line for each figure with its target."""

import math
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
PEAK_MEMORY = "import resource; peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024\n"  # Linux


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the processor time that some work takes."""
    start = time.process_time()
    work()
    return time.process_time() - start


def wall_seconds(work: Callable[[], object]) -> float:
    """Return the time that passes while some work is done."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(measures: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """Return each measure's median. They take turns, so that a busy spell of the machine hits all alike."""
    found = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: statistics.median(one[name] for one in found) for name in measures}


def lattice_speed(model: Any, duration: int, settle: int = 0) -> Callable[[], float]:
    """Return a measure of sites × units of time per processor second, through `run_for` with the default columns."""
    model.run_for(max(settle, 1))
    return lambda: math.prod(model.shape) * duration / cpu_seconds(lambda: model.run_for(duration))


def in_new_python(code: str) -> str:
    """Run code in a new interpreter, and return what it prints."""
    return subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout


def show(what: str, value: float, *, at_least: float | None = None, at_most: float | None = None) -> None:
    """Print a figure, and whether it meets its target."""
    verdict = ""
    if at_least is not None:
        verdict = f"target ≥ {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target ≤ {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    print(f"{what:<78}{value:>10.4g}  {verdict}", flush=True)
