"""Both engines give the known values of the master equation and of linear noise. `verification` has larger samples."""

import numpy as np
import pytest
from counts_in_patches.engine_checks import cycle_errors, logistic_errors, pond_error

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("engine", ["fast", "agents"])]


def test_the_logistic_chain_lasts_as_long_and_is_as_large_as_its_master_equation_says(engine):
    assert np.abs(logistic_errors(engine, 150)).max() < 4


def test_five_ponds_last_as_long_as_their_master_equation_says(engine):
    assert abs(pond_error(engine, 100)) < 4


def test_quasi_cycles_have_the_covariance_and_peak_of_linear_noise(engine):
    assert np.abs(cycle_errors(engine, *{"fast": (5000, 4000), "agents": (250, 400)}[engine])).max() < 4
