"""Iterating a map until it rests, repeats itself, or shows that it never will."""

import itertools
from collections.abc import Callable
from typing import Literal

import numpy as np

_STRETCH = 500
_ROUNDS = 16
LONGEST_PERIOD = 128
_NUDGE = 1e-7
_CHAOS = 2e-3  # the least Lyapunov exponent that counts

Kind = Literal["equilibrium", "cycle", "quasiperiodic", "chaos", "unsettled"]


def iterate(step: Callable[[np.ndarray], np.ndarray], state: np.ndarray, count: int) -> np.ndarray:
    """Return the next `count` states."""
    return np.array([state := step(state) for _ in range(count)])


def long_run(step: Callable[[np.ndarray], np.ndarray], state: np.ndarray) -> tuple[Kind, np.ndarray]:
    """Return what a map leads to, and the states of one period or of a long stretch."""
    for _ in range(_ROUNDS):
        orbit = iterate(step, state, _STRETCH)
        state, recent = orbit[-1], orbit[-2 * LONGEST_PERIOD :]
        # What is nearly gone and still falling need not repeat.
        early, late = orbit[: _STRETCH // 2].max(axis=0), orbit[_STRETCH // 2 :].max(axis=0)
        recent = np.where((late < 1e-12) & (late <= early), 0, recent)
        if period_of(recent, 1e-9) and (period := period_of(recent, 1e-5)):
            return "cycle" if period > 1 else "equilibrium", recent[-period:]
    orbit = iterate(step, state, 8 * _STRETCH)
    return kind_without_period(orbit, _lyapunov_exponent(step, orbit), 2 * _STRETCH), orbit


def kind_without_period(orbit: np.ndarray, exponent: float, stretch: int) -> Kind:
    """Tell what a long orbit is from its Lyapunov exponent, and from its range over its first and last `stretch`."""
    early, late = np.ptp(orbit[:stretch], axis=0), np.ptp(orbit[-stretch:], axis=0)
    turning = (np.diff(np.sign(np.diff(orbit[:, late.argmax()]))) != 0).sum() > 8
    steady = turning and abs(exponent) <= _CHAOS and np.allclose(early, late, rtol=0.02, atol=1e-12)
    return "chaos" if exponent > _CHAOS else "quasiperiodic" if steady else "unsettled"


def period_of(orbit: np.ndarray, tolerance: float) -> int:
    """Return the least lag at which an orbit repeats, to a relative tolerance; or 0."""
    last = np.isclose(orbit[-1], orbit[-2 : -LONGEST_PERIOD - 2 : -1], rtol=tolerance, atol=0).all(axis=1)
    lags = (np.flatnonzero(last) + 1).tolist()
    return next((lag for lag in lags if np.allclose(orbit[lag:], orbit[:-lag], rtol=tolerance, atol=0)), 0)


def _lyapunov_exponent(step: Callable[[np.ndarray], np.ndarray], orbit: np.ndarray) -> float:
    """Follow a companion of the orbit. It starts along the orbit's own motion, so it keeps what is conserved."""
    gap, stretches = orbit[1] - orbit[0], []
    for state, following in itertools.pairwise(orbit):
        gap = step(np.maximum(state + gap * (_NUDGE / (np.linalg.norm(gap) or 1)), 0)) - following
        stretches.append(np.log(max(float(np.linalg.norm(gap)) / _NUDGE, 1e-300)))
    return float(np.mean(stretches[len(stretches) // 5 :]))
