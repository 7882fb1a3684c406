"""Linear systems and eigenvalues of a Jacobian among some of the counts, with conserved totals left out."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres, splu

from ....systems.places.links import Links
from ...results import SolverError
from ...solvers.budget import check_budget
from ..jacobian import LinearMap

DENSE = 300  # up to so many variables, matrices are written out and all eigenvalues are found
_MOST_LINKS_A_PLACE = 30
_MOST_WORK = 3e9  # of a factorisation within the band of the links
_PRECISIONS = ((1e-7, 150), (1e-4, 600))  # each with the restarts that it may take
_ROUGH = ((1e-3, 600),)
_VERY_MANY = 20_000

Map = Callable[[np.ndarray], np.ndarray]


def can_be_factorised(links: Links) -> bool:
    """Tell whether elimination stays sparse, as on a grid. On a random graph it fills the whole matrix."""
    if (matrix := links.matrix) is None or not 0 < matrix.nnz <= _MOST_LINKS_A_PLACE * len(links.habitat):
        return False
    ranks, (sources, targets) = np.argsort(reverse_cuthill_mckee(sparse.csr_matrix(matrix))), matrix.nonzero()
    return bool(len(ranks) * np.mean((ranks[sources] - ranks[targets]) ** 2.0) <= _MOST_WORK)


class Linearised:
    """A Jacobian among some counts, each in its own unit. Vectors have an entry for each of those, in those units.

    Args:
        jacobian: Of all counts.
        among: Which are taken.
        units: A typical size of each count.
        totals: Combinations of all counts that never change, if any.
        with_links: Whether the links are factorised too, to speed up the iterations.
    """

    def __init__(
        self,
        jacobian: LinearMap,
        among: np.ndarray,
        units: np.ndarray,
        totals: sparse.csr_array | None = None,
        with_links: bool = False,
    ) -> None:
        self._jacobian, self._among, self._with_links = jacobian, np.flatnonzero(among), with_links
        self._units, self.size = units[self._among], len(self._among)
        self._rows: Any = None
        if totals is not None and totals.nnz:
            rows = sparse.csr_array(totals[:, self._among] * self._units)
            self._rows = sparse.csr_array(rows * (1 / abs(rows).sum(axis=1))[:, None])
        self._free = self.size - (0 if self._rows is None else self._rows.shape[0])
        if self.size <= DENSE:
            self._matrix: Any = jacobian.dense(self._among) * self._units / self._units[:, None]
            self._basis = np.eye(self.size) if self._rows is None else null_space(self._rows.toarray())
            self._reduced = self._basis.T @ self._matrix @ self._basis
        else:
            part = jacobian.sparse_part(with_links)[self._among][:, self._among]
            self._matrix = part * self._units * (1 / self._units)[:, None]
            self._gram = None if self._rows is None else splu(sparse.csc_array(self._rows @ self._rows.T))

    def times(self, vector: np.ndarray) -> np.ndarray:
        """Return the product with a vector."""
        check_budget()
        whole = np.zeros(self._jacobian.size)
        whole[self._among] = vector * self._units
        return self._jacobian.times(whole)[self._among] / self._units

    def solver(self, shift: float, pace: float, tolerance: float) -> Map:
        """Return what solves (shift − J) x = b for an x that keeps the totals. It gives NaN where it fails."""
        if self.size <= DENSE:
            try:
                inverse = np.linalg.inv(shift * np.eye(len(self._reduced)) - self._reduced)
            except np.linalg.LinAlgError:
                return lambda given: given * np.nan
            return lambda given: self._basis @ (inverse @ (given @ self._basis))
        try:
            rough = splu(sparse.csc_array((shift + 1e-8 * pace) * sparse.eye_array(self.size) - self._matrix))
        except RuntimeError:
            return lambda given: given * np.nan

        def product(vector: np.ndarray) -> np.ndarray:
            vector = self._keeping(rough.solve(vector))
            return self._keeping(shift * vector - self.times(vector))

        def solve(given: np.ndarray) -> np.ndarray:
            operator, given = _operator(product, self.size), self._keeping(given)
            found, failed = gmres(operator, given, rtol=tolerance, restart=60, maxiter=8)
            if failed and not np.linalg.norm(product(found) - given) <= np.sqrt(tolerance) * np.linalg.norm(given):
                return given * np.nan
            return self._keeping(rough.solve(found))

        return solve

    def eigenvalues(self, pace: float) -> np.ndarray:
        """Return them all; or among many counts, the one with the largest real part, and its conjugate."""
        if self._free <= 0:
            return np.empty(0)
        if not np.isfinite(self._reduced if self.size <= DENSE else self._matrix.data).all():
            raise SolverError("The equations cannot be linearised at their equilibrium.")
        if self.size <= DENSE:
            return np.linalg.eigvals(self._reduced)
        # The totals get an eigenvalue below the mean of the others. The shift makes the precision one of the pace.
        shift = pace + abs(self._matrix.diagonal().sum()) / self._free
        leading = leading_eigenvalue(lambda one: self._keeping(self.times(self._keeping(one)) + shift * one), self.size)
        return np.unique([leading, leading.conjugate()]) - shift if leading.imag else np.array([leading.real - shift])

    def multipliers(self) -> np.ndarray:
        """Return all eigenvalues; or among many counts, the one with the largest modulus, and its conjugate."""
        if self.size <= DENSE or self._free <= 0:
            return self.eigenvalues(1.0)

        def product(vector: np.ndarray) -> np.ndarray:
            return self._keeping(self.times(self._keeping(vector)))

        # Among very many, the largest crowd together, and digits are dear. They matter only close to 1.
        leading = leading_pair(product, self.size, "LM", _ROUGH)[0] if self.size > _VERY_MANY else 1
        if abs(abs(leading) - 1) < 10 * _ROUGH[0][0]:
            leading = leading_pair(product, self.size, "LM")[0]
        return np.unique([leading, leading.conjugate()]) if leading.imag else np.array([leading.real])

    def _keeping(self, vector: np.ndarray) -> np.ndarray:
        """Return the nearest vector that changes no total."""
        return vector if self._gram is None else vector - self._gram.solve(self._rows @ vector) @ self._rows


def leading_eigenvalue(product: Map, size: int) -> complex:
    """Return the eigenvalue with the largest real part. Where many crowd there, it is found less precisely."""
    if size <= DENSE:
        return complex(max(np.linalg.eigvals([product(one) for one in np.eye(size)]), key=np.real))
    return leading_pair(product, size, "LR")[0]


def leading_pair(
    product: Map,
    size: int,
    which: Literal["LR", "LM"],
    precisions: tuple[tuple[float, int], ...] = _PRECISIONS,
    start: np.ndarray | None = None,
) -> tuple[complex, np.ndarray]:
    """Return a large matrix's eigenvalue with the largest real part (LR) or modulus (LM), and its eigenvector."""
    if start is None:
        start = 1 + np.random.default_rng(0).random(size)  # the same every time, and with a part in every pattern
    if not product(start).any():
        return 0j, start
    for precision, restarts in precisions:
        try:
            options: dict[str, Any] = {"which": which, "v0": start, "ncv": 30, "tol": precision, "maxiter": restarts}
            found: Any = eigs(_operator(product, size), 1, **options)
        except ArpackError:
            continue
        return complex(found[0][0]), found[1][:, 0]
    raise SolverError(f"The leading eigenvalue among {size:,} counts was not found, so the stability is not known.")


def _operator(product: Map, size: int) -> LinearOperator:
    return LinearOperator((size, size), product, dtype=float)  # pyright: ignore
