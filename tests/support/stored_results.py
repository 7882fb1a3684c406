"""One call of each command that writes a folder, and the user's classes that some of them run.

At a release, `python tests/support/stored_results.py COMMIT` stores what they write in tests/samples.
"""

import contextlib
import signal
import sys
from pathlib import Path
from typing import ClassVar

import numpy as np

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


if __name__ == "__main__":
    import stored_results  # so that the classes are known by the module that the tests import

    folder = Path(__file__).parents[1] / "samples" / f"release-{sys.argv[1]}"
    for name, call in stored_results.CALLS.items():
        call(folder / name)
    model = stored_results.Meadow(grazing=0.25, habitat=HABITAT, rng=1)
    model.run_for(6)
    save_checkpoint(model, folder / "subclass.npz")
    stored_results.Meadow.stop_at = 15
    with contextlib.suppress(KeyboardInterrupt):
        run(stored_results.Meadow, out=folder / "stopped-run", **MEADOW)
    for unneeded in (*folder.glob("*/*.png"), *folder.glob("*/.lock")):
        unneeded.unlink()
