"""A flow's equilibria as curves, in the logarithms of the variables that are present and a scaled parameter.

Rates are taken per head, so a curve cannot slip onto one with fewer populations.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..solvers.flow import Flow
from ..solvers.newton import broyden, jacobian, newton
from ..solvers.roots import NEUTRAL

_RARE = 0.01  # below this a variable's change counts by its ratio, and above it by its size
_AT_REST = 3e-14  # of a rate per head, relative to the pace; rounding leaves this much
_DIFFERENCE = 1e-7


@dataclass(frozen=True, eq=False)
class Point:
    """An equilibrium on a curve.

    Attributes:
        flow: The equations there.
        state: Their variables.
        place: How far along the interval the parameter is, from 0 to 1.
    """

    flow: Flow
    state: np.ndarray
    place: float

    @functools.cached_property
    def position(self) -> np.ndarray:
        """The logarithms of the variables that are present, and then the place."""
        return np.append(np.log(self.state[self.state > 0]), self.place)

    @functools.cached_property
    def weights(self) -> np.ndarray:
        """What a change in each entry of the position counts for in a length along the curve."""
        present = self.state[self.state > 0]
        # Without a total to be a share of, a lone population would count by its ratio all the way to extinction.
        whole = present.sum() if self.flow.conserved else max(present.sum(), self.flow.begin(None).sum())
        return np.append(present / (whole or 1) + _RARE, 1)

    @functools.cached_property
    def rates(self) -> np.ndarray:
        """The eigenvalues among what is present, the fastest growing first. For a map they are multipliers less 1."""
        rates = self.flow.rates_within(self.state)
        return rates[np.argsort(-self._growth_of(rates), kind="stable")]

    @functools.cached_property
    def growth(self) -> np.ndarray:
        """How fast each of those disturbances grows, relative to the pace."""
        return self._growth_of(self.rates)

    @functools.cached_property
    def invasion(self) -> float:
        """How fast the best invader grows, relative to the pace."""
        return float(
            np.clip(np.real(self.flow.rates_of_absent(self.state)).max(initial=-np.inf) / self.flow.pace, -1e6, 1e6)
        )

    @property
    def growing(self) -> int:
        """The number of disturbances that grow among what is present."""
        return int((self.growth > NEUTRAL).sum())

    @property
    def stable(self) -> bool:
        """Whether every small disturbance dies away."""
        return bool((self.growth < -NEUTRAL).all() and self.invasion < -NEUTRAL)

    def _growth_of(self, rates: np.ndarray) -> np.ndarray:
        return np.abs(rates + 1) - 1 if self.flow.system.discrete_time else np.real(rates) / self.flow.pace


class Family:
    """The equations over an interval of a parameter. A wide interval of positive values is scaled by its logarithm."""

    def __init__(self, equations: Callable[[float], Flow], low: float, high: float) -> None:
        self._low, self._high = low, high
        self.at = functools.lru_cache(maxsize=256)(lambda place: equations(self.value(place)))

    def value(self, place: float) -> float:
        """Return the parameter at a place from 0 to 1."""
        low, high = self._low, self._high
        value = low * (high / low) ** place if low > 0 and high > 20 * low else low + (high - low) * place
        return float(high if place >= 1 else min(value, high))

    def corrected(self, near: Point, guess: np.ndarray, normal: np.ndarray | None) -> Point | None:
        """Return the equilibrium on the plane through a position; without a normal, at that position's parameter.

        It has the variables of `near`, and agrees with it in all that is conserved.
        """
        chart = _Chart(self, near)
        start, place = guess[chart.entries], float(guess[-1])

        def on_the_plane(unknowns: np.ndarray) -> np.ndarray | None:
            if normal is None:
                return chart.rates(np.append(unknowns, place))
            if (rates := chart.rates(unknowns)) is None:
                return None
            gap = normal @ (chart.position(unknowns) - guess)
            return np.append(rates, gap if abs(gap) > 1e-14 else 0)

        unknowns = start[:-1] if normal is None else start
        root = broyden(on_the_plane, unknowns, tolerance=1e-9, difference=_DIFFERENCE)
        if root is None:
            root = newton(on_the_plane, unknowns, tolerance=1e-7, difference=_DIFFERENCE, central=False, iterations=12)
        if root is None:
            return None
        root = np.append(root, place) if normal is None else root
        if chart.rates(root) is None:
            return None
        return Point(self.at(float(root[-1])), chart.expand(np.exp(root[:-1])), float(root[-1]))

    def tangent(self, point: Point) -> np.ndarray | None:
        """Return the change of the position with the place."""
        chart = _Chart(self, point)
        if (matrix := chart.jacobian()) is None:
            return None
        return chart.direction(np.append(-np.linalg.pinv(matrix[:, :-1], rcond=1e-9) @ matrix[:, -1], 1))

    def neutral_direction(self, point: Point) -> np.ndarray | None:
        """Return the change of the position, at a fixed parameter, that alters the rates least."""
        chart = _Chart(self, point)
        if (matrix := chart.jacobian()) is None:
            return None
        return chart.direction(np.append(np.linalg.svd(matrix[:, :-1])[2][-1], 0))


class _Chart:
    """The unknowns near a point: the logarithms of the free variables, and then the place."""

    def __init__(self, family: Family, point: Point) -> None:
        self._family, self._point, self._present = family, point, point.state > 0
        self._free, self.expand = point.flow.coordinates(point.state)
        self.entries = np.append(np.searchsorted(np.flatnonzero(self._present), self._free), -1)

    def position(self, unknowns: np.ndarray) -> np.ndarray:
        return np.append(np.log(self.expand(np.exp(unknowns[:-1]))[self._present]), unknowns[-1])

    def rates(self, unknowns: np.ndarray) -> np.ndarray | None:
        state = self.expand(np.exp(np.clip(unknowns[:-1], -300, 50)))
        if not (0 <= unknowns[-1] <= 1 and (state[self._present] > 0).all()):
            return None
        flow = self._family.at(float(unknowns[-1]))
        if flow.variables_key != self._point.flow.variables_key:
            return None
        change = flow.derivative(state)
        if change[~self._present].any():
            return None
        rates = change[self._free] / state[self._free] / self._point.flow.pace
        return rates * (np.abs(rates).max(initial=0) > _AT_REST)

    def jacobian(self) -> np.ndarray | None:
        here = self._point.position[self.entries]
        steps = np.append(np.full(len(self._free), _DIFFERENCE), np.copysign(_DIFFERENCE, 0.5 - here[-1]))
        value = self.rates(here)
        if value is None or self.rates(here + steps * (np.arange(len(here)) == len(self._free))) is None:
            return None
        return jacobian(self.rates, here, steps, value) if len(self._free) else np.empty((0, 1))

    def direction(self, change: np.ndarray) -> np.ndarray:
        """Return a change of the unknowns as one of the position."""
        values = self._point.state[self._free]
        moved = self.expand(values * change[:-1]) - self.expand(0 * values)
        return np.append(moved[self._present] / self._point.state[self._present], change[-1])
