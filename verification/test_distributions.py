"""Whole distributions against exact ones, for every kernel and both engines."""

import pytest
from count_chains import fit_of_competition, fit_of_patches
from generations import LAWS, fit_of_invasion, fit_of_stages
from master_equation import SIGNIFICANCE, goodness_of_fit, lattice_distribution, lattice_samples
from random_rules import RUNNERS, TINY, fit_of_random_rules
from scipy import stats

from mesa_ecology.models import PredatorPrey

both_engines = pytest.mark.parametrize("engine", ["agents", "fast"])


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("lattice", TINY)
def test_random_rules(lattice, runner, effort):
    fits = [
        fit_of_random_rules(100 + seed, lattice, runner, seed % 2 == 0, effort(3000, 15_000))
        for seed in range(effort(2, 8))
    ]
    assert min(fits) > SIGNIFICANCE / len(fits) and stats.combine_pvalues(fits).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("runner", RUNNERS)
def test_the_three_by_three_torus(runner, effort):
    start = [[1, 1, 0], [0, 2, 0], [0, 0, 1]]
    model = PredatorPrey(initial=start, engine="agents" if runner == "agents" else "fast", neighbourhoods=False, rng=2)
    found = lattice_samples(model, 2, effort(10_000, 200_000), None if runner == "agents" else runner)
    assert goodness_of_fit(found, lattice_distribution(model.system, start, 2)) > SIGNIFICANCE


@both_engines
@pytest.mark.parametrize("movement", ["vacancy", "free"])
def test_patches(movement, engine, effort):
    assert fit_of_patches(movement, engine, effort(10_000, 100_000)) > SIGNIFICANCE


def test_that_fit_fails_for_a_birth_rate_five_per_cent_off(only_in_full):
    assert fit_of_patches("vacancy", "fast", 300_000, birth_error=1.05) < SIGNIFICANCE


@both_engines
@pytest.mark.parametrize("colonisation", ["lottery", "weighted_lottery", "mass_action"])
def test_competition(colonisation, engine, effort):
    assert fit_of_competition(colonisation, engine, effort(10_000, 100_000)) > SIGNIFICANCE


@both_engines
@pytest.mark.parametrize("regulated", ["fecundity", "maturation", "survival"])
def test_stages(regulated, engine, effort):
    assert fit_of_stages(regulated, engine, effort(10_000, 100_000)) > SIGNIFICANCE


@both_engines
@pytest.mark.parametrize("law", LAWS, ids=str)
def test_invasion(law, engine, effort):
    assert min(fit_of_invasion(law, engine, effort(5000, 50_000))) > SIGNIFICANCE
