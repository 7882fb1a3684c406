"""Equilibria of counts in places, by implicit steps in time that lengthen until they are Newton's."""

import functools

import numpy as np
from scipy import sparse

from ...solvers.budget import check_budget
from ..kinetics import Kinetics
from .linear import Linearised, can_be_factorised
from .totals import conserved_totals, with_totals

_NEWTON = 1e-11  # the inverse of the longest step, relative to the pace
_CONVERGED = 1e-10
_GONE = 1e-14  # of a count, relative to the most that its state has had
_STEEPEST_FALL = 1e-3  # the least share of a count that one step leaves
_MOST_STEPS = 300
_NEWTON_STEPS = 60  # enough to halve a count until it is gone, as at a threshold
_FACES_KEPT = 64


class Settler:
    """Finds where the counts, as one flat array, are at rest. Every conserved total stays as it is."""

    def __init__(self, kinetics: Kinetics, pace: float) -> None:
        self._kinetics, self._pace = kinetics, pace
        self._totals: dict[bytes, sparse.csr_array] = {}

    @functools.cached_property
    def with_links(self) -> bool:
        """Whether the links are factorised in linear systems."""
        return can_be_factorised(self._kinetics.links)

    def totals(self, present: np.ndarray) -> sparse.csr_array:
        """Return the combinations of the counts that are conserved while only these are above 0."""
        if (key := present.tobytes()) not in self._totals:
            if len(self._totals) == _FACES_KEPT:
                self._totals.clear()
            self._totals[key] = conserved_totals(self._kinetics, present.reshape(self._kinetics.shape))
        return self._totals[key]

    def arising(self, present: np.ndarray) -> np.ndarray:
        """Return which counts are above 0, or can become so."""
        return self._kinetics.arising(present.reshape(self._kinetics.shape)).ravel()

    def units(self, state: np.ndarray) -> np.ndarray:
        """Return for each count what it would be at the highest density of its state."""
        sizes = self._kinetics.sizes[:, None]
        return (sizes * (state.reshape(self._kinetics.shape) / sizes).max(axis=0)).ravel()

    def linearised(self, state: np.ndarray, among: np.ndarray, keeps_totals: bool = True) -> Linearised:
        """Return the Jacobian among some counts."""
        units, jacobian = self.units(state), self._kinetics.jacobian(state.reshape(self._kinetics.shape), 0.0)
        units = np.where(units > 0, units, np.repeat(self._kinetics.sizes, self._kinetics.shape[1]))
        return Linearised(jacobian, among, units, self.totals(among) if keeps_totals else None, self.with_links)

    def settled(self, state: np.ndarray, is_near: bool = False, faded: np.ndarray | None = None) -> np.ndarray | None:
        """Return an equilibrium, stable or not, or None. Counts may fall to 0 on the way.

        Unless the start `is_near` one, the first steps are short, and roughly follow the time course. Counts that
        have `faded` are taken as 0, unless they arise from the others.
        """
        start, present = state, self.arising(state > 0)
        totals, peaks = self.totals(present), self.units(state)
        state = np.where(present & (state == 0), _GONE * np.where(peaks > 0, peaks, peaks.max() or 1), state)
        if faded is not None and (present & faded).any():
            present = self.arising(present & ~faded)
            state = state * present
        pace = max(self._pace, self._kinetics.pace(state.reshape(self._kinetics.shape), 0.0))
        shift = least = _NEWTON * self._pace
        shift = shift if is_near else pace
        for _ in range(_NEWTON_STEPS if is_near else _MOST_STEPS):
            check_budget()
            units, change = self.units(state)[present], self._change(state)[present]
            if not np.isfinite(change).all():
                return None
            size, step = 0.0, np.zeros(len(units))
            if change.any():
                linear = self.linearised(state, present)
                for _ in range(1 if is_near else 20):
                    step = linear.solver(shift, self._pace, 1e-6)(change / units)
                    size = np.abs(step).max()
                    # A long step turns growth into a fall, so it must not take a count far below 0.
                    if is_near or (size < 10 and (step + 1.1 * state[present] / units > -1e-3).all()):
                        break
                    shift = max(4 * shift, 1e-4 * self._pace)
                if not np.isfinite(size):
                    return None
            moved = state.copy()
            moved[present] = np.maximum(state[present] + step * units, _STEEPEST_FALL * state[present])
            if (kept := with_totals(moved, totals, totals @ start)) is None:
                return None
            state, size = kept, max(size, np.abs((kept - moved)[present] / units).max(initial=0))
            peaks = np.maximum(peaks, self.units(state))
            # Along a line of equilibria that no total accounts for, rounding alone makes a long step.
            is_at_rest = size < _CONVERGED or (size < 1e-4 and np.abs(change / units).max() < 1e-15 * self._pace)
            is_done = is_at_rest and (shift <= 1e-6 * self._pace or not change.any())
            lasting = self.units(state) > _GONE * peaks
            if is_done:
                lasting &= state > 10 * _CONVERGED * self.units(state) * (step.min(initial=0) < 0)
                lasting = self._with_rare_that_last(state, lasting, present, step, units)
            if (present & ~lasting).any() and not ((left := self.arising(present & lasting)) == present).all():
                present, state = left & present, state * left
            elif is_done:
                return state
            shift = max(least, shift / (10 if size < 0.1 else 3 if size < 1.5 else 1))
        return None

    def _with_rare_that_last(
        self, state: np.ndarray, lasting: np.ndarray, present: np.ndarray, step: np.ndarray, units: np.ndarray
    ) -> np.ndarray:
        """Add the counts that are tiny beside those of other places, but have stopped falling."""
        steady = np.zeros(len(state), dtype=bool)
        steady[present] = np.abs(step * units) < 1e-3 * state[present]
        return lasting | (steady & (self._change(state) > -1e-6 * self._pace * state))

    def _change(self, state: np.ndarray) -> np.ndarray:
        return self._kinetics.change(state.reshape(self._kinetics.shape), 0.0).ravel()
