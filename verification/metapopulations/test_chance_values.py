"""Both engines give the times to extinction, laws, variances and spectra of counts in patches."""

import numpy as np
import pytest
from counts_in_patches.engine_checks import cycle_errors, logistic_errors, pond_error

from mesa_ecology import PatchCompetition, PatchMigration, compare

pytestmark = [pytest.mark.usefixtures("only_in_full"), pytest.mark.parametrize("engine", ["fast", "agents"])]


def test_the_logistic_chain_has_its_time_to_extinction_and_quasi_stationary_mean(engine):
    errors = logistic_errors(engine, 3000)
    assert np.abs(errors).max() < 4


def test_five_ponds_have_their_time_to_extinction(engine):
    error = pond_error(engine, 2000)
    assert abs(error) < 4


def test_quasi_cycles_have_their_covariance_and_peak(engine):
    errors = cycle_errors(engine, *{"fast": (10_000, 40_000), "agents": (400, 2000)}[engine])
    assert np.abs(errors).max() < 4


@pytest.mark.parametrize(
    ("model_type", "keywords"),
    [
        (PatchMigration, {"cells": 60}),
        (PatchCompetition, {"patches": 60, "dispersal": 3, "extinction": 1, "colonisation": "mass_action"}),
    ],
)
def test_the_papers_models_have_the_means_and_deviations_of_their_master_equations(engine, model_type, keywords):
    model = model_type(engine=engine, rng=1, **keywords)
    for _ in range(20_000):
        model.step()
    row = compare(model, ["master"], transient=100).table.iloc[0]
    for name in model.system.columns:
        assert abs(row[name] - row[f"{name}_simulated"]) < 4 * row[f"{name}_se"]
        assert abs(row[f"{name}_sd"] - row[f"{name}_simulated_sd"]) < 4 * row[f"{name}_simulated_sd_se"]
