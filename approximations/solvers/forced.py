"""Equations whose rates depend on time: their time course, and the orbit that follows the seasons."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

from ..results import SolverError

_MOST_PERIODS = 400
_LONGEST_ORBIT = 8  # in periods of the forcing
_SAMPLES = 1000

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


def integrate_forced(
    derivative: Callable[[np.ndarray, float], np.ndarray],
    forcing: Forcing,
    state: np.ndarray,
    start: float,
    times: np.ndarray,
) -> np.ndarray:
    """Return the variables at some times after `start`.

    They are not taken as logarithms, since a rate that sets in later gives rise to what was absent. The integration
    begins anew at each jump, so that it cannot step over a short season.
    """
    path = np.tile(state, (len(times), 1))
    edges = np.unique([0, *np.minimum(forcing.jumps(start, start + times[-1]) - start, times[-1]), times[-1]])
    for begin, end in itertools.pairwise(edges.tolist()):
        if end - begin < 1e-12 * end:
            path[times > begin] = state
            continue
        inside = (times > begin) & (times <= end)
        with warnings.catch_warnings(action="ignore"):  # a failure is raised below
            solved, report = odeint(
                lambda y, since, origin: derivative(np.maximum(y, 0), origin + since),
                state,
                np.concatenate([[begin], times[inside], [end]]) - begin,
                args=(start + begin,),
                rtol=1e-9,
                atol=1e-13,
                hmax=forcing.longest_step,
                tcrit=np.array([end - begin]),
                mxstep=2_000_000,
                full_output=True,
            )
        if report["message"] != "Integration successful." or not np.isfinite(solved).all():
            raise SolverError(f"the integration failed after t = {start + begin:g}: {report['message']}")
        path[inside], state = np.maximum(solved[1:-1], 0), np.maximum(solved[-1], 0)
    return path


def find_orbit(advance: Advance, state: np.ndarray, period: float, whole_steps: bool) -> Orbit:
    """Go on period by period until the state repeats. `advance` always starts at the same point of the period."""
    seen, turns = [state], 0

    def repeats(lag: int, tolerance: float) -> bool:
        return bool(np.allclose(seen[-1], seen[-1 - lag], rtol=tolerance, atol=tolerance * 1e-4))

    while not turns and len(seen) <= _MOST_PERIODS:
        seen.append(advance(seen[-1], np.array([period]))[0])
        lags = range(1, min(len(seen), _LONGEST_ORBIT + 1))
        if any(repeats(lag, 1e-7) for lag in lags):  # a course that rings can repeat first at a longer lag
            turns = next(lag for lag in lags if repeats(lag, 1e-4))
    span = (turns or 2 * _LONGEST_ORBIT) * period
    times = np.linspace(0, span, (round(span) if whole_steps else _SAMPLES * math.ceil(span / period)) + 1)
    return Orbit(times + (len(seen) - 1) * period, advance(seen[-1], times), bool(turns))
