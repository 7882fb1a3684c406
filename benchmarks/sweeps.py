"""How sweeps scale with workers, and with the number of runs."""

import tempfile
from functools import partial

import mesa
from measuring import PEAK_MEMORY, in_new_python, show, wall_seconds

from mesa_ecology.experiments import sweep


def seconds(workers: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        work = partial(sweep, "predator-prey", {"mixing": [0, 0.5, 1]}, replicates=16, until=2000, seed=1)
        return wall_seconds(partial(work, workers=workers, out=out, progress=False))


def peak_megabytes(runs: int, engine: str) -> float:
    """The runs are done in the measured process itself, so a leak in a model would show."""
    code = (
        f"{PEAK_MEMORY}import tempfile\nfrom mesa_ecology.experiments import sweep\n"
        "with tempfile.TemporaryDirectory() as out:\n"
        f"    sweep('predator-prey', size=8, until=2, replicates={runs}, "
        f"engine={engine!r}, methods=[], workers=1, out=out)\n"
        "print(peak())"
    )
    return float(in_new_python(code)) / 1e6


if __name__ == "__main__":
    peak_megabytes(1, "fast")  # compile
    for engine in ("agents", "fast"):
        few, many = peak_megabytes(1000, engine), peak_megabytes(10_000, engine)
        show(
            f"Mesa {mesa.__version__}, {engine}: peak memory, 10,000 runs / 1,000 ({few:.0f} MB)",
            many / few,
            at_most=1.1,
        )
    one, two = seconds(1), seconds(2)
    show(f"two workers / one ({one:.0f} s)", one / two, at_least=1.7)
