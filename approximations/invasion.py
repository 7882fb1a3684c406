"""The integro-difference equation of an invasion, and the speed of its front."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from ..systems.dispersal import Laplace
from ..systems.errors import InputError
from ..systems.invasion import InvasionSetup, InvasionSystem
from .base import Approximation, RunContext
from .results import Attractor, Equilibrium, SolverError
from .solvers.budget import check_budget
from .solvers.waves import WAKE, followed_part, last_above, least_speed, settled_speed

_CELLS_PER_JUMP = 20
_CELLS_PER_JUMP_WITH_ALLEE = 100
_FAINTEST = 1e-250  # cutting the wave's tip here slows it by about (π / ln 1e-250)² = 3e-5
_MOST_WORK = 4e9  # products in one generation's convolution


class IntegroDifference(Approximation[InvasionSystem]):
    """n'(x) = ∫ k(x − y) n(y) exp[r (1 − n(y)/K)] dy, on a grid that grows with the wave.

    It never convolves by FFT: round-off would grow by e^r a generation and fill the empty line.

    Args:
        system: The parameters.
        front_only: Drop the wave's wake, as a model with `front_only` does.
    """

    method = "integro_difference"
    is_wave = True
    meaning = "a smooth density, with no chance"
    has_closed_form = True

    def __init__(self, system: InvasionSystem, *, front_only: bool = False) -> None:
        super().__init__(system)
        self._kernel, self._front_only = system.dispersal, front_only
        self._spacing = self._kernel.scale / (_CELLS_PER_JUMP_WITH_ALLEE if system.allee else _CELLS_PER_JUMP)

    @classmethod
    def for_run(cls, system: InvasionSystem, run: RunContext) -> Self:
        return cls(system, front_only=isinstance(run.setup, InvasionSetup) and run.setup.front_only)

    def initial_from(self, row: Mapping[str, float]) -> float:
        return row["population"]

    def speed(self) -> float:
        """Return the front's eventual speed.

        Without an Allee threshold it is C_D, the least of [r + ln M(s)]/s. With one, the front is pushed from behind,
        and its speed is measured on the solution. A fat-tailed kernel has no constant speed: that is an `InputError`.
        """
        if self.system.allee:
            return settled_speed(self.method, self._edges(), self._kernel.scale, 2e-5)
        if not self._kernel.steepest:
            raise InputError(
                "This kernel has no constant speed: its tail is fatter than exponential, so it has no moment "
                "generating function and the front accelerates."
            )
        kernel, growth = self._kernel, self.system.growth
        speed, steepness = least_speed(lambda s: growth + kernel.log_moment(s), kernel.scale, kernel.steepest)
        kernel.check_tail(steepness)
        return speed if growth or abs(speed) > 1e-6 * kernel.scale else 0.0

    def profiles(self, initial: float | None = None) -> Iterator[pd.Series]:
        """Yield the density by position in generation 0, 1, 2 and so on, from `initial` founders."""
        for first, density in self._waves(initial):
            yield pd.Series(density, index=self._places(first, density))

    def front(self, profile: pd.Series) -> float:
        """Return the place beyond which one individual is expected: the equation's rightmost individual."""
        return self._front(profile.index.to_numpy(), profile.to_numpy())

    def _equilibria(self) -> list[Equilibrium]:
        """Return the even states, whose `population` is per unit of length: at capacity, and empty."""
        system = self.system
        states = [(system.capacity, 1 - system.growth)] if system.allee <= system.capacity else []
        states.append((0.0, 0.0 if system.allee else math.exp(system.growth)))
        return [
            Equilibrium(self._series([level, np.nan]), np.array([slope]), abs(slope) < 1, int(abs(slope) > 1))
            for level, slope in states
        ]

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        return next((other for other in self.equilibria() if self.is_interior(other) == self.is_interior(point)), None)

    def attractor(self, initial: Any = None) -> Attractor:
        raise InputError("An invasion settles to a moving wave; ask for its speed() or profiles().")

    def begin(self, initial: float | None) -> pd.Series:
        return next(self.profiles(initial))

    def carry(self, variables: pd.Series, times: np.ndarray) -> tuple[np.ndarray, pd.Series]:
        rows, wave = [], self._on_grid(variables)
        for wave in itertools.islice(self._generations(*self._on_grid(variables)), int(times[-1]) + 1):
            rows.append((wave[1].sum() * self._spacing, self._front(self._places(*wave), wave[1])))
        return np.array(rows)[times.astype(int)], pd.Series(wave[1], index=self._places(*wave))

    def _on_grid(self, profile: pd.Series) -> tuple[int, np.ndarray]:
        """Return a profile's first cell and densities. One from another kernel has cells of another width."""
        cells, density = profile.index.to_numpy() / self._spacing - 0.5, profile.to_numpy()
        if not len(cells):
            return 0, density
        first = round(cells[0])
        if np.allclose(cells, first + np.arange(len(cells)), rtol=0, atol=1e-6):
            return first, density
        return first, np.interp(np.arange(first, round(cells[-1]) + 1), cells, density)

    def _places(self, first: int, density: np.ndarray) -> np.ndarray:
        return (first + np.arange(len(density)) + 0.5) * self._spacing

    def _front(self, places: np.ndarray, density: np.ndarray) -> float:
        beyond = np.append(0, np.cumsum(density[::-1])) * self._spacing
        if beyond[-1] < 1:
            return math.nan
        return float(np.interp(1, beyond, np.append(places[::-1], places[0] - self._spacing) + self._spacing / 2))

    def _waves(self, initial: float | None) -> Iterator[tuple[int, np.ndarray]]:
        founders = self.system.founders(initial)
        if not 0 <= founders < math.inf:
            raise InputError(f"initial must be a number of founders, at least 0; got {initial!r}.")
        filled = founders / self.system.capacity / self._spacing
        self._reach_beside(filled)
        first = -math.ceil(filled)
        return self._generations(first, self.system.capacity * np.clip(filled + np.arange(first, 0) + 1, 0, 1))

    def _reach_beside(self, cells: float) -> int:
        """Return the longest jump in cells, if a wave of this many can be convolved with it."""
        reach = math.ceil(min(self._kernel.reach() / self._spacing, _MOST_WORK))
        if (cells + reach) * reach > _MOST_WORK:
            raise SolverError("integro_difference: the kernel's tail, or the founders' range, is too long for a grid.")
        return reach

    def _generations(self, first: int, density: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        reach = self._reach_beside(0)
        weights = self._kernel.weights(self._spacing, reach)
        wake = round(WAKE * self._kernel.scale / self._spacing) if self._front_only else None
        while True:
            check_budget()
            yield first, density
            if len(density):
                density = self._spread(self._offspring(density), weights)
                kept = followed_part(density, _FAINTEST, self.system.capacity / 100, wake)
                first, density = first - reach + kept.start, density[kept]

    def _offspring(self, density: np.ndarray) -> np.ndarray:
        system = self.system
        offspring = density * np.exp(system.growth * (1 - density / system.capacity))
        if system.allee:
            # A cell breeds by the share of it that is above the threshold, or the front would stick to the grid.
            rise = np.maximum(np.abs(np.gradient(np.pad(density, 1, mode="edge"))[1:-1]), _FAINTEST)
            offspring *= np.clip(0.5 + (density - system.allee) / rise, 0, 1)
        return offspring

    def _spread(self, offspring: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if not isinstance(self._kernel, Laplace):
            if len(offspring) * len(weights) > _MOST_WORK:
                raise SolverError("integro_difference: the wave has grown too wide to follow; use front_only=True.")
            return np.convolve(offspring, weights)
        from scipy.signal import lfilter  # slow to import

        # Two running sums give this kernel's convolution exactly, and with no cut in its tail.
        padded, fade = np.pad(offspring, len(weights) // 2), math.exp(-self._spacing / self._kernel.scale)
        from_left, from_right = (np.asarray(lfilter([1], [1, -fade], padded[::way]))[::way] for way in (1, -1))
        return (from_left + from_right - padded) * (1 - fade) / (1 + fade)

    def _edges(self) -> Iterator[float]:
        """Yield the last place that is above the Allee threshold, in each generation of a broad wave."""
        system = self.system
        waves = IntegroDifference(system, front_only=True)._waves(system.capacity * WAKE * self._kernel.scale)
        for first, density in waves:
            if (edge := last_above(density, system.allee)) is None:
                raise InputError(f"allee={system.allee:g} is too high for an invasion: the population dies out.")
            yield (first + edge) * self._spacing
