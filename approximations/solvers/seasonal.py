"""Differential equations whose rates may depend on time."""

from typing import Any

import numpy as np
import pandas as pd

from ...systems.base import SystemT
from ...systems.errors import InputError
from ..results import Attractor, Equilibrium
from .flow import Flow
from .forced import Orbit, find_orbit


class SeasonalFlow(Flow[SystemT]):
    """dx/dt = `derivative_at(x, t)`. With a `forcing` it has no equilibria, but may have a periodic orbit."""

    carries_variables = True

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        """Return the rate of change of each variable at some time."""
        raise NotImplementedError

    def derivative(self, state: np.ndarray) -> np.ndarray:
        return self.derivative_at(state, self.start_time)

    def _equilibria(self) -> list[Equilibrium]:
        self.require_constant_rates()
        return super()._equilibria()

    def _equilibrium(self) -> Equilibrium:
        self.require_constant_rates()
        return super()._equilibrium()

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        self.require_constant_rates()
        return super().follow(point)

    def attractor(self, initial: Any = None) -> Attractor:
        if self.forcing is None:
            return super().attractor(initial)
        orbit = self.seasonal_orbit(initial)
        values = self.columns_of(orbit.states[:-1])
        mean, low, high = self._summary(values)
        if orbit.closed and self.swings(values):
            return Attractor("cycle", mean, low, high, period=float(np.ptp(orbit.times)))
        return Attractor("equilibrium" if orbit.closed else "unsettled", mean, low, high)

    def seasonal_orbit(self, initial: Any = None) -> Orbit:
        """Return the orbit that a start leads to, where the rates are periodic in time."""
        if self.forcing is None or self.forcing.period is None:
            raise InputError(
                f"{self.method}: the rates are not periodic in time, so there is no long run to find. Use solve(times)."
            )
        start = self.begin(initial)
        unit = self.unit_beside(start)
        return find_orbit(self.integrate, start, self.forcing.period, self.pace, self.system.discrete_time, unit)

    def swings(self, columns: np.ndarray) -> bool:
        """Tell whether the columns along an orbit differ by more than rounding."""
        unit = self.unit_beside(np.append(columns.max(axis=0), self.usual_kinds()))
        return bool(np.ptp(columns, axis=0).max() > 1e-9 * unit)

    def require_constant_rates(self) -> None:
        if self.forcing is not None:
            way_out = "attractor() for the periodic orbit" if self.forcing.period else "solve(times)"
            raise InputError(f"{self.method}: the rates change with time, so there is no equilibrium. Use {way_out}.")

    def _summary(self, values: np.ndarray) -> tuple[pd.Series, pd.Series, pd.Series]:
        return self._series(values.mean(axis=0)), self._series(values.min(axis=0)), self._series(values.max(axis=0))
