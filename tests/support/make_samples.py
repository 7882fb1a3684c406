"""Writes the samples of a new format version. Never run it for a version that has been released."""

import shutil
import sys

from helpers import SAMPLES, SMALL_MODELS, ran

from mesa_ecology import run, save_checkpoint, sweep

version = sys.argv[1]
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
for unneeded in ("*.png", "comparison.csv", ".lock"):
    for file in SAMPLES.glob(f"*-{version}/{unneeded}"):
        file.unlink()
