"""A block's states of rest, and whether disturbances of them grow."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from ..results import SolverError
from .patterns import BlockPatterns
from .stepping import steps

GONE = 1e-7  # of a state's density
_AT_REST = 1e-9  # of a rate of change, relative to the pace and to the rarest state concerned
_EULER_STEPS = 6
_ROUNDS = 70
_MEMORY = 30
_FEW_PATTERNS = 120
_TINY = 1e-14


def unrest(patterns: BlockPatterns, chances: np.ndarray, slope: np.ndarray) -> float:
    """Return how fast the chances change, relative to the states' densities."""
    return float(np.abs(slope / patterns.scales(chances)).sum())


def without_the_faded(patterns: BlockPatterns, chances: np.ndarray, below: float = GONE) -> np.ndarray:
    """Return the chances without the states that are all but gone, unless the others give rise to them."""
    gone = (densities := patterns.to_states @ chances) < below
    while densities[gone].any():
        left = patterns.restored(chances * patterns.without(gone), chances)
        if not (reborn := gone & (patterns.to_states @ patterns.change(left, 0.0) > 0)).any():
            return left
        gone &= ~reborn
    return chances


def root_near(patterns: BlockPatterns, start: np.ndarray, pace: float) -> np.ndarray | None:
    """Return the state of rest that Anderson's acceleration of Euler steps finds. It may be unstable."""
    chances, weights = start, 1 / np.sqrt(np.maximum(start, 1e-8))
    patterns.change(start, 0.0)
    length = 0.9 / max(patterns.master.fastest, pace)
    images: list[np.ndarray] = []
    residuals: list[np.ndarray] = []
    for _ in range(_ROUNDS):
        if (left := without_the_faded(patterns, chances)) is not chances:
            chances, images, residuals = left, [], []
        slope = patterns.change(chances, 0.0)
        if unrest(patterns, chances, slope) < _AT_REST * pace:
            return chances
        image = chances + length * slope
        for _ in range(_EULER_STEPS - 1):
            image += length * patterns.change(image, 0.0)
        if not np.isfinite(image).all():
            return None
        images, residuals = [*images[-_MEMORY:], image], [*residuals[-_MEMORY:], (image - chances) * weights]
        if len(images) > 1:
            differences = np.diff(residuals, axis=0)
            norms = np.linalg.norm(differences, axis=1) + 1e-300
            mixture = np.linalg.lstsq(differences.T / norms, residuals[-1], rcond=1e-10)[0] / norms
            image = np.maximum(image - mixture @ np.diff(images, axis=0), 0.1 * image)
        chances = patterns.restored(image, start)
    return None


def slowest_modes(patterns: BlockPatterns, root: np.ndarray, pace: float) -> np.ndarray:
    """Return the eigenvalues with the greatest real parts, among the patterns that occur."""
    free, slope = np.flatnonzero(root > _TINY), patterns.change(root, 0.0)
    scale, radius = np.sqrt(root[free]), 2 * max(patterns.master.fastest, pace)

    def shifted(direction: np.ndarray) -> np.ndarray:
        """Apply 1 + J / radius. What never changes gets the eigenvalue 0, far from those that are sought."""
        disturbance = np.zeros(len(root))
        disturbance[free] = direction * scale
        disturbance = patterns.allowed(root, disturbance)
        small = 1e-7 / np.linalg.norm(direction)
        response = (patterns.change(root + small * disturbance, 0.0) - slope) / small
        return patterns.allowed(root, disturbance + response / radius)[free] / scale

    if len(free) <= _FEW_PATTERNS:
        values = np.linalg.eigvals(np.array([shifted(one) for one in np.eye(len(free))]))
    else:
        operator: Any = LinearOperator
        start = np.random.default_rng(0).normal(size=len(free))  # the same every time
        try:
            options: Any = {"k": 2, "which": "LR", "ncv": 30, "tol": 1e-5, "maxiter": 60, "return_eigenvectors": False}
            values = np.asarray(eigs(operator((len(free),) * 2, shifted, dtype=float), v0=start, **options))
        except ArpackError:
            raise SolverError("block: the stability of its equilibrium could not be found.") from None
    return (values[np.abs(values) > 1e-5] - 1) * radius


def invasion_rate(patterns: BlockPatterns, root: np.ndarray, pace: float) -> float:
    """Return how fast the absent states grow when rare, once they have shaped their own surroundings."""
    densities = patterns.to_states @ root
    invaded, size = ~patterns.without(densities == 0), patterns.to_states[densities == 0].sum(axis=0)
    shape, rate = patterns.scattered(np.where(densities > 0, densities, 1e-2)) * invaded, np.inf
    for _ in range(60):
        start = root + 1e-30 * shape / (size @ shape)
        *_, last = steps(patterns, start, 0.0, 4 / pace, 1e-2)
        shape, before, rate = np.maximum(last.chances, 0) * invaded, rate, size @ last.slope / (size @ last.chances)
        if abs(rate - before) < 3e-3 * abs(rate) + 1e-7 * pace:
            break
    return float(rate)
