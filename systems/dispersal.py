"""Dispersal kernels: drawing jumps, their moment generating function, and their weights on a grid."""

import functools
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .errors import InputError

_HASHED = 40  # a sample of distances may have millions
_NEGLIGIBLE = 1e-30  # a tail this thin changes no speed
_DEEPEST = 690  # of −ln(chance); floats end at 708


class Kernel:
    """The distribution of an offspring's jump.

    Attributes:
        scale: A typical length of a jump.
        steepest: The moment generating function is finite below this argument; 0 if there is none.
        lengths: The shortest and the longest jump that it allows.
        is_signed: Whether it was given as signed jumps, and not as distances.
    """

    scale: float
    steepest = math.inf
    lengths = (0.0, math.inf)
    is_signed = False

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw jumps."""
        raise NotImplementedError

    def log_moment(self, steepness: float) -> float:
        """Return ln M(s), the logarithm of the moment generating function."""
        raise NotImplementedError

    def log_moment_along_axis(self, steepness: float, dimensions: int, longer_than: float | None = None) -> float:
        """Return ln M(s) along one axis, or only the part of M that jumps `longer_than` some length give.

        In the plane a jump has its length r in an even direction, so M is the mean of the Bessel function I₀(s r).
        """
        from scipy.special import i0e  # slow to import

        jumps, log_chances = self._quadrature(longer_than)
        logs = steepness * jumps if dimensions == 1 else np.log(i0e(steepness * jumps)) + np.abs(steepness * jumps)
        return float(np.logaddexp.reduce(logs + log_chances, initial=-np.inf))

    def beyond_in_plane(self, distances: np.ndarray) -> np.ndarray:
        """Return the chance that a jump in the plane passes each positive distance along one axis, to about 1e-4."""
        jumps, log_chances = self._quadrature(None)
        lengths, chances = np.abs(jumps), np.exp(log_chances) / math.pi
        return np.array([chances @ np.arccos(one / np.maximum(lengths, one)) for one in distances])

    def _quadrature(self, longer_than: float | None) -> tuple[np.ndarray, np.ndarray]:
        """Return signed jumps that stand for all, or for those beyond a length, and the logarithms of their chances."""
        raise NotImplementedError

    def check_tail(self, steepness: float) -> None:
        """Raise `InputError` if `log_moment` cannot be trusted at this argument."""

    def reach(self) -> float:
        """Return the distance beyond which jumps are negligible."""
        raise NotImplementedError

    def weights(self, spacing: float, cells: int) -> np.ndarray:
        """Return the chance of a jump of each whole number of cells, from -`cells` to `cells`."""
        edges = (np.arange(cells + 1) + 0.5) * spacing
        right, left = self.beyond(edges, 1), self.beyond(edges, -1)
        return np.concatenate([-np.diff(left)[::-1], [1 - left[0] - right[0]], -np.diff(right)])

    def beyond(self, distances: np.ndarray, direction: int) -> np.ndarray:
        """Return the chance of a jump that is longer than each distance, and goes right (1) or left (-1)."""
        raise NotImplementedError

    def longer(self, distances: np.ndarray) -> np.ndarray:
        """Return the chance of a jump that is longer than each distance, either way."""
        return self.beyond(distances, 1) + self.beyond(distances, -1)

    def sample_longer(self, rng: np.random.Generator, count: int, distance: float) -> np.ndarray:
        """Draw jumps from among those that are longer than a distance."""
        raise NotImplementedError

    @functools.cached_property
    def fingerprint(self) -> tuple[str, ...]:
        """Its family and some of its quantiles, by which kernels are told apart."""
        return type(self).__name__, *(f"{one:.10g}" for one in self._landmarks())

    def _landmarks(self) -> np.ndarray:
        return np.array([self.scale])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernel) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint[:_HASHED])


class Laplace(Kernel):
    """The paper's kernel, (μ/2) exp(−μ|x|)."""

    def __init__(self, mean_distance: float) -> None:
        self.scale, self.steepest = mean_distance, 1 / mean_distance

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.laplace(0, self.scale, count)

    def log_moment(self, steepness: float) -> float:
        return -math.log1p(-((steepness * self.scale) ** 2))

    def reach(self) -> float:
        return -math.log(_NEGLIGIBLE) * self.scale

    def beyond(self, distances: np.ndarray, direction: int) -> np.ndarray:
        return np.exp(-distances / self.scale) / 2


class Gaussian(Kernel):
    """A normal kernel with the given mean distance."""

    def __init__(self, mean_distance: float) -> None:
        self.scale, self._deviation = mean_distance, mean_distance * math.sqrt(math.pi / 2)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.normal(0, self._deviation, count)

    def log_moment(self, steepness: float) -> float:
        return (steepness * self._deviation) ** 2 / 2

    def reach(self) -> float:
        return math.sqrt(-2 * math.log(_NEGLIGIBLE)) * self._deviation

    def beyond(self, distances: np.ndarray, direction: int) -> np.ndarray:
        return np.array([math.erfc(distance / self._deviation / math.sqrt(2)) / 2 for distance in distances])


