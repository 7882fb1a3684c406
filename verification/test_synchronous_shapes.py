"""The synchronous kernel on tiny and odd shapes, under bounds checking."""

import os

from helpers import ROOT, python

ODD_SHAPES = """
import itertools

import numpy as np
import pytest
from synchronous_rules import mixed_system, random_layers

from mesa_ecology.models import LatticeModel
from mesa_ecology.spaces.lattice import synchronous
from mesa_ecology.spaces.compiled.aliases import fill_aliases

with pytest.raises(IndexError):  # the checking is really on
    fill_aliases(np.zeros(1), np.zeros(1, int), np.full(1, 2))

rng, synchronous._WORK_PER_THREAD = np.random.default_rng(1), 1
for lattice, axes in {"ring": 1, "square": 2, "moore": 2, "hex": 2, "cubic": 3}.items():
    shapes = [*itertools.product(SIDES, repeat=axes), {1: (5003,), 2: (3, 2503), 3: (29, 13, 11)}[axes]]
    for shape, boundary in itertools.product(shapes, ("periodic", "closed")):
        if boundary == "closed" or min(shape) > 1:
            system, layers = mixed_system(sum(shape), lattice), random_layers(rng, shape)
            model = LatticeModel(
                system, layers=layers, boundary=boundary, destroyed=0.3 * (sum(shape) % 2), engine="fast", rng=1,
                threads=1 + sum(shape) % 3,
            )
            for synchronous._BAND in (8, 4096):
                model._engine._lay_out_bands()
                model.run_for(2)
print("The kernel stayed within bounds.")
"""


def test_the_synchronous_kernel_stays_within_bounds(tmp_path, effort):
    paths = os.pathsep.join([str(ROOT / "tests" / "support"), os.environ.get("PYTHONPATH", "")])
    checking = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths}
    assert "within bounds" in python(f"SIDES = {effort((1, 2), (1, 2, 3, 7))}{ODD_SHAPES}", env=checking)
