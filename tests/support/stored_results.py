"""One call of each command that writes a folder, and the user's classes that some of them run.

`python tests/support/stored_results.py release COMMIT`, or `formats VERSION`, adds samples to tests/samples.
"""

import contextlib
import shutil
import signal
import sys
from typing import ClassVar

import numpy as np
from helpers import SAMPLES, SMALL_MODELS, ran

from mesa_ecology import ContactProcess, LatticeSystem, SiteEvent, hysteresis, run, save_checkpoint, sweep, threshold
from mesa_ecology.cli import main

HABITAT = (np.random.default_rng(0).random((24, 30)) < 0.85).astype(np.uint8)
RAIN = np.linspace(0.5, 1.5, 24 * 30).reshape(24, 30)


class Slope(LatticeSystem):
    states: ClassVar = ("empty", "plant")
    environment: ClassVar = {"rain": 1.0}
    growth: float = 4.0

    def events(self):
        yield SiteEvent("root", "empty", "plant", lambda near: self.growth * near.layer["rain"] * near.share["plant"])
        yield SiteEvent("die", "plant", "empty", 1)


class Meadow(ContactProcess):
    stop_at = None

    def __init__(self, grazing=0.0, lattice="square", **keywords):
        super().__init__(lattice=lattice, death=1 + grazing, **keywords)

    def step(self):
        super().step()
        if self.steps == Meadow.stop_at:
            signal.raise_signal(signal.SIGINT)


CHANGES = [
    {"time": 3, "growth": 5, "remove": {"plant": 0.5}},
    {"time": 5, "layers": {"rain": RAIN[::-1]}, "habitat": HABITAT[::-1]},
]
MEADOW = {"grazing": 0.25, "lattice": "square", "habitat": HABITAT, "until": 24, "seed": 1, "methods": []}
CALLS = {
    "run-on-maps": lambda out: run(
        Slope, habitat=HABITAT, layers={"rain": RAIN}, changes=CHANGES, until=12, seed=1, methods=[], out=out
    ),
    "run-of-a-subclass": lambda out: run(Meadow, out=out, **MEADOW),
    "sweep-of-layers": lambda out: sweep(
        Slope,
        {"layers[rain]": [0.8, RAIN]},
        points={"growth": [3, "9/2"]},
        habitat=HABITAT,
        changes=[{"time": 3, "remove": {"plant": 0.5}}],
        until=8,
        seed=1,
        methods=["mean_field"],
        workers=1,
        out=out,
    ),
    "sweep-of-entries": lambda out: sweep(
        "patches", {"death[0]": [0.2, 0.6]}, replicates=2, until=8, seed=1, workers=1, out=out
    ),
    "sweep-of-a-subclass": lambda out: sweep(
        Meadow, {"birth": ["3", 4]}, grazing=0.5, size=30, until=8, seed=1, methods=["pair"], workers=1, out=out
    ),
    "hysteresis": lambda out: hysteresis(
        "contact", "birth", (1, 6), size=600, points=4, dwell=40, seed=1, methods=["mean_field"], out=out
    ),
    "threshold": lambda out: threshold(
        "contact", "birth", (1.4, 2), lattice="square", seconds=0.5, seed=1, methods=["pair"], workers=1, out=out
    ),
    "patterns": lambda out: main([*"patterns drylands --size 40 --until 20 --seed 1 --out".split(), str(out)]),
}


def write_formats(version):
    """Write the samples of a new version of the formats. Never do so for a version that has been released."""
    for name in ("checkpoints", "run", "sweep"):
        shutil.rmtree(SAMPLES / f"{name}-{version}", ignore_errors=True)
    for kind, small in SMALL_MODELS.items():
        for engine in ("agents", "fast"):
            model = ran(kind(engine=engine, rng=1, **small), 2)
            model.change(**{list(kind.system_type.model_fields)[2]: 0.7})
            model.states = model.states[::-1] if hasattr(model, "shape") else model.states // 2
            save_checkpoint(ran(model, 1), SAMPLES / f"checkpoints-{version}" / f"{kind.command}-{engine}.npz")
    changes = [{"time": 2, "birth": 3, "remove": {"occupied": 0.5}}]
    settings = {"size": 40, "until": 6, "seed": 1, "collect_every": 2, "changes": changes, "methods": ["pair"]}
    run("contact", out=SAMPLES / f"run-{version}", **settings)
    sweep("contact", {"death": [0.5, 1]}, workers=1, out=SAMPLES / f"sweep-{version}", **settings)
    for unneeded in ("*.png", "comparison.csv"):
        for file in SAMPLES.glob(f"*-{version}/{unneeded}"):
            file.unlink()


def write_release(commit):
    """Write what a release's commands write."""
    folder = SAMPLES / f"release-{commit}"
    for name, call in CALLS.items():
        call(folder / name)
    save_checkpoint(ran(Meadow(grazing=0.25, habitat=HABITAT, rng=1), 6), folder / "subclass.npz")
    Meadow.stop_at = 15
    with contextlib.suppress(KeyboardInterrupt):
        run(Meadow, out=folder / "stopped-run", **MEADOW)
    for figure in folder.glob("*/*.png"):
        figure.unlink()


if __name__ == "__main__":
    {"formats": write_formats, "release": write_release}[sys.argv[1]](sys.argv[2])
