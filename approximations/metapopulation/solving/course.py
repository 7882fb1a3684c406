"""The time course of expected counts, for one place or for very many."""

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DOP853, LSODA

from ...results import ExplosionError, SolverError
from ...solvers.budget import check_budget
from ...solvers.forced import Forcing, turn_of
from ..kinetics import Kinetics
from .linear import DENSE
from .settling import Settler

_DEEPEST, _HIGHEST = -600.0, 300.0  # of a logarithm
_EXPLODED = 1e100  # a density
# The error allowed in a count that is not in logarithms, relative to the largest density. The first keeps the digits of
# a front's leading edge. The second is for a count that starts to rise from 0 at a jump.
_NEGLIGIBLE = (1e-40, 1e-10)
_TOLERANCE = 1e-10
_STEPS_BETWEEN_LOOKS = 200
_FILLING = 10  # how long plain counts are integrated before logarithms are tried again, in units of the pace
_DRIFT = 1e-5  # the relative change that a course may still have to come, and count as repeating
_ENTRIES_AT_ONCE = 2**20

Observer = Callable[[np.ndarray], np.ndarray]


class Course:
    """Integrates the counts, as one flat array.

    It works in their logarithms, which carry a population through the deepest trough, except while empty places fill.
    Few counts go to LSODA. Many go to an explicit method, which needs no matrix, until they prove stiff.
    """

    def __init__(self, kinetics: Kinetics, forcing: Forcing | None, pace: float, settler: Settler) -> None:
        self._kinetics, self._forcing, self._pace, self._settler = kinetics, forcing, pace, settler
        self._sizes = np.repeat(kinetics.sizes, kinetics.shape[1])

    def run(
        self, state: np.ndarray, start: float, times: np.ndarray, observe: Observer
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what is observed of the counts at rising times after `start`, and the last counts."""
        self._require_sound(state, start)
        rows = np.tile(observe(state[None]), (len(times), 1))
        possible = self._kinetics.arising(state.reshape(self._kinetics.shape) > 0).ravel()
        turn = turn_of(self._forcing) if self._forcing and self._forcing.period else math.inf
        begin, last = 0.0, float(times[-1])

        def advance(state: np.ndarray, stops: np.ndarray, end: float) -> tuple[np.ndarray, np.ndarray]:
            return self._between_jumps(state, possible, start + begin, stops, end, observe)

        while begin < last and possible.any():
            end, before = min(begin + turn, last), state
            inside = (times > begin) & (times <= end)
            rows[inside], state = advance(state, times[inside] - begin, end - begin)
            begin = end
            if last - end > 2 * turn and np.allclose(state, before, rtol=_DRIFT * turn / last, atol=0):
                phases, order = np.unique((times[times > end] - end) % turn, return_inverse=True)
                rows[times > end] = advance(state, phases, turn)[0][order]  # one more turn serves for all
                return rows, advance(state, phases[:0], (last - end) % turn)[1]
        return rows, state

    def _between_jumps(
        self, state: np.ndarray, possible: np.ndarray, start: float, times: np.ndarray, end: float, observe: Observer
    ) -> tuple[np.ndarray, np.ndarray]:
        """Begin anew at each jump of a rate, so that no short season is stepped over."""
        rows = np.tile(observe(state[None]), (len(times), 1))
        jumps = np.minimum(self._forcing.jumps(start, start + end) - start, end) if self._forcing else []
        for now, edge in itertools.pairwise(np.unique([0, *jumps, end]).tolist()):
            filling = _FILLING / self._pace
            while now < edge:
                is_full = bool(state[possible].all())
                stop, filling = edge if is_full else min(edge, now + filling), 2 * filling
                inside = (times > now) & (times <= stop)
                # Logarithms cannot follow a population that runs out in a finite time, or is suddenly refilled.
                for negligible in (None, *_NEGLIGIBLE)[not is_full :]:
                    stretch = _Stretch(self, state, possible, negligible, start + now)
                    if (found := stretch.run(times[inside] - now, stop - now, observe)) is not None:
                        rows[inside], state, now = found, stretch.state, stop
                        break
                    failure = stretch.failure()
                    if isinstance(failure, ExplosionError) or negligible == _NEGLIGIBLE[-1]:
                        raise failure
        return rows, state

    def _require_sound(self, state: np.ndarray, time: float) -> None:
        self._kinetics.require_sound(state.reshape(self._kinetics.shape), time, self._pace)


class _Stretch:
    """One run of an integrator, over the counts that can be above 0. If no count is `negligible`, in logarithms."""

    def __init__(
        self, course: Course, state: np.ndarray, possible: np.ndarray, negligible: float | None, origin: float
    ) -> None:
        self._course, self._kinetics, self._origin = course, course._kinetics, origin
        self._in_logs, self._negligible = negligible is None, negligible or 0.0
        self._among = slice(None) if possible.all() else np.flatnonzero(possible)
        self._first, self.state, self._time = state, state, origin
        self._is_small = np.count_nonzero(possible) <= DENSE

    def run(self, times: np.ndarray, end: float, observe: Observer) -> np.ndarray | None:
        """Return what is observed at some times, or None if the integrator fails."""
        rows, done = np.tile(observe(self.state[None]), (len(times), 1)), 0
        if end < 1e-12 * abs(self._origin):
            return rows
        values = self.state[self._among]
        solver = self._solver(LSODA if self._is_small else DOP853, 0, np.log(values) if self._in_logs else values, end)
        at_once, looked = max(1, _ENTRIES_AT_ONCE // len(self.state)), (0.0, self.state)
        with warnings.catch_warnings(action="ignore"):  # the caller hears of a failure
            for steps in itertools.count(1):
                before = solver.t
                solver.step()
                if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.t == before:
                    return None
                self.state, self._time = self._counts(solver.y), self._origin + solver.t
                if (self.state > _EXPLODED * self._course._sizes).any():
                    raise self.failure()
                if done < len(times) and times[done] <= solver.t:
                    reached, between = int(np.searchsorted(times, solver.t, side="right")), solver.dense_output()
                    for first in range(done, reached, at_once):
                        some = slice(first, min(first + at_once, reached))
                        rows[some] = observe(self._counts(between(times[some]).T))
                    done = reached
                if solver.status == "finished" or not steps % (_STEPS_BETWEEN_LOOKS // 10):
                    self._course._require_sound(self.state, self._time)
                if solver.status == "finished":
                    return rows
                if not steps % _STEPS_BETWEEN_LOOKS:
                    covered = solver.t - looked[0]
                    may_switch = not isinstance(solver, BDF) and end - solver.t > 5 * covered
                    if may_switch and (longest := self._implicit_step(covered / _STEPS_BETWEEN_LOOKS, looked[1])):
                        solver = self._solver(BDF, solver.t, solver.y, end, longest)
                    elif covered < 1e-12 * solver.t:
                        return None
                    looked = solver.t, self.state
        return None

    def failure(self) -> SolverError:
        """Return the error that says why the integration stopped."""
        densities = (self.state / self._course._sizes).reshape(self._kinetics.shape).max(axis=0)
        if densities.max() > min(_EXPLODED, 1e4 * (self._first / self._course._sizes).max()):
            return ExplosionError(
                f"The population explodes: the density of {self._kinetics.rules.states[densities.argmax()]} passes "
                f"{densities.max():.0e}. Add an event that limits it, or solve for a shorter time."
            )
        self._course._require_sound(self.state, self._time)
        return SolverError(f"The integration failed after t = {self._time:.6g}.")

    def _implicit_step(self, step: float, earlier: np.ndarray) -> float:
        """Return the longest step for an implicit method, if the steps are short for the sake of stability; else 0."""
        if self._is_small:  # LSODA does not notice it when it starts almost at rest
            return math.inf if not self._course._forcing and np.allclose(self.state, earlier, 1e-6, 0) else 0.0
        jacobian = self._kinetics.jacobian(self.state.reshape(self._kinetics.shape), self._time)
        part = jacobian.sparse_part(self._course._settler.with_links)
        if not np.abs(part.diagonal()[self._among]).max() * step > 1:
            return 0.0
        # Its iterations could pass for converged if a step were long beside a rate that its matrix leaves out.
        units = self._course._settler.units(self.state)
        left_out = (np.abs(jacobian.times(units) - part @ units) / (units + 1e-300))[self._among].max()
        return 0.3 / max(left_out, 1e-300) if left_out * step < 0.03 else 0.0

    def _solver(self, method: Any, time: float, values: np.ndarray, end: float, longest: float = math.inf) -> Any:
        forcing, sizes = self._course._forcing, self._course._sizes
        tolerance = _TOLERANCE if self._is_small else 10 * _TOLERANCE
        least = self._negligible * ((self._first / sizes).max() or 1) * sizes[self._among]
        options: dict[str, Any] = {"rtol": tolerance / 100, "atol": tolerance}
        if method is not DOP853:
            options["jac"] = self._jacobian
        if not self._in_logs:  # the integrators' own first step would be as small as `least`
            options |= {"rtol": tolerance, "atol": least, "first_step": min(1e-9 / self._course._pace, end - time)}
        options["max_step"] = min(longest, forcing.longest_step) if forcing else longest
        return method(self._slope, time, values, end, **options)

    def _counts(self, values: np.ndarray) -> np.ndarray:
        counts = np.exp(np.minimum(np.maximum(values, _DEEPEST), _HIGHEST)) if self._in_logs else np.maximum(values, 0)
        if isinstance(self._among, slice):
            return counts
        whole = np.zeros((*values.shape[:-1], len(self._first)))
        whole[..., self._among] = counts
        return whole

    def _slope(self, since: float, values: np.ndarray) -> np.ndarray:
        check_budget()
        counts = self._counts(values)
        change = self._kinetics.change(counts.reshape(self._kinetics.shape), self._origin + since).ravel()[self._among]
        return change / counts[self._among] if self._in_logs else change

    def _jacobian(self, since: float, values: np.ndarray) -> Any:
        counts, among = self._counts(values), np.arange(len(self._first))[self._among]
        jacobian = self._kinetics.jacobian(counts.reshape(self._kinetics.shape), self._origin + since)
        matrix = jacobian.dense(among) if self._is_small else jacobian.sparse_part(self._course._settler.with_links)
        matrix = matrix if self._is_small else matrix[among][:, among]
        if self._in_logs:
            growth = (np.diag if self._is_small else sparse.diags_array)(self._slope(since, values))
            matrix = (matrix * counts[among] * (1 / counts[among])[:, None] - growth) * (values > _DEEPEST)
        return matrix if self._is_small else sparse.csc_array(matrix)
