import math

import numpy as np
import pytest
from count_chains import fit_of_patches
from helpers import AGENTS_ARE_SLOW, data, ran
from master_equation import SIGNIFICANCE

from mesa_ecology.approximations import approximate, bifurcations
from mesa_ecology.models import PatchMigration
from mesa_ecology.systems import PatchSystem


def equations(share, movement, death=0.3):
    return approximate(PatchSystem(shares=(share, 1 - share), movement=movement, death=death))


@pytest.mark.parametrize(
    ("share", "both", "first"),
    [
        (0.2, (math.sqrt(13) / 5, (math.sqrt(109) - 5) / 10), (math.inf, 6 / 5)),
        (0.5, (1 / 2, 1 / 2), (5 / 6, 3 / 4)),
        (0.8, (math.sqrt(13) / 5, (math.sqrt(109) - 5) / 10), (7 / 9, 39 / 55)),
    ],
)
def test_the_thresholds_are_those_of_table_1(share, both, first):
    pair = [equations(share, movement) for movement in ("vacancy", "free")]
    assert [one.extinction_threshold() for one in pair] == pytest.approx(both, abs=1e-10)
    assert [one.extinction_threshold(0) for one in pair] == pytest.approx(first, abs=1e-10)


@pytest.mark.parametrize(
    ("share", "death", "vacancy", "free"),
    [
        (0.2, 0.1, (0.159632, 0.686126), (0.377730, 0.482638)),
        (0.2, 0.3, (0.092890, 0.461146), (0.204408, 0.266631)),
        (0.2, (2, 0.3), (0.027471, 0.360895), (0, 0)),
        (0.5, (0.6, 0.3), (0.059795, 0.078905), (0.056161, 0.064931)),
    ],
)
def test_the_steady_states_are_the_known_ones(share, death, vacancy, free):
    for movement, expected in (("vacancy", vacancy), ("free", free)):
        point = equations(share, movement, death).equilibrium()
        assert point.stable and point.densities.tolist() == pytest.approx(expected, abs=5e-7)


def test_bifurcations_finds_the_threshold_of_one_patch():
    found = bifurcations(PatchSystem(shares=0.5), "death[0]", (0, 2), points=8)
    assert found.to_numpy().tolist() == [[pytest.approx(5 / 6, abs=1e-8), "transcritical"]]


def test_one_patch_is_logistic(engine):
    model = ran(PatchMigration(shares=1, cells=400, birth=2, engine=engine, rng=1), 60)
    assert approximate(model.system).equilibrium().densities.tolist() == pytest.approx([0.85])
    assert data(model)["patch_1"][10:].mean() == pytest.approx(0.85, abs=0.015)


def test_patches_without_migration_live_and_die_apart():
    system = PatchSystem(shares=0.05, birth=20, death=[0.5] * 10 + [2] * 10, migration=0)
    assert approximate(system).equilibrium().densities.tolist() == pytest.approx([0.025] * 10 + [0] * 10)


@pytest.mark.parametrize("movement", ["vacancy", "free"])
@AGENTS_ARE_SLOW
def test_three_patches_follow_their_master_equation(movement, engine):
    assert fit_of_patches(movement, engine, 5000) > SIGNIFICANCE


@pytest.mark.parametrize("movement", ["vacancy", "free"])
def test_the_gap_to_the_equations_shrinks_with_size(movement):
    keywords = {
        "shares": (0.2, 0.3, 0.5),
        "migration": ((0, 1, 0), (2, 0, 0.5), (0.3, 1, 0)),
        "death": 0.1,
        "movement": movement,
    }
    course = approximate(PatchSystem(**keywords)).solve(range(41)).to_numpy()
    gaps = [
        np.abs(data(ran(PatchMigration(cells=cells, rng=1, **keywords), 40)).to_numpy() - course).mean()
        for cells in (1000, 100_000)
    ]
    assert gaps[1] < gaps[0] / 5
