"""An invasion with no noise in dispersal: whole offspring are born in cells, and spread as a smooth density."""

import math
from collections.abc import Mapping

import numpy as np

from ..systems.invasion import InvasionSystem
from ..systems.places.counts import require_countable
from .counts import checked_counts
from .limits import TooLargeError, require_memory
from .line import leaders_needed

_CELLS_PER_JUMP = 4
_MOST_CELLS_PER_JUMP = 10_000


class SmoothLine:
    """The births of the latest generation in each cell. The front is the last cell with a birth."""

    def __init__(
        self, system: InvasionSystem, positions: np.ndarray, front_only: bool, rng: np.random.Generator
    ) -> None:
        self._front_only, self._rng, kernel = front_only, rng, system.dispersal
        self.width = kernel.scale / _CELLS_PER_JUMP
        self._reach = math.ceil(min(kernel.reach() / self.width, _MOST_CELLS_PER_JUMP + 1))
        if self._reach > _MOST_CELLS_PER_JUMP:
            raise TooLargeError("kernel: its tail is too long to spread as a density. Use dispersal_noise=True.")
        self._weights = kernel.weights(self.width, self._reach)
        self.adopt(system)
        self.set_states(positions)

    def adopt(self, system: InvasionSystem) -> None:
        self._system, self._leaders = system, leaders_needed(system) if self._front_only else math.inf

    def set_states(self, states: np.ndarray) -> None:
        cells = np.floor(states / self.width).astype(np.int64)
        self.first = int(cells.min()) if len(cells) else 0
        require_memory(
            32 * (int(cells.max(initial=self.first)) - self.first), "A density this wide", "Use a shorter range."
        )
        self._keep(np.bincount(cells - self.first))

    @property
    def positions(self) -> np.ndarray:
        """The middle of the cell in which each individual was born."""
        return np.repeat((self.first + np.arange(len(self.births)) + 0.5) * self.width, self.births)

    @property
    def states(self) -> np.ndarray:
        return self.positions

    def advance(self) -> None:
        if not len(self.births):
            return
        breeding = np.cumsum(self.births[::-1])[::-1] - self.births < self._leaders
        parents = np.convolve(self.births * breeding, self._weights)
        brood = self._system.mean_brood(parents / self.width)
        require_countable(float(parents @ brood), "The population", "Use a smaller capacity.")
        self.first -= self._reach
        self._keep(self._draw_births(parents, brood))

    def observe(self) -> dict[str, float]:
        front = (self.first + len(self.births) - 0.5) * self.width if len(self.births) else math.nan
        return {"population": float(self.births.sum()), "front": front}

    def snapshot(self) -> dict[str, np.ndarray]:
        return {"births": self.births, "first": np.array(self.first)}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self.births, self.first = checked_counts(arrays["births"], (arrays["births"].size,)), int(arrays["first"])

    def _draw_births(self, parents: np.ndarray, brood: np.ndarray) -> np.ndarray:
        system = self._system
        if system.offspring == "poisson":
            return self._rng.poisson(parents * brood)
        if system.offspring == "binomial":
            return self._rng.binomial(self._rounded(parents * system.trials), np.minimum(brood / system.trials, 1))
        return self._rounded(parents * brood)

    def _rounded(self, amounts: np.ndarray) -> np.ndarray:
        whole = amounts.astype(np.int64)
        return whole + (self._rng.random(len(amounts)) < amounts - whole)

    def _keep(self, births: np.ndarray) -> None:
        used = np.flatnonzero(births)
        self.births = births[used[0] : used[-1] + 1] if len(used) else births[:0]
        self.first += int(used[0]) if len(used) else 0
