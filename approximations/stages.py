"""The two-stage map of Neubert and Caswell (2000), as Mazaki and Takeuchi study it."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..systems.errors import InputError
from ..systems.stages import StageSystem
from .base import Approximation
from .results import Attractor, Equilibrium, SolverError
from .solvers.budget import check_budget

_RATES = ("fecundity", "juvenile_survival", "adult_survival", "maturation", "juvenile_weight", "adult_weight")
_LONGEST_PERIOD = 128


class _Maps:
    """The map for one system, or for many values of one of its parameters at once."""

    def __init__(self, system: StageSystem, **varied: np.ndarray) -> None:
        self.regulated = system.regulated
        self.rates: list[Any] = [varied.get(name, getattr(system, name)) for name in _RATES]

    def step(self, juveniles: Any, adults: Any) -> tuple[Any, Any]:
        fecundity, survival, adult_survival, maturation = self._crowded(juveniles, adults)
        maturing = survival * maturation * juveniles
        return survival * juveniles - maturing + fecundity * adults, maturing + adult_survival * adults

    def jacobian(self, juveniles: Any, adults: Any) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
        fecundity, survival, adult_survival, maturation = self._crowded(juveniles, adults)
        maturing, staying = survival * maturation, survival * (1 - maturation)
        # How the next census falls as crowding rises
        fewer_juveniles, fewer_adults = {
            "fecundity": (fecundity * adults, 0),
            "maturation": (-maturing * juveniles, maturing * juveniles),
            "survival": (staying * juveniles, maturing * juveniles),
        }[self.regulated]
        first, second = self.rates[4:]
        return (
            (staying - first * fewer_juveniles, fecundity - second * fewer_juveniles),
            (maturing - first * fewer_adults, adult_survival - second * fewer_adults),
        )

    def orbit(self, start: np.ndarray, transient: int, keep: int) -> tuple[np.ndarray, Any]:
        """Return the densities after the transient, as (generation, stage, ...), and the largest Lyapunov exponent."""
        juveniles, adults = start
        with np.errstate(all="ignore"):
            for _ in range(transient):
                juveniles, adults = self.step(juveniles, adults)
            kept, stretch, (x, y), warm_up = [], 0.0, (0.8, 0.6), keep // 5
            for generation in range(keep):
                (a, b), (c, d) = self.jacobian(juveniles, adults)
                x, y = a * x + b * y, c * x + d * y
                length = np.maximum(np.hypot(x, y), 1e-300)
                x, y = x / length, y / length
                stretch += np.log(length) * (generation >= warm_up)  # the direction must first line up
                juveniles, adults = self.step(juveniles, adults)
                kept.append(
                    np.broadcast_arrays(juveniles, adults) if np.ndim(juveniles + adults) else (juveniles, adults)
                )
        return np.array(kept), stretch / (keep - warm_up)

    def _crowded(self, juveniles: Any, adults: Any) -> tuple[Any, Any, Any, Any]:
        fecundity, survival, adult_survival, maturation, first, second = self.rates
        relief = np.exp(-first * juveniles - second * adults)
        return (
            fecundity * relief if self.regulated == "fecundity" else fecundity,
            survival * relief if self.regulated == "survival" else survival,
            adult_survival,
            maturation * relief if self.regulated == "maturation" else maturation,
        )


class StageMap(Approximation[StageSystem]):
    """The limit of a large area. Stability comes from the Jacobian, because the paper's formulas have misprints."""

    method = "map"
    meaning = "the limit of a large area"
    has_closed_form = True

    def __init__(self, system: StageSystem) -> None:
        super().__init__(system)
        self._map = _Maps(system)

    def reproduction_number(self) -> float:
        """Return R₀, the juveniles that one juvenile leaves in its life when there is no crowding."""
        fecundity, survival, adult_survival, maturation = self._map.rates[:4]
        born, lost = fecundity * survival * maturation, (1 - adult_survival) * (1 - survival * (1 - maturation))
        return born / lost if lost else (math.inf if born else 0.0)

    def _equilibria(self) -> list[Equilibrium]:
        inside = self._interior()
        return [self._classify(state) for state in ([] if inside is None else [inside]) + [np.zeros(2)]]

    def _equilibrium(self) -> Equilibrium:
        point = self.equilibria()[0]
        if point.growing and not self.is_interior(point):
            raise SolverError("map: there is no equilibrium, because crowding cannot stop this population's growth.")
        return point

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        return next((other for other in self.equilibria() if other.state.any() == point.state.any()), None)

    def jury(self) -> pd.Series:
        """Return the Jury quantities at the equilibrium, by the bifurcation at which each turns negative."""
        (a, b), (c, d) = self._map.jacobian(*self.equilibrium().state)
        trace, determinant = a + d, a * d - b * c
        quantities = 1 - trace + determinant, 1 + trace + determinant, 1 - determinant
        return pd.Series(quantities, index=["fold", "flip", "neimark_sacker"])

    def critical_weight_ratio(self) -> float:
        """Return ε*. Under regulated fecundity, stability is first lost by a flip if ε₂/ε₁ is less, else by a torus."""
        if self.system.regulated != "fecundity":
            raise InputError('ε* exists only for regulated="fecundity".')
        _, survival, adults, maturation = self._map.rates[:4]
        staying, maturing = survival * (1 - maturation), survival * maturation
        ratio = adults**2 + staying * adults + adults - staying + 2
        return ratio / (maturing * (2 + staying + adults)) if maturing else math.inf

    def lyapunov_exponent(self, initial: Any = None, *, transient: int = 2000, keep: int = 10_000) -> float:
        """Return the largest Lyapunov exponent of the orbit from `initial`. It is positive in chaos."""
        return float(self._orbit(initial, transient, keep)[1])

    def orbit_diagram(
        self, parameter: str, values: ArrayLike, *, initial: Any = None, transient: int = 1000, keep: int = 50
    ) -> pd.DataFrame:
        """Return `keep` generations after a transient for each value of a parameter.

        The columns are the parameter, `juveniles`, `adults`, `total`, and `lyapunov`, which is taken over at least
        1,000 generations. An orbit that outgrows floats is NaN.
        """
        values = np.atleast_1d(np.asarray(values, dtype=float))
        if values.ndim != 1 or not len(values) or keep < 1 or transient < 0:
            raise InputError("An orbit diagram needs a list of values, keep of at least 1 and transient of at least 0.")
        for end in (values.min(), values.max()):
            self.system.replace(**{parameter: end})  # checks the name and the range
        start = np.outer(self.system.densities(initial), np.ones(len(values)))
        orbits, exponents = _Maps(self.system, **{parameter: values}).orbit(start, transient, max(keep, 1250))
        juveniles, adults = np.where(np.isfinite(orbits), orbits, np.nan)[:keep].transpose(1, 2, 0).reshape(2, -1)
        columns = {"juveniles": juveniles, "adults": adults, "total": juveniles + adults}
        return pd.DataFrame({parameter: values.repeat(keep), **columns, "lyapunov": exponents.repeat(keep)})

    def attractor(self, initial: Any = None) -> Attractor:
        orbit, exponent = self._orbit(initial, 5000, 20_000)
        for point in self.equilibria():
            if np.allclose(orbit[-2:], point.state, rtol=1e-7, atol=1e-12):
                return Attractor.at(point)
        recent = orbit[-4 * _LONGEST_PERIOD :]
        repeats = (p for p in range(1, _LONGEST_PERIOD + 1) if np.allclose(recent[p:], recent[:-p], rtol=1e-8, atol=0))
        if period := next(repeats, 0):
            orbit, kind = orbit[-period:], "cycle" if period > 1 else "equilibrium"
        else:
            early, late = np.ptp(orbit[:2000], axis=0), np.ptp(orbit[-2000:], axis=0)
            steady = abs(exponent) <= 2e-3 and np.allclose(early, late, rtol=0.02, atol=0)
            kind = "chaos" if exponent > 2e-3 else "quasiperiodic" if steady else "unsettled"
        summary = (self._series(values) for values in (orbit.mean(axis=0), orbit.min(axis=0), orbit.max(axis=0)))
        return Attractor(kind, *summary, period=period if period > 1 else np.nan)

    def _orbit(self, initial: Any, transient: int, keep: int) -> tuple[np.ndarray, Any]:
        orbit, exponent = self._map.orbit(self.system.densities(initial), transient, keep)
        return _finite(orbit), exponent

    def begin(self, initial: Any) -> np.ndarray:
        return self.system.densities(initial)

    def carry(self, variables: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        course = [tuple(variables)]
        with np.errstate(all="ignore"):
            for _ in range(int(times[-1])):
                check_budget()
                course.append(self._map.step(*course[-1]))
        return _finite(np.array(course)[times.astype(int)]), np.array(course[-1])

    def _interior(self) -> np.ndarray | None:
        fecundity, survival, adults, maturation, first, second = self._map.rates
        if self.system.regulated == "fecundity":
            shape, gain, loss = (1 - adults, survival * maturation), self.reproduction_number(), 1.0
        elif self.system.regulated == "maturation":
            shape = fecundity - 1 + adults, 1 - survival
            gain, loss = survival * maturation * shape[0], (1 - survival) * (1 - adults)
        else:
            shape = maturation * fecundity + (1 - maturation) * (1 - adults), maturation
            gain, loss = survival * shape[0], 1 - adults
        crowding = first * shape[0] + second * shape[1]
        if not (crowding > 0 and 0 < loss < gain < math.inf):
            return None
        return np.array(shape) * math.log(gain / loss) / crowding

    def _classify(self, state: np.ndarray) -> Equilibrium:
        multipliers = np.linalg.eigvals(np.array(self._map.jacobian(*state), dtype=float))
        sizes = np.abs(multipliers)
        growing, stable = int((sizes > 1 + 1e-12).sum()), bool(sizes.max() < 1 - 1e-12)
        return Equilibrium(self._series(state), multipliers[np.argsort(-sizes)], stable, growing, state)


def _finite(orbit: np.ndarray) -> np.ndarray:
    if not np.isfinite(orbit).all():
        raise SolverError("map: the population grows without bound.")
    return orbit
