"""Telling whether states of rest replace each other in a circle, so that a trajectory lingers ever longer at each."""

import graphlib
from typing import Protocol

import numpy as np
import pandas as pd

from ...systems.base import System
from ..results import Attractor, SolverError

DEEP = 1e-30  # no cycle of finite period is looked for below this share of a kind's start
_ARRIVAL = 1e-3  # large enough for an invader that grows only as the square of its density
_GONE = 1e-9
_WINDOWS = (200, 800, 3200, 12_800)  # in units of the fastest event
_MOST_RESTS = 16


class Invadable(Protocol):
    """Equations into which a kind can be brought. `Flow` says what each member means."""

    pace: float

    @property
    def system(self) -> System: ...
    def integrate(self, state: np.ndarray, times: np.ndarray) -> np.ndarray: ...
    def state_of(self, kinds: np.ndarray) -> np.ndarray: ...
    def kinds_of(self, states: np.ndarray) -> np.ndarray: ...
    def columns_of(self, states: np.ndarray) -> np.ndarray: ...


def heteroclinic_cycle(flow: Invadable, start: np.ndarray, state: np.ndarray) -> Attractor | None:
    """Return the circle of invasions that a trajectory has all but reached, if there is one.

    The trajectory itself cannot be followed round it, because its troughs soon pass the smallest float. So each kind
    of the start is brought in turn to each state of rest.
    """
    available, kinds = flow.kinds_of(start) > 0, flow.kinds_of(state)
    if available.sum() < 3 or (first := _way_to_rest(flow, np.where(kinds > _GONE, kinds, 0), available)) is None:
        return None
    waiting, seen = [first[-1]], []
    successors: dict[bytes, set[bytes]] = {}
    while waiting and len(successors) < _MOST_RESTS:
        kinds = flow.kinds_of(waiting.pop())
        present = kinds > _GONE
        if present.tobytes() in successors:
            continue
        following = successors[present.tobytes()] = set()
        for invader in np.eye(len(kinds))[available & ~present]:
            path = _way_to_rest(flow, kinds * present + _ARRIVAL * invader, available)
            if path is not None and ((left := flow.kinds_of(path[-1]) > _GONE) < present).any():
                following.add(left.tobytes())
                waiting.append(path[-1])
                seen.append(flow.columns_of(path))
    try:
        graphlib.TopologicalSorter(successors).prepare()
    except graphlib.CycleError:
        names, values = list(flow.system.columns), np.vstack(seen)
        low, high = pd.Series(values.min(axis=0), names), pd.Series(values.max(axis=0), names)
        return Attractor("heteroclinic", pd.Series(np.nan, names), low, high)
    return None


def _way_to_rest(flow: Invadable, kinds: np.ndarray, available: np.ndarray) -> np.ndarray | None:
    """Return the path from some densities to rest; None if it reaches none, or needs every available kind."""
    if not kinds.any():
        return None
    path = flow.state_of(kinds / kinds.sum())[None]
    for window in _WINDOWS:
        try:
            stretch = flow.integrate(path[-1], np.linspace(0, window / flow.pace, 201))
        except SolverError:
            return None
        path, course = np.vstack([path, stretch]), flow.kinds_of(stretch)
        if (course[1] > 0)[available].all():
            return None
        recovering = (course[-1] < _GONE) & (course[-1] > np.maximum(2 * course[-50], 1e-200))
        if np.ptp(course[-50:], axis=0).max() < 1e-8 and not recovering.any():
            return path
    return None
