"""Very large lattices, very small rates, and tiny shapes under bounds checking."""

import math
import os

import numpy as np
import pytest
from helpers import ROOT, python, ran
from master_equation import SIGNIFICANCE
from scipy import stats

from mesa_ecology.models import ContactProcess, LatticeModel
from mesa_ecology.systems import LatticeSystem, SiteEvent

DEATH = 0.25


@pytest.mark.parametrize("kernel", ["dense", "sparse"])
def test_no_site_of_an_awkward_lattice_is_favoured(kernel, effort):
    shape = effort((6007, 7001), (20_011, 19_997) if kernel == "dense" else (9001, 9973))
    model = ContactProcess(
        lattice="square", size=shape, birth=0, death=DEATH, initial={"occupied": 1}, neighbourhoods=False, rng=1
    )
    engine = model._engine
    engine.kernel = kernel
    dead, chance = ran(model, 1).states == 0, 1 - math.exp(-DEATH)

    def deviation(deaths, sites):
        return (deaths - sites * chance) / np.sqrt(sites * chance * (1 - chance))

    assert abs(deviation(dead.sum(), dead.size)) < 4
    for axis in (0, 1):
        assert stats.chi2.sf((deviation(dead.sum(axis), shape[axis]) ** 2).sum(), shape[1 - axis]) > SIGNIFICANCE
    # Scaling 32 bits to the lattice, with no rejection, would give these cells one more chance than the others.
    span, favoured = engine.lattice.span, np.zeros(2)
    for row in range(shape[0]):
        cells = row * (shape[1] + 2) + np.arange(shape[1] + 1)
        extra = np.diff(-(-cells * 2**32 // span)) > 2**32 // span
        favoured += dead[row][extra].sum(), extra.sum()
    usual = 2**32 // span
    biased_death = DEATH * (usual + 1) / (2**32 / span)
    assert abs(deviation(*favoured)) < 4 < deviation(favoured[1] * (1 - math.exp(-biased_death)), favoured[1])


class Leaky(LatticeSystem):
    states = ("a", "b", "leaked")
    start = {"b": 0.5}  # noqa: RUF012
    leak: float = 1e-9

    def events(self):
        for state, other in ("ab", "ba"):
            yield SiteEvent("turn", state, other, 1)
            yield SiteEvent("leak", state, "leaked", self.leak)


def test_a_rate_of_a_billionth_keeps_its_digits_in_both_kernels_tables():
    engine = LatticeModel(Leaky(), size=50)._engine
    for running in (engine._source.dense.rest, engine._source.running):
        assert running[:, 1] - running[:, 0] == pytest.approx(1e-9, rel=1e-6)


@pytest.mark.parametrize(("kernel", "leaks"), [("dense", (1e-7, 1e-9)), ("sparse", (1e-6, 1e-7))])
def test_a_tiny_rate_beside_a_rate_of_one_happens_as_often_as_it_should(kernel, leaks, effort):
    leak, expected = effort(*leaks), 100
    model = LatticeModel(Leaky(leak=leak), size=500, neighbourhoods=False, rng=1)
    model._engine.kernel = kernel
    leaked = ran(model, round(expected / leak / 500**2)).observed["leaked"] * 500**2
    print(f"{leaked:.0f} events at rate {leak:g}, of {expected} expected")
    assert abs(leaked - expected) < 3.5 * math.sqrt(expected)


def test_every_kernel_stays_within_bounds(tmp_path):
    settings = {
        "NUMBA_BOUNDSCHECK": "1",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": os.pathsep.join([str(ROOT / "tests" / "support"), os.environ.get("PYTHONPATH", "")]),
    }
    assert "within bounds" in python((ROOT / "verification" / "odd_shapes.py").read_text(), env=os.environ | settings)
