"""The 95% intervals of `compare` cover the long-run mean about 95% of the time."""

import numpy as np
import pytest
from helpers import ran
from scipy import stats

from mesa_ecology.experiments import compare
from mesa_ecology.models import (
    ContactProcess,
    Invasion,
    PatchCompetition,
    PatchMigration,
    PredatorPrey,
    StageStructured,
)

CASES = {
    PredatorPrey: ({"size": 60, "neighbourhoods": False}, 2000),
    ContactProcess: ({"lattice": "square", "size": 50, "birth": 2, "neighbourhoods": False}, 2000),
    PatchMigration: ({}, 2000),
    PatchCompetition: ({"dispersal": (1, 20), "extinction": 0.5, "takeover": 1}, 2000),
    StageStructured: ({}, 2000),
    Invasion: ({"capacity": 10, "front_only": True}, 800),
}
LEAST_COVERAGE, MOST_COVERAGE = 0.93, 0.97


@pytest.mark.filterwarnings("ignore::mesa_ecology.experiments.ComparisonWarning")
@pytest.mark.parametrize("kind", CASES, ids=lambda kind: kind.command)
def test_intervals_cover_the_long_run_mean(kind, effort):
    (keywords, until), runs = CASES[kind], effort(60, 600)
    found = np.array(
        [
            compare(ran(kind(rng=seed, **keywords), until), []).simulated[["mean", "ci_low", "ci_high"]]
            for seed in range(runs)
        ]
    )
    truth = found[:, :, 0].mean(axis=0)
    covered = ((found[:, :, 1] < truth) & (truth < found[:, :, 2])).sum(axis=0)
    print(f"coverage {covered / runs}")
    assert stats.binom.ppf(0.001, runs, LEAST_COVERAGE) <= covered.min()
    assert covered.max() <= stats.binom.ppf(0.999, runs, MOST_COVERAGE)
