"""The endless line on which invasions run, and the fast engine that keeps each individual's place in an array."""

import math
from collections.abc import Mapping

import numpy as np

from ..systems.errors import InputError
from ..systems.invasion import InvasionSystem
from .compiled.compiling import kernel
from .compiled.randomness import exponential, new_stream, uniform
from .limits import TooLargeError, require_memory

_BINOMIAL, _POISSON, _LEAST_VARIANCE, _NO_NOISE = range(4)
_LAWS = {"binomial": _BINOMIAL, "poisson": _POISSON, "least_variance": _LEAST_VARIANCE}
_BYTES_EACH = 48
_PARENTS_PER_CALL = 2**18  # Python sees Ctrl-C between calls, and a call's arrays stay in the cache
_FURTHEST = 2.0**50  # beyond this, floats no longer tell places within a bin apart
WAY_OUT = "Use front_only=True, a smaller capacity, or fewer generations."


def leaders_needed(system: InvasionSystem) -> float:
    """Return how many leading individuals must breed for the front to move as it would with all of them."""
    return max(500, 25 * system.capacity * max(system.crowding_width, system.dispersal.scale))


def require_room(individuals: float) -> None:
    """Raise `TooLargeError` if memory cannot hold this many individuals."""
    require_memory(individuals * _BYTES_EACH, f"A population of {individuals:.3g}", WAY_OUT)


def require_near(positions: np.ndarray) -> tuple[float, float]:
    """Return the two ends of the population, which must be where floats can still follow it."""
    ends = float(positions.min()), float(positions.max())
    if not -_FURTHEST < ends[0] <= ends[1] < _FURTHEST:
        raise TooLargeError(f"An offspring jumped beyond {_FURTHEST:.0e}, the limit of the line. Use a thinner kernel.")
    return ends


def checked_positions(saved: np.ndarray) -> np.ndarray:
    """Return saved positions, once they are known to be a list of finite numbers."""
    if saved.ndim != 1 or saved.dtype != np.float64 or not np.isfinite(saved).all():
        raise InputError("the positions are not a list of finite numbers.")
    return saved


def census_of(positions: np.ndarray) -> dict[str, float]:
    """Return the columns of an invasion."""
    return {"population": float(len(positions)), "front": float(positions.max()) if len(positions) else math.nan}


class FastLine:
    """Individuals as an array of positions."""

    def __init__(
        self, system: InvasionSystem, positions: np.ndarray, front_only: bool, rng: np.random.Generator
    ) -> None:
        self.positions, self._front_only, self._rng = positions, front_only, rng
        self.adopt(system)

    @property
    def states(self) -> np.ndarray:
        return self.positions.view()

    def set_states(self, states: np.ndarray) -> None:
        self.positions = states

    def adopt(self, system: InvasionSystem) -> None:
        self._system, self._kernel = system, system.dispersal
        self._law = _LAWS[system.offspring] if system.reproduction_noise else _NO_NOISE
        self._leaders = leaders_needed(system) if self._front_only else math.inf

    def advance(self) -> None:
        if not len(self.positions):
            return
        bins, crowds = self._bins()
        means = self._system.mean_brood(crowds / self._system.crowding_width)
        if len(bins) > self._leaders:
            means[np.cumsum(crowds[::-1])[::-1] - crowds >= self._leaders] = 0  # whole bins behind the leaders
        require_room(float(means @ crowds))
        if self._law == _BINOMIAL:
            with np.errstate(divide="ignore"):
                means = -np.log1p(-np.minimum(means / self._system.trials, 1))
        owed = self._rng.random(len(crowds) if self._law == _NO_NOISE else 0)
        generation, broods = [], np.empty(min(len(bins), _PARENTS_PER_CALL), dtype=np.int64)
        for start in range(0, len(bins), _PARENTS_PER_CALL):
            part = slice(start, start + _PARENTS_PER_CALL)
            born = _breed(bins[part], means, self._law, self._system.trials, owed, broods, new_stream(self._rng))
            generation.append(self._kernel.sample(self._rng, born))
            _jump_from(self.positions[part], broods, generation[-1])
        del bins
        self.positions = np.concatenate(generation)

    def observe(self) -> dict[str, float]:
        return census_of(self.positions)

    def snapshot(self) -> dict[str, np.ndarray]:
        return {"positions": self.positions}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.positions = checked_positions(arrays["positions"])

    def _bins(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each individual's bin, numbered from the left, and the count in each."""
        width = self._system.crowding_width
        left, right = (end / width for end in require_near(self.positions))
        if right - left > 4 * len(self.positions) + 10_000:  # a fat tail has scattered them: skip the empty bins
            _, bins, crowds = np.unique(np.floor(self.positions / width), return_inverse=True, return_counts=True)
            return bins, crowds
        bins = np.empty(len(self.positions), dtype=np.int64)
        crowds = np.zeros(math.floor(right) - math.floor(left) + 1, dtype=np.int64)
        _sort_into_bins(self.positions, width, math.floor(left), bins, crowds)
        return bins, crowds


@kernel
def _sort_into_bins(positions: np.ndarray, width: float, first: int, bins: np.ndarray, crowds: np.ndarray) -> None:
    for parent in range(len(positions)):
        place = math.floor(positions[parent] / width) - first
        bins[parent] = place
        crowds[np.uint64(place)] += 1


@kernel
def _breed(
    bins: np.ndarray, means: np.ndarray, law: int, trials: int, owed: np.ndarray, broods: np.ndarray, stream: np.ndarray
) -> int:
    """Draw each parent's brood, and return their sum.

    Poisson and binomial births are the points of one Poisson process, along which each parent takes a stretch: its
    mean brood, or for each trial −ln(1 − chance), which `means` then holds. That is exact at one draw an offspring.
    """
    born, gap = 0, exponential(stream)
    for parent in range(len(bins)):
        place, brood = np.uint64(bins[parent]), 0
        mean = means[place]
        if law == _BINOMIAL:
            left = trials
            while left > 0 and gap < left * mean:
                left -= np.int64(gap / mean) + 1
                brood, gap = brood + 1, exponential(stream)
            gap -= left * mean if left > 0 else 0.0
        elif law == _POISSON:
            while gap < mean:
                brood, gap = brood + 1, gap + exponential(stream)
            gap -= mean
        elif law == _LEAST_VARIANCE:
            brood = np.int64(mean + uniform(stream))
        else:
            brood = np.int64(owed[place] + mean)
            owed[place] += mean - brood
        broods[parent] = brood
        born += brood
    return int(born)


@kernel
def _jump_from(parents: np.ndarray, broods: np.ndarray, jumps: np.ndarray) -> None:
    """Turn the offspring's jumps into their positions."""
    child = np.uint64(0)
    for parent in range(len(parents)):
        stop = child + np.uint64(broods[parent])
        while child < stop:
            jumps[child] += parents[parent]
            child += np.uint64(1)