class Measured(Kernel):
    """Jumps drawn from a list of measurements."""

    def __init__(self, distances: tuple[float, ...]) -> None:
        given = np.array(distances)
        self._jumps = given if given.min() < 0 else np.concatenate([given, -given])
        self.scale, self.is_signed = float(np.abs(given).mean()), bool(given.min() < 0)
        self.distances = np.sort(np.abs(given))
        self.lengths = float(self.distances[0]), float(self.distances[-1])

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._jumps[rng.integers(len(self._jumps), size=count)]

    def log_moment(self, steepness: float) -> float:
        return float(np.logaddexp.reduce(steepness * self._jumps)) - math.log(len(self._jumps))

    def _quadrature(self, longer_than: float | None) -> tuple[np.ndarray, np.ndarray]:
        jumps = self._jumps if longer_than is None else self._jumps[np.abs(self._jumps) > longer_than]
        return jumps, np.full(len(jumps), -math.log(len(self._jumps)))

    def reach(self) -> float:
        return float(np.abs(self._jumps).max())

    def weights(self, spacing: float, cells: int) -> np.ndarray:
        # Each jump is shared between the two cells around it, which keeps the mean.
        places = self._jumps / spacing + cells
        below = np.floor(places).astype(int)
        shared = np.bincount(below, 1 - (places - below), 2 * cells + 2)
        shared += np.bincount(below + 1, places - below, 2 * cells + 2)
        return shared[:-1] / len(places)

    def beyond(self, distances: np.ndarray, direction: int) -> np.ndarray:
        rising = np.sort(direction * self._jumps)
        return (len(rising) - np.searchsorted(rising, distances, side="right")) / len(rising)

    def sample_longer(self, rng: np.random.Generator, count: int, distance: float) -> np.ndarray:
        return rng.choice(self._jumps[np.abs(self._jumps) > distance], count)

    def _landmarks(self) -> np.ndarray:
        return np.sort(self._jumps)


