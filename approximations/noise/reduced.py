"""Fluctuations at an equilibrium in a few coordinates, with their covariance and spectrum."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import expm, null_space, schur, solve_continuous_lyapunov, solve_triangular
from scipy.sparse.linalg import splu

from ...systems.memory import TooLargeError
from ..solvers.budget import check_budget

Product = Callable[[np.ndarray], np.ndarray]

_ALL_KEPT = 200  # among so few counts, no direction is left out
_MOST_DIRECTIONS = 1000
_MOST_ENTRIES = 40_000_000  # of all directions together
_NEW = 1e-10  # the part of a direction that must lie outside the earlier ones
_SETTLED = 1e-9


@dataclass(frozen=True, eq=False)
class Fluctuations:
    """dy = `drift` y dt + noise whose covariance is `diffusion` dt. The columns deviate by `columns` y."""

    drift: np.ndarray
    diffusion: np.ndarray
    columns: np.ndarray

    @functools.cached_property
    def _covariance(self) -> np.ndarray:
        return solve_continuous_lyapunov(self.drift, -self.diffusion) if self.drift.size else self.drift

    def covariance(self) -> np.ndarray:
        """Return that of the columns."""
        covariance = self.columns @ self._covariance @ self.columns.T
        return (covariance + covariance.T) / 2

    def spectrum(self, frequencies: np.ndarray, interval: float | None = None) -> np.ndarray:
        """Return the power by angular frequency and column; with an `interval`, that of samples so far apart."""
        if not self.drift.size:
            return np.zeros((len(frequencies), len(self.columns)))
        matrix, noise, points = self.drift, self.diffusion, 1j * frequencies
        if interval is not None:  # the samples are an autoregression, whose spectrum has every alias folded in
            matrix, points = np.asarray(expm(self.drift * interval)), np.exp(points * interval)
            noise = interval * (self._covariance - matrix @ self._covariance @ matrix.T)
        triangle, turn = schur(matrix, output="complex")[:2]
        noise, columns, powers = turn.conj().T @ noise @ turn, self.columns @ turn, []
        for point in points:
            check_budget()
            response = solve_triangular(point * np.eye(len(turn)) - triangle, columns.T, trans=1).T
            powers.append(((response @ noise) * response.conj()).sum(axis=1).real)
        return np.maximum(powers, 0)


def reduced(
    transposed: Product,
    diffused: Product,
    columns: np.ndarray,
    totals: sparse.csr_array,
    answer: Callable[[Fluctuations], np.ndarray],
) -> Fluctuations:
    """Return the fluctuations in as many directions as an answer needs. None of them changes a conserved total.

    Among many counts the directions are the columns, and what the transposed Jacobian makes of them again and again (a
    Krylov space). Where all places are alike, that ends at once with the totals of the states.

    Args:
        transposed: Gives the product of the transposed Jacobian with each row.
        diffused: Gives that of the diffusion matrix.
        columns: A row for each column of the system.
        totals: A row for each conserved total.
        answer: What must stop changing as directions are added.
    """

    def within(basis: np.ndarray) -> Fluctuations:
        parts = np.array_split(basis, len(basis) // 32 + 1)
        drift, diffusion = (
            np.vstack([product(part) @ basis.T for part in parts]) for product in (transposed, diffused)
        )
        return Fluctuations(drift, diffusion, columns @ basis.T)

    size = columns.shape[1]
    if size <= max(_ALL_KEPT, min(4 * len(columns), _MOST_DIRECTIONS)):
        return within(null_space(totals.toarray()).T if totals.nnz else np.eye(size))
    gram = splu(sparse.csc_array(totals @ totals.T)) if totals.nnz else None
    most = min(_MOST_DIRECTIONS, _MOST_ENTRIES // size)
    basis, count, waiting, look, last = np.empty((most, size)), 0, list(columns), 4 * len(columns), None
    while waiting:
        check_budget()
        direction = waiting.pop(0)
        length = np.linalg.norm(direction)
        for _ in range(2):  # once is not enough against rounding
            direction = direction - (gram.solve(totals @ direction) @ totals if gram else 0)
            direction -= (basis[:count] @ direction) @ basis[:count]
        if not np.linalg.norm(direction) > _NEW * length:
            continue
        if count == most:
            raise TooLargeError(
                f"linear_noise: among {size:,} counts, its answer still changes after {most} directions, which is the "
                "limit. Use fewer places, or coarsen the map."
            )
        basis[count] = direction / np.linalg.norm(direction)
        waiting.append(transposed(basis[count]))
        if (count := count + 1) >= min(look, most):
            found, look = within(basis[:count]), 1.4 * look
            now = answer(found) if np.linalg.eigvals(found.drift).real.max() < 0 else None
            if now is not None and last is not None and np.allclose(now, last, _SETTLED, 1e-13 * np.abs(now).max()):
                return found
            last = now
    return within(basis[:count])
