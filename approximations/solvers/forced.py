"""Equations whose rates depend on time: their time course, and the orbit that follows the seasons."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

from ..results import SolverError
from .budget import check_budget

_MOST_PERIODS = 400
_LONG = 10_000  # in units of the fastest event; fewer periods are tried where each is long
_LONGEST_ORBIT = 8  # in periods of the forcing
_SAMPLES = 1000
_MOST_ENTRIES = 2**22  # of one period of an orbit, which limits the samples of very many variables
_STRETCH = 32  # of the longest steps
_DEEPEST = -600.0  # of a logarithm
_GONE = 1e-11
_DRIFT = 1e-5  # the relative change that a course may still have to come, and count as repeating

Advance = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Forcing(NamedTuple):
    """How rates depend on time.

    Attributes:
        period: After which they repeat, if they do.
        longest_step: That an integrator may take without missing a season.
        jumps: Gives the times between two others at which a rate has just jumped.
    """

    period: float | None
    longest_step: float
    jumps: Callable[[float, float], np.ndarray]


class Orbit(NamedTuple):
    """One turn of a periodic orbit, or the last periods of a course that has not settled on one.

    Attributes:
        times: Since the start, evenly spaced, with both ends.
        states: The variables then.
    """

    times: np.ndarray
    states: np.ndarray
    closed: bool


def turn_of(forcing: Forcing) -> float:
    """Return a whole number of periods that is worth starting an integrator for."""
    assert forcing.period is not None
    return forcing.period * math.ceil(_STRETCH * forcing.longest_step / forcing.period)


def integrate_forced(
    derivative: Callable[[np.ndarray, float], np.ndarray],
    forcing: Forcing,
    state: np.ndarray,
    start: float,
    times: np.ndarray,
) -> np.ndarray:
    """Return the variables at some times after `start`. Once their shares repeat, one more turn serves for all."""
    if forcing.period is None:
        return _integrate(derivative, forcing, state, start, times)
    turn = turn_of(forcing)
    path, turns = np.tile(state, (len(times), 1)), 0
    while times[-1] - (begin := turns * turn) > 2 * turn:
        turns += 1
        inside = (times > begin) & (times <= turns * turn)
        stops = np.append(np.minimum(times[inside] - begin, turn), turn)
        solved = _integrate(derivative, forcing, state, start + begin, stops)
        before, state, path[inside] = state, solved[-1], solved[:-1]
        if np.allclose(state / state.sum(), before / before.sum(), rtol=_DRIFT * turn / times[-1], atol=0):
            rest = times > turns * turn
            phases, places = np.unique(times[rest] % turn, return_inverse=True)
            path[rest] = _integrate(derivative, forcing, state, start + turns * turn, phases)[places]
            return path
    rest = times > begin
    path[rest] = _integrate(derivative, forcing, state, start + begin, times[rest] - begin) if rest.any() else state
    return path


def _integrate(
    derivative: Callable[[np.ndarray, float], np.ndarray],
    forcing: Forcing,
    state: np.ndarray,
    start: float,
    times: np.ndarray,
) -> np.ndarray:
    """Return the variables at some times after `start`, step by step.

    The integration begins anew at each jump, so that it cannot step over a short season, and now and then besides, so
    that what has arisen is taken in logarithms too.
    """
    path, last = np.tile(state, (len(times), 1)), times[-1]
    regular = np.arange(forcing.longest_step, last, _STRETCH * forcing.longest_step)
    edges = np.unique([0, *regular, *np.minimum(forcing.jumps(start, start + last) - start, last), last])
    for begin, end in itertools.pairwise(edges.tolist()):
        inside = (times > begin) & (times <= end)
        if end - begin < 1e-12 * end:
            path[inside] = state
            continue
        stops = np.concatenate([[begin], times[inside], [end]]) - begin
        # Logarithms carry a population through the deepest trough, but cannot follow one that is suddenly refilled.
        for logged in (state > 0, np.zeros(len(state), dtype=bool)):
            solved = _stretch(derivative, state, logged, start + begin, stops, forcing.longest_step)
            if solved is not None:
                path[inside], state = solved[1:-1], solved[-1]
                break
        else:
            raise SolverError(f"The integration failed after t = {start + begin:g}.")
    return path


def _stretch(
    derivative: Callable[[np.ndarray, float], np.ndarray],
    state: np.ndarray,
    logged: np.ndarray,
    origin: float,
    stops: np.ndarray,
    longest_step: float,
) -> np.ndarray | None:
    """Return the variables at some times since `origin`, or None. The `logged` ones are integrated as logarithms."""

    def plain(values: np.ndarray) -> np.ndarray:
        return np.where(logged, np.exp(np.clip(values, _DEEPEST, 50)), np.maximum(values, 0))

    def slope(values: np.ndarray, since: float) -> np.ndarray:
        check_budget()
        now = plain(values)
        return derivative(now, origin + since) / np.where(logged, now, 1)

    with warnings.catch_warnings(action="ignore"):  # the caller hears of a failure
        solved, report = odeint(
            slope,
            np.log(state, out=state.astype(float), where=logged),
            stops,
            rtol=1e-10,
            atol=np.where(logged, 1e-9, 1e-13),
            hmax=longest_step,
            tcrit=stops[-1:],
            mxstep=20_000,
            full_output=True,
        )
    return plain(solved) if report["message"] == "Integration successful." and np.isfinite(solved).all() else None


def find_orbit(
    advance: Advance, state: np.ndarray, period: float, pace: float, whole_steps: bool, unit: float = 1.0
) -> Orbit:
    """Go on period by period until the state repeats. `advance` always starts at the same point of the period."""
    seen, turns, fading = [state], 0, np.zeros(len(state), dtype=bool)

    def repeats(lag: int, tolerance: float) -> bool:
        now, before = np.log(np.maximum([seen[-1], seen[-1 - lag]], 1e-300))  # as they are integrated
        return bool((fading | np.isclose(now, before, rtol=tolerance, atol=tolerance)).all())

    while not turns and len(seen) <= np.clip(_LONG / (pace * period), _LONGEST_ORBIT + 1, _MOST_PERIODS):
        path = advance(seen[-1], np.linspace(0, period, 65))
        fading = (path.max(axis=0) < _GONE * unit) & (path[-1] <= seen[-1])
        seen.append(path[-1])
        lags = range(1, min(len(seen), _LONGEST_ORBIT + 1))
        if any(repeats(lag, 2e-7) for lag in lags):  # a course that rings can repeat first at a longer lag
            turns = next(lag for lag in lags if repeats(lag, 1e-4))
    span = (turns or _LONGEST_ORBIT) * period
    samples = min(_SAMPLES, max(_MOST_ENTRIES // len(state), 32))
    times = np.linspace(0, span, (round(span) if whole_steps else samples * math.ceil(span / period)) + 1)
    return Orbit(times + (len(seen) - 1) * period, advance(seen[-1], times), bool(turns))
