"""Runs every kernel on tiny and odd shapes. It is meant for an interpreter with numba's bounds checking on."""

import itertools

import numpy as np
import pytest
from random_rules import TINY, random_system
from tiled import in_tiles
from wide_rules import random_wide_system

from mesa_ecology.models import Invasion, LatticeModel, PatchCompetition, PatchMigration, PredatorPrey
from mesa_ecology.spaces.line import _jump_from

with pytest.raises(IndexError):  # the checking is really on
    _jump_from(np.zeros(1), np.full(1, 2), np.zeros(1))

for lattice, tiny in TINY.items():
    for shape, boundary, kernel in itertools.product(
        itertools.product((1, 2, 3, 7), repeat=len(tiny)), ("periodic", "closed"), ("dense", "sparse", "auto", "tiles")
    ):
        if boundary == "closed" or min(shape) > 1:
            keywords = {
                "size": shape,
                "boundary": boundary,
                "destroyed": 0.3 * (sum(shape) % 2),
                "engine": "fast",
                "rng": 1,
            }
            for model in (
                PredatorPrey(lattice=lattice, **keywords),
                LatticeModel(random_system(sum(shape), lattice, 2), **keywords),
            ):
                model._engine.kernel = kernel
                (in_tiles(model, 1 + sum(shape) % 5) if kernel == "tiles" else model).run_for(5)
for lattice, tiny in TINY.items():
    for sides, boundary, kernel in itertools.product(
        ((2, 3, 2), (7, 2, 3), (9, 8, 9)), ("periodic", "closed"), ("dense", "sparse")
    ):
        rain = np.random.default_rng(1).random(sides[: len(tiny)])
        layers = {"rain": rain, "soil": rain > 0.5}
        model = LatticeModel(random_wide_system(1, lattice), layers=layers, boundary=boundary, engine="fast", rng=1)
        model._engine.kernel = kernel
        model.run_for(2)
PredatorPrey(size=(701, 613), rng=1).run_for(2)  # large enough to prefetch
PredatorPrey(size=(1301, 1709), destroyed=0.1, threads=3, rng=1).run_for(1)  # large enough for tiles
PredatorPrey(size=(301, 203), initial={"prey": 0.001}, rng=1).run_for(40)  # outgrows its list, and changes kernel
for movement, (shares, cells) in itertools.product(("vacancy", "free"), ((1, 1), (0.5, 2), (0.2, 7))):
    PatchMigration(
        shares=shares, cells=cells, initial=shares, movement=movement, death=0.01, engine="fast", rng=1
    ).run_for(20)
for dispersal, patches in itertools.product((1, (0, 0), (1, 2, 3)), (1, 2, 7)):
    PatchCompetition(dispersal=dispersal, patches=patches, engine="fast", rng=1).run_for(20)
for offspring, noise, initial in itertools.product(
    ("binomial", "poisson", "least_variance"), (True, False), (0, 1, 3, 300_001)
):
    Invasion(offspring=offspring, reproduction_noise=noise, initial=initial, rng=1).run_for(3)
Invasion(kernel=[0.1, 1e6], rng=1).run_for(4)
print("All kernels stayed within bounds.")
