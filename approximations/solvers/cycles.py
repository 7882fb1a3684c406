"""Following a flow until it comes to rest or repeats itself."""

from typing import Protocol

import numpy as np
import pandas as pd

from ..results import Attractor, Equilibrium, ExplosionError, SolverError
from .heteroclinic import DEEP, Invadable, heteroclinic_cycle

_SAMPLES = 6001
_ROUNDS = 40
_TURNS = (6, 24)  # a window with this many turns shows a cycle finely enough
_GONE = 1e-7


class Traceable(Invadable, Protocol):
    """Equations that can be followed in time. `Flow` says what each member means."""

    @property
    def first_window(self) -> float: ...
    @property
    def seeks_heteroclinic(self) -> bool: ...
    def derivative(self, state: np.ndarray) -> np.ndarray: ...
    def unit_beside(self, values: np.ndarray) -> float: ...
    def watch(self, state: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def resting_point(self, start: np.ndarray, path: np.ndarray, window: float) -> Attractor | None: ...
    def equilibrium_near(self, state: np.ndarray) -> Equilibrium | None: ...
    def classify(self, state: np.ndarray) -> Equilibrium: ...


def find_attractor(flow: Traceable, state: np.ndarray) -> Attractor:
    """Integrate window after window, until two windows show the same cycle or the state nears a point that holds it."""
    window, earlier, latest = flow.first_window / flow.pace, None, None
    start, earlier_period = state, np.nan
    tried: set[bytes] = set()
    for _ in range(_ROUNDS):
        times, values, path = _next_window(flow, state, window)
        state, window = path[-1], times[-1]
        rest, kinds = flow.resting_point(start, path, window), flow.kinds_of(state)
        if rest and rest.point and rest.point.stable:
            return rest
        on_the_edge = rest or (kinds < DEEP * flow.kinds_of(start)).any()
        if on_the_edge and flow.seeks_heteroclinic and (common := (kinds > _GONE).tobytes()) not in tried:
            tried.add(common)
            rest = heteroclinic_cycle(flow, start, state) or rest
        if rest:
            return rest
        turns = _turns(times, values)
        span = (turns[-4], turns[-1]) if len(turns) >= 4 else (0, window)
        latest = _summary(flow, times, values, *span)
        if len(turns) >= 4:
            period = (span[1] - span[0]) / 3
            if earlier is not None and _alike(flow, earlier, latest) and abs(period - earlier_period) < 0.01 * period:
                return Attractor("cycle", *latest, period=float(period))
            earlier, earlier_period = latest, period
        if not _TURNS[0] <= len(turns) <= _TURNS[1]:
            window = min(window * (2 if len(turns) < _TURNS[0] else 0.5), 1e9 / flow.pace)
    assert latest is not None
    return Attractor("unsettled", *latest)


def _next_window(flow: Traceable, state: np.ndarray, window: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return times, the columns and the path. The window is cut short where troughs get too deep to integrate."""
    times = np.linspace(0, window, _SAMPLES)
    for _ in range(3):
        try:
            return times, *flow.watch(state, times)
        except ExplosionError:
            raise
        except SolverError:
            times = times / 4
    return times, *flow.watch(state, times)


def resting_shares(flow: Traceable, path: np.ndarray, window: float) -> Attractor | None:
    """Return the point at which a path of shares comes to rest, if it can be seen to."""
    state = path[-1]
    if not flow.derivative(state).any() and (path[0] == state).all():
        return Attractor.at(flow.classify(state))
    for guess in (np.where(state > _GONE, state, 0), state):
        point = flow.equilibrium_near(guess)
        # What was absent from the start cannot invade, so only the present variables decide.
        if point is None or (point.growing and not _is_held(flow, point.state, path)):
            continue
        distance = np.abs(path - point.state).max(axis=1)
        first, last = distance[: _SAMPLES // 4].max(), distance[-_SAMPLES // 4 :].max()
        decay = np.real(point.eigenvalues).max(initial=-np.inf) * 0.75 * window
        as_predicted = point.stable and last < 0.02 and last <= first * np.exp(0.8 * decay)
        if last < _GONE or as_predicted:
            return Attractor.at(point)
    return None


def _is_held(flow: Traceable, rest: np.ndarray, path: np.ndarray) -> bool:
    """Tell whether a trajectory that has reached an unstable point stays: nothing in it is moving away."""
    before, now = np.abs(path[-_SAMPLES // 4] - rest), np.abs(path[-1] - rest)
    growth_of_rare = flow.kinds_of(flow.derivative(path[-1]))[flow.kinds_of(rest) == 0]
    return bool((growth_of_rare <= 0).all() and (now <= np.maximum(before, 1e-8)).all())


def _turns(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return when the column that swings most rises through its middle."""
    late = values[len(values) // 2 :]
    column = np.ptp(late, axis=0).argmax()
    level = values[:, column] - (late[:, column].max() + late[:, column].min()) / 2
    rises = np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0))
    return times[rises] + (times[1] - times[0]) * level[rises] / (level[rises] - level[rises + 1])


def _summary(
    flow: Traceable, times: np.ndarray, values: np.ndarray, start: float, stop: float
) -> tuple[pd.Series, pd.Series, pd.Series]:
    grid = np.concatenate([[start], times[(times > start) & (times < stop)], [stop]])
    inside = np.column_stack([np.interp(grid, times, column) for column in values.T])
    mean = np.trapezoid(inside, grid, axis=0) / (stop - start)
    names = list(flow.system.columns)
    return pd.Series(mean, names), pd.Series(inside.min(axis=0), names), pd.Series(inside.max(axis=0), names)


def _alike(flow: Traceable, earlier: tuple[pd.Series, ...], latest: tuple[pd.Series, ...]) -> bool:
    swing = (latest[2] - latest[1]).max()
    return bool(
        swing > _GONE * flow.unit_beside(latest[2].to_numpy())
        and np.abs(np.array(earlier) - np.array(latest)).max() < 5e-4 * swing
    )
