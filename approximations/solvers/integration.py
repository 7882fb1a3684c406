"""The time course of equations whose rates are constant."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

from ..results import SolverError

_CALLS_BETWEEN_LOOKS = 4000
_CRAWL = 1e-2  # no variable has moved further between two looks

Slope = Callable[[np.ndarray], np.ndarray]


class _CrawlingError(Exception):
    """LSODA has not noticed that the equations are stiff, as happens when they start almost at rest."""


def course_of(slope: Slope, start: np.ndarray, times: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the variables at rising times, or raise `SolverError`."""
    with warnings.catch_warnings(action="ignore"):  # a failure is raised below
        try:
            path, failure = _by_lsoda(slope, start, times, tolerance)
        except _CrawlingError:
            path, failure = _by_radau(slope, start, times, tolerance)
    if not np.isfinite(path).all():
        failure = "a density left the range of floats."
    if failure and times[-1] > 0:
        raise SolverError(f"the integration failed: {failure}")
    return path


def _by_lsoda(slope: Slope, start: np.ndarray, times: np.ndarray, tolerance: float) -> tuple[np.ndarray, str]:
    calls, low, high = 0, start.copy(), start.copy()

    def watched(values: np.ndarray, _: float) -> np.ndarray:
        nonlocal calls, low, high
        calls += 1
        if not calls % 100:
            low, high = np.minimum(low, values), np.maximum(high, values)
        if not calls % _CALLS_BETWEEN_LOOKS:
            if (high - low).max() < _CRAWL and calls > 4 * len(start) ** 2:  # a large system's Jacobians take many
                raise _CrawlingError
            low, high = values.copy(), values.copy()
        return slope(values)

    stops = np.append(0, times)
    path, report = odeint(watched, start, stops, rtol=tolerance / 10, atol=tolerance, mxstep=200_000, full_output=True)
    return path[1:], "" if report["message"] == "Integration successful." else report["message"]


def _by_radau(slope: Slope, start: np.ndarray, times: np.ndarray, tolerance: float) -> tuple[np.ndarray, str]:
    solved: Any = solve_ivp(
        lambda _, y: slope(y), (0, times[-1]), start, "Radau", dense_output=True, rtol=tolerance / 10, atol=tolerance
    )
    return (solved.sol(times).T, "") if solved.success else (np.tile(start, (len(times), 1)), solved.message)