class Distribution(Kernel):
    """A frozen `scipy.stats` distribution. Its moments are integrated over quantiles, far into both tails."""

    def __init__(self, frozen: Any) -> None:
        self._frozen, self._mirrored = frozen, bool(frozen.support()[0] >= 0)
        self.scale = float(np.abs(frozen.ppf((np.arange(100) + 0.5) / 100)).mean())
        low, high = map(float, frozen.support())
        self.is_signed, self.lengths = not self._mirrored, (max(low, -high, 0.0), max(high, -low))
        self._tails: dict[float, tuple[np.ndarray, np.ndarray]] = {}
        depth, log_weights = _depths(math.log(2))
        with _quietly():
            upper, lower = self._upper_quantiles(depth), frozen.ppf(np.exp(-depth))
        # Far out, some distributions overflow or stall; only the part that still rises is used.
        with np.errstate(invalid="ignore"):
            rising = np.isfinite(upper) & (np.diff(upper, prepend=-np.inf) > 0)
        known = len(depth) if math.isfinite(frozen.support()[1]) or rising.all() else int(rising.argmin())
        self._jumps = np.concatenate([upper[:known], lower[np.isfinite(lower)]])
        self._log_weights = np.concatenate([log_weights[:known], log_weights[np.isfinite(lower)]])
        self._furthest = upper[known - 1], -depth[known - 1]
        leftmost = np.where(np.isfinite(lower), lower, np.inf)[::-1].argmin()
        self._furthest_left = lower[::-1][leftmost], -depth[::-1][leftmost]
        if self._mirrored:
            self._furthest_left = -self._furthest[0], self._furthest[1]
            self._jumps = np.concatenate([self._jumps, -self._jumps])
            self._log_weights = np.tile(self._log_weights, 2) - math.log(2)
        if not math.isfinite(frozen.support()[1]):
            # In an exponential tail the quantiles grow in proportion to the depth; in a fat one, faster.
            first, middle, last = np.interp(depth[known - 1] * np.array([0.2, 0.4, 0.8]), depth[:known], upper[:known])
            self.steepest = 0.0 if last - middle > 2.02 * (middle - first) else math.inf

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        jumps = np.asarray(self._frozen.rvs(size=count, random_state=rng), dtype=float)
        return jumps * (2 * rng.integers(2, size=count, dtype=np.int8) - 1) if self._mirrored else jumps

    def log_moment(self, steepness: float) -> float:
        return float(np.logaddexp.reduce(steepness * self._jumps + self._log_weights))

    def _quadrature(self, longer_than: float | None) -> tuple[np.ndarray, np.ndarray]:
        if longer_than is None:
            return self._jumps, self._log_weights
        if longer_than not in self._tails:
            sides = [self._tail(longer_than, direction) for direction in (1, -1)]
            self._tails[longer_than] = np.hstack([one[0] for one in sides]), np.hstack([one[1] for one in sides])
        return self._tails[longer_than]

    def _tail(self, length: float, direction: int) -> tuple[np.ndarray, np.ndarray]:
        chance = float(self.beyond(np.array(length), direction))
        if not chance > math.exp(1 - _DEEPEST):
            return np.empty(0), np.empty(0)
        depth, log_weights = _depths(-math.log(chance))
        with _quietly():
            if self._mirrored:
                jumps = direction * self._upper_quantiles(depth - math.log(2))
            else:
                jumps = self._upper_quantiles(depth) if direction > 0 else self._frozen.ppf(np.exp(-depth))
        return jumps[np.isfinite(jumps)], log_weights[np.isfinite(jumps)]

    def _upper_quantiles(self, depth: np.ndarray) -> np.ndarray:
        """SciPy's are far off deep in some tails, as in the inverse Gaussian's. Those are found again by bisection."""
        frozen, jumps = self._frozen, self._frozen.isf(np.exp(-depth))
        is_off = ~np.isclose(frozen.logsf(jumps), -depth, rtol=1e-6) & (depth > 10)
        if is_off.any() and math.isinf(frozen.support()[1]):
            low, high = np.full((2, is_off.sum()), math.log(self.scale)) + np.array([[-1], [12]])
            for _ in range(52):
                is_short = frozen.logsf(np.exp(middle := (low + high) / 2)) > -depth[is_off]
                low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
            is_found = np.isclose(frozen.logsf(np.exp(low)), -depth[is_off], rtol=1e-6)
            jumps[is_off] = np.where(is_found, np.exp(low), jumps[is_off])
        return jumps

    def check_tail(self, steepness: float) -> None:
        jump, log_chance = self._furthest if steepness >= 0 else self._furthest_left
        if steepness * jump + log_chance - self.log_moment(steepness) > math.log(1e-5):
            raise InputError("kernel: the speed depends on jumps so rare that scipy cannot give their lengths.")

    def reach(self) -> float:
        return float(np.abs(self._jumps[self._log_weights > math.log(_NEGLIGIBLE)]).max())

    def beyond(self, distances: np.ndarray, direction: int) -> np.ndarray:
        if self._mirrored:
            return self._frozen.sf(distances) / 2
        return self._frozen.sf(distances) if direction > 0 else self._frozen.cdf(-distances)

    def longer(self, distances: np.ndarray) -> np.ndarray:
        return self._frozen.sf(distances) if self._mirrored else super().longer(distances)

    def sample_longer(self, rng: np.random.Generator, count: int, distance: float) -> np.ndarray:
        side, depth = rng.random(count), 1 - rng.random(count)
        if self._mirrored:
            return self._frozen.isf(depth * self._frozen.sf(distance)) * np.where(side < 0.5, 1, -1)
        right, left = self._frozen.sf(distance), self._frozen.cdf(-distance)
        goes_right = side * (right + left) < right
        jumps = np.empty(count)
        jumps[goes_right] = self._frozen.isf(depth[goes_right] * right)
        jumps[~goes_right] = self._frozen.ppf(depth[~goes_right] * left)
        return jumps

    def _landmarks(self) -> np.ndarray:
        frozen, rare = self._frozen, np.geomspace(1e-12, 0.01, 11)
        with _quietly():
            tails = np.append(frozen.ppf(rare), frozen.isf(rare)).astype(np.float32)  # their last digits are unsure
        return np.array([*frozen.ppf(np.linspace(0.041, 0.961, 23)), *frozen.support(), *tails])


@contextmanager
def _quietly() -> Iterator[None]:
    """Let SciPy overflow, or give up, far out in a tail. What it returns there is checked."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        yield


def _depths(first: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes of depth = −ln(chance of a longer jump) from some depth on, and the logarithms of their chances."""
    nodes, weights = np.polynomial.legendre.leggauss(12)
    edges = np.geomspace(first, _DEEPEST, 60)
    half = np.diff(edges)[:, None] / 2
    depth = (edges[:-1, None] + half * (1 + nodes)).ravel()
    return depth, np.log(half * weights).ravel() - depth


@functools.lru_cache(maxsize=16)
def kernel_for(kernel: Any, mean_distance: float) -> Kernel:
    """Return the `Kernel` for a checked value of the `kernel` field."""
    if isinstance(kernel, str):
        return {"laplace": Laplace, "gaussian": Gaussian}[kernel](mean_distance)
    return Measured(kernel) if isinstance(kernel, tuple) else Distribution(kernel)
