"""Long orbits of the map: their Lyapunov exponents, and what they lead to."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..results import ExplosionError
from ..solvers.budget import check_budget
from ..solvers.orbits import LONGEST_PERIOD, Kind, kind_without_period, period_of
from .generation import Generation, times_along

_FEW_CASES = 300  # with more, one generation is enough work for a call of NumPy
_FEW = 16  # up to so many variables, the derivatives of a whole stretch are written out at once
_GONE = 1e-12  # of a density, relative to its peak
_SWOLLEN = 1e6  # growth by this factor, long after the transient, will not end

Keeping = Callable[[np.ndarray], np.ndarray]


class Stretching:
    """Follows a small disturbance along an orbit, for each case. It touches only what is present, if anything is.

    Args:
        generation: The map.
        densities: The start, by state, case and place.
        keeping: Takes from a disturbance what would change a conserved total.
    """

    def __init__(self, generation: Generation, densities: np.ndarray, keeping: Keeping) -> None:
        self._generation, self._densities, self._keeping = generation, densities, keeping
        self._size, self._logs = math.prod(generation.shape), []
        ramp = np.linspace(0.8, 0.6, self._size).reshape(generation.shape)
        self._shift = np.broadcast_to(ramp[:, None], densities.shape)

    def along(self, time: float, count: int) -> Iterator[np.ndarray]:
        """Yield the next generations, as `Generation.stretches` does."""
        is_small = self._size <= _FEW and self._densities.shape[1] <= _FEW_CASES
        for path in self._generation.stretches(self._densities, time, count):
            before = np.concatenate([self._densities[None], path[:-1]])
            present = before.any(axis=0) | path[-1].astype(bool)
            present |= ~present.any(axis=(0, 2), keepdims=True)
            with np.errstate(all="ignore"):
                (self._by_matrices if is_small else self._by_products)(before, time, present)
            self._densities, time = path[-1], time + len(path)
            yield path

    @property
    def exponents(self) -> np.ndarray:
        """The largest Lyapunov exponent of each case. The first fifth is left out, while the disturbance lines up."""
        return np.mean(self._logs[len(self._logs) // 5 :], axis=0)

    def _by_products(self, path: np.ndarray, time: float, present: np.ndarray) -> None:
        for number, densities in enumerate(path):
            check_budget()
            shift = self._generation.derivative(densities, time + number).applied(self._shift * present)
            shift = self._keeping(shift)
            lengths = np.maximum(np.sqrt((shift**2).sum(axis=(0, 2))), 1e-300)
            self._shift = shift / lengths[:, None]
            self._logs.append(np.log(lengths))

    def _by_matrices(self, path: np.ndarray, time: float, present: np.ndarray) -> None:
        densities, (states, cases, places) = np.moveaxis(path, 0, 1), present.shape
        derivative = self._generation.derivative(densities, times_along(path, time))
        units = np.eye(self._size).reshape(-1, states, 1, 1, places) * present[:, None]
        columns = [self._keeping(derivative.applied(np.broadcast_to(unit, densities.shape))) for unit in units]
        matrices = np.transpose(columns, (2, 3, 1, 4, 0)).reshape(len(path), cases, self._size, self._size)
        shift, lengths = self._shift.swapaxes(0, 1).reshape(cases, -1, 1), np.empty((len(path), cases, 1, 1))
        for matrix, length in zip(matrices, lengths, strict=True):
            shift = matrix @ shift
            shift /= np.maximum(np.hypot.reduce(shift, axis=1, keepdims=True, initial=0), 1e-300, out=length)
        self._shift = shift.reshape(cases, states, places).swapaxes(0, 1)
        self._logs.extend(np.log(lengths[..., 0, 0]))


def require_bounded(values: np.ndarray) -> np.ndarray:
    """Return some densities, unless they have outgrown floats."""
    if not np.isfinite(values).all():
        raise ExplosionError("map: the population grows without bound.")
    return values


def repeating(watched: np.ndarray, peaks: np.ndarray, tolerance: float) -> int:
    """Return the period of the last rows of an orbit, or 0. What is nearly gone and still falling need not repeat."""
    recent = watched[-4 * LONGEST_PERIOD :]
    early, late = (half.max(axis=0) for half in np.array_split(recent, 2))
    recent = np.where((late < _GONE * peaks) & (late <= early), 0, recent)
    # A course that rings as it settles repeats first at a longer lag.
    return period_of(recent, tolerance) and period_of(recent, 100 * tolerance)


def kind_of_orbit(watched: np.ndarray, exponent: float) -> Kind:
    """Return what a long orbit without a period is. Unchecked growth stretches disturbances too, and is no chaos."""
    parts = np.array([part.max(axis=0) for part in np.array_split(watched, 10)])
    if ((parts[-1] > _SWOLLEN * parts[0]) & (np.diff(parts, axis=0) > 0).all(axis=0)).any():
        raise ExplosionError("map: the population grows without bound.")
    return kind_without_period(watched, exponent, len(watched) // 10)
