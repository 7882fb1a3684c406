"""The correlation closure's equations in Fourier space, for a system in which all of some states are present."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs

from ...systems.lattice.geometry import dimensions
from ...systems.lattice.rules import RuleTable
from ...systems.lattice.system import LatticeSystem
from ..results import SolverError
from ..solvers.budget import check_budget
from ..solvers.newton import jacobian, newton
from .star import Linearised, Star

_STEEPEST_FALL = 0.02
_NODES = {1: 96, 2: 24, 3: 14}


def wave_vectors(lattice: str, refinement: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights that average over wave vectors. They crowd near 0, where C(k) can peak sharply."""
    axes = dimensions(lattice)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES[axes] * refinement)
    share = (nodes + 1) / 2
    rules = [(np.pi * share**3, 1.5 * share**2 * weights)] * axes
    if lattice == "hex":  # its axes are not mirror lines, so a quadrant is not enough
        rules[1] = np.append(rules[1][0], -rules[1][0]), np.tile(rules[1][1], 2) / 2
    waves, weights = (np.stack(np.meshgrid(*parts), axis=-1).reshape(-1, axes) for parts in zip(*rules, strict=True))
    return waves, weights.prod(axis=1)


class Spectrum:
    """dρ/dt = drift, and dC(k)/dt = A(k) C(k) + C(k) A(k)ᵀ + B(k).

    The *moments* are ρ and then the near covariances, from which the star gives A and B. A symmetric m × m matrix is
    kept as its upper triangle, and a *spectrum* has one such row for each wave vector.
    """

    def __init__(
        self, system: LatticeSystem, rules: RuleTable, states: tuple[int, ...], layers: Mapping[str, float]
    ) -> None:
        self.states, self.star = states, Star(system, rules, states, layers)
        self.size = m = self.star.size
        self._upper = np.triu_indices(m)
        self._entry = np.zeros((m, m), dtype=int)
        self._entry[self._upper] = self._entry.T[self._upper] = range(len(self._upper[0]))
        waves, weights = wave_vectors(system.lattice)
        self._cosines = self.cosines(waves)
        self._inverse_transform = self._cosines[:, 1:].T * weights
        self._inverse_transform -= np.outer(self._inverse_transform.sum(axis=1), weights)  # so that flat is exactly 0
        # _lyapunov[a, b] is the map C → A C + C Aᵀ on upper triangles, when A is 1 at (a, b) and 0 elsewhere.
        products = np.einsum("ia,jbe->abije", np.eye(m), np.eye(len(self._upper[0]))[self._entry])
        self._lyapunov = (products + products.transpose(0, 1, 3, 2, 4))[:, :, *self._upper]

    def cosines(self, waves: np.ndarray) -> np.ndarray:
        """Return the mean of cos k·r over the offsets at each of the star's distances."""
        return np.column_stack([np.cos(waves @ offsets.T).mean(axis=1) for offsets in self.star.offsets])

    def uncorrelated(self, densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the moments and the spectrum of sites that are independent. `densities` is for all its states."""
        mean = densities[1:] / densities.sum()
        variance = (np.diag(mean) - np.outer(mean, mean))[self._upper]
        near = np.zeros(len(self._inverse_transform) * len(variance))
        return np.append(mean, near), np.tile(variance, (len(self._cosines), 1))

    def densities(self, moments: np.ndarray) -> np.ndarray:
        """Return the density of each of its states."""
        return np.append(1 - moments[: self.size].sum(), moments[: self.size])

    def scales(self, moments: np.ndarray) -> np.ndarray:
        """Return how large a change of each moment would be drastic."""
        densities = self.densities(moments)
        rarer = np.minimum(densities[1:], densities[0])
        return np.append(rarer, np.tile(np.minimum.outer(rarer, rarer)[self._upper], len(self._inverse_transform)))

    def matrices(self, rows: np.ndarray) -> np.ndarray:
        """Return upper triangles as whole matrices."""
        return rows[..., self._entry]

    def triangles(self, matrices: np.ndarray) -> np.ndarray:
        """Return symmetric matrices as upper triangles."""
        return matrices[..., *self._upper]

    def moments_of(self, mean: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
        """Return ρ followed by the near covariances of a spectrum."""
        return np.append(mean, self._inverse_transform @ spectrum)

    def linearise(self, moments: np.ndarray) -> Linearised | None:
        """Return the star's drift, response and noise, if these moments are possible."""
        check_budget()
        if not (self.densities(moments) > 0).all():
            return None
        near = self.matrices(moments[self.size :].reshape(len(self._inverse_transform), -1))
        return self.star.linearise(moments[: self.size], near)

    def growth_rates(self, linear: Linearised) -> np.ndarray:
        """Return the eigenvalues of A(k), by wave vector."""
        return np.linalg.eigvals(np.tensordot(self._cosines, linear.response, 1))

    def global_oscillations(self, moments: np.ndarray, longest_wave: np.ndarray) -> np.ndarray:
        """Return the eigenvalues of the full equations near those of A(0) that are complex, in conjugate pairs."""
        found, linear = [], self.linearise(moments)
        if linear is not None and (frequencies := np.imag(longest_wave)).any():
            matrix = self.jacobian(np.append(moments, self.stationary(linear, self._cosines)))
            if matrix is None:
                raise SolverError("correlation: the equations cannot be linearised at their equilibrium.")
            start = np.ones(len(moments) + len(self._cosines) * len(self._upper[0]), dtype=complex)
            for frequency in frequencies[frequencies > 0]:
                nearest = eigs(matrix.astype(complex), 1, sigma=frequency * (0.1 + 1j), v0=start, tol=1e-9)[0][0]  # pyright: ignore
                found += [nearest, np.conj(nearest)] if abs(nearest.imag) > frequency / 2 else []
        return np.array(found, dtype=complex)

    def slowest_modes(self, moments: np.ndarray, linear: Linearised, pace: float) -> np.ndarray:
        """Return the eigenvalues of the full equations nearest to slow growth. They hold what overall densities do."""
        matrix = self.jacobian(np.append(moments, self.stationary(linear, self._cosines)))
        if matrix is None:
            raise SolverError("correlation: the equations cannot be linearised at their equilibrium.")
        # The near covariances repeat the spectrum. A gap between the two would stay, and pass for a neutral mode.
        of_spectrum = np.kron(self._inverse_transform, np.eye(len(self._upper[0])))
        gap = sparse.csr_array(np.hstack([np.eye(len(moments))[self.size :], -of_spectrum]))
        matrix = sparse.csc_array(matrix - 100 * pace * sparse.eye_array(*gap.T.shape, k=-self.size) @ gap)
        start = np.ones(gap.T.shape[0])
        return eigs(matrix, self.size, sigma=0.05 * pace, v0=start, tol=1e-4)[0]  # pyright: ignore

    def stationary(self, linear: Linearised, cosines: np.ndarray) -> np.ndarray:
        """Return the spectrum at which dC(k)/dt = 0, at any wave vectors."""
        operator, noise = self._terms(linear, cosines)
        return np.linalg.solve(operator, -noise[..., None])[..., 0]

    def implicit_step(
        self, moments: np.ndarray, spectrum: np.ndarray, inverse_time: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Take one backward Euler step; with `inverse_time` 0, to the equilibrium. None means too long a step."""
        scales, m, latest = self.scales(moments), self.size, {}

        def residual(change: np.ndarray) -> np.ndarray | None:
            trial = moments + change * scales
            if (linear := self.linearise(trial)) is None:
                return None
            operator, noise = self._terms(linear, self._cosines)
            sources = (inverse_time * spectrum + noise)[..., None]
            try:
                reached = np.linalg.solve(inverse_time * np.eye(noise.shape[1]) - operator, sources)[..., 0]
            except np.linalg.LinAlgError:
                return None  # some wave neither grows nor fades
            if reached[:, np.diag(self._entry)].min() < -1e-6 * scales[:m].min():
                return None  # a negative variance: some wave grows faster than this step can follow
            latest.update(spectrum=reached, linear=linear)
            unmet = np.append(linear.drift - inverse_time * (trial - moments)[:m], self._inverse_transform @ reached)
            return (unmet - np.append(np.zeros(m), trial[m:])) / scales

        tolerance = 1e-3 if inverse_time else 1e-6
        change = newton(residual, 0 * moments, tolerance=tolerance, difference=1e-7, central=False, iterations=12)
        if change is None or residual(change) is None:
            return None
        if (self.densities(moments + change * scales) < _STEEPEST_FALL * self.densities(moments)).any():
            return None  # extinction is always a root, and must not be mistaken for a small population
        if 2 * np.real(self.growth_rates(latest["linear"])).max() >= inverse_time:
            return None
        return moments + change * scales, latest["spectrum"]

    def derivative(self, variables: np.ndarray) -> np.ndarray:
        """Return the rates of change of the moments followed by the spectrum; NaN where they are impossible."""
        moments, spectrum = self.split(variables)
        if (linear := self.linearise(moments)) is None:
            return np.full(len(variables), np.nan)
        operator, noise = self._terms(linear, self._cosines)
        change = (operator * spectrum[:, None, :]).sum(axis=2) + noise
        return np.append(self.moments_of(linear.drift, change), change)

    def jacobian(self, variables: np.ndarray) -> sparse.csc_array | None:
        """Return the derivative's Jacobian. Wave vectors meet only through the moments, so it is sparse."""
        moments, spectrum = self.split(variables)
        by_moments = jacobian(
            lambda trial: self.derivative(np.append(trial, spectrum)),
            moments,
            1e-6 * self.scales(moments),
            self.derivative(variables),
        )
        if by_moments is None or (linear := self.linearise(moments)) is None:
            return None
        operator, waves = self._terms(linear, self._cosines)[0], np.arange(len(spectrum) + 1)
        blocks = sparse.bsr_array((operator, waves[:-1], waves))
        near = np.einsum("dk,kef->dekf", self._inverse_transform, operator).reshape(-1, spectrum.size)
        by_spectrum = sparse.vstack([sparse.csr_array((self.size, spectrum.size)), sparse.csr_array(near), blocks])
        return sparse.csc_array(sparse.hstack([sparse.csr_array(by_moments), by_spectrum]))

    def split(self, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the moments and the spectrum in a flat list of both."""
        entries = len(self._upper[0])
        cut = self.size + len(self._inverse_transform) * entries
        return variables[:cut], variables[cut:].reshape(-1, entries)

    def _terms(self, linear: Linearised, cosines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_distance = np.tensordot(linear.response, self._lyapunov, 2)
        operator = (cosines @ by_distance.reshape(len(by_distance), -1)).reshape(len(cosines), *by_distance.shape[1:])
        return operator, cosines @ self.triangles(linear.noise)
