"""The random numbers that kernels draw for themselves."""

import numba
import numpy as np
import pytest
from master_equation import SIGNIFICANCE
from scipy import stats

from mesa_ecology.spaces.compiled import randomness
from mesa_ecology.spaces.compiled.randomness import binomial, exponential, new_stream, poisson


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


@pytest.mark.parametrize("mean", [0.3, 9.9, 10, 47.5, 4090, 3e6])
def test_the_kernels_poisson_numbers(mean):
    found, law = _draws(mean, 0)[1], stats.poisson(mean)
    edges = np.unique(law.ppf(np.linspace(0.001, 0.999, 40)))
    expected = np.diff(law.cdf(edges), prepend=0, append=1) * len(found)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, found)), expected).pvalue > SIGNIFICANCE


@numba.njit
def counts(trials, chance, stream):
    """Without trials, Poisson numbers."""
    return np.array([binomial(trials, chance, stream) if trials else poisson(chance, stream) for _ in range(400_000)])


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        (3, 0.5),
        (63, 0.9),
        (64, 0.3),
        (128, 1 / 3),
        (1024, 0.002),
        (1000, 9e-4),
        (1025, 0.01),
        (4200, 0.99),
        (3000, 0.2),
        (10**5, 0.4),
        (10**12, 4e-12),
    ],
)
def test_the_kernels_binomial_numbers(trials, chance):
    found, law = counts(trials, chance, new_stream(np.random.default_rng(1))), stats.binom(trials, chance)
    edges = np.setdiff1d(law.ppf(np.linspace(0.0005, 0.9995, 60)), [trials])
    expected = np.diff(law.cdf(edges), prepend=0, append=1) * len(found)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, found)), expected).pvalue > SIGNIFICANCE


@pytest.mark.parametrize(("trials", "chance", "mean", "variance"), [(10**15, 0.3, 3e14, 2.1e14), (0, 9e14, 9e14, 9e14)])
def test_the_largest_counts_are_normal(trials, chance, mean, variance):
    found = counts(trials, chance, new_stream(np.random.default_rng(1)))
    assert stats.kstest((found - mean) / variance**0.5, stats.norm.cdf).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("shape", [1, 2, 90, 1e6])
def test_the_kernels_gamma_numbers(shape):
    assert stats.kstest(_draws(0, shape)[0], stats.gamma(shape).cdf).pvalue > SIGNIFICANCE


def test_the_kernels_normal_numbers_far_into_the_tails():
    found = _draw_normals(randomness.new_stream(np.random.default_rng(1)))
    edges = np.linspace(-4.4, 4.4, 89)
    expected = np.diff(stats.norm.cdf(edges), prepend=0, append=1) * len(found)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, found)), expected).pvalue > SIGNIFICANCE


@numba.njit
def _draw_normals(stream):
    return np.array([randomness.normal(stream) for _ in range(5_000_000)])


def _draws(mean, shape):
    return _draw_many(float(mean), float(max(shape, 1)), randomness.new_stream(np.random.default_rng(1)))


@numba.njit
def _draw_many(mean, shape, stream):
    gammas, counts = np.empty(200_000), np.empty(200_000)
    for i in range(len(gammas)):
        gammas[i], counts[i] = randomness.gamma(shape, stream), randomness.poisson(mean, stream)
    return gammas, counts
