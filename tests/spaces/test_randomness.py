"""The random numbers that kernels draw for themselves."""

import numba
import numpy as np
from master_equation import SIGNIFICANCE
from scipy import stats

from mesa_ecology.spaces.compiled import randomness
from mesa_ecology.spaces.compiled.randomness import exponential, new_stream


@numba.njit
def waiting_times(stream, count):
    return np.array([exponential(stream) for _ in range(count)])


def test_the_ziggurats_layers_have_equal_areas():
    areas = randomness._EDGES[1:-1] * np.diff(randomness._HEIGHTS)[1:]
    np.testing.assert_allclose(areas, randomness._EDGES[0] * randomness._HEIGHTS[1], rtol=1e-11)


def test_waiting_times_are_exponential_far_into_the_tail():
    times = waiting_times(new_stream(np.random.default_rng(1)), 20_000_000)
    edges = np.concatenate([np.arange(0, 8, 0.01), np.arange(8, 13, 0.5), [np.inf]])
    expected = len(times) * np.diff(stats.expon.cdf(edges))
    assert stats.chisquare(np.histogram(times, edges)[0], expected).pvalue > SIGNIFICANCE
