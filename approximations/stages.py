"""The two-stage map of Neubert and Caswell (2000), as Mazaki and Takeuchi study it."""

import functools
import math
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
import pandas as pd

from ..systems.errors import InputError
from ..systems.life_cycle.rules import LifeCycleRules
from ..systems.stages import StageSystem
from .base import Approximation, Carried, RunContext
from .life_cycle.generation import Generation
from .life_cycle.ground import Ground
from .life_cycle.map import LifeCycleMap
from .metapopulation.given import Given
from .results import Equilibrium, SolverError

_RATES = ("fecundity", "juvenile_survival", "adult_survival", "maturation", "juvenile_weight", "adult_weight")


class _Maps:
    """The map in closed form, for one system or for many at once."""

    def __init__(self, *systems: StageSystem) -> None:
        self.regulated = systems[0].regulated
        rates = [[getattr(system, name) for system in systems] for name in _RATES]
        self.rates: list[Any] = [np.array(one)[:, None] if len(systems) > 1 else one[0] for one in rates]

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

    def _crowded(self, juveniles: Any, adults: Any) -> tuple[Any, Any, Any, Any]:
        fecundity, survival, adult_survival, maturation, first, second = self.rates
        relief = np.exp(-first * juveniles - second * adults)
        return (
            fecundity * relief if self.regulated == "fecundity" else fecundity,
            survival * relief if self.regulated == "survival" else survival,
            adult_survival,
            maturation * relief if self.regulated == "maturation" else maturation,
        )


class _StageGeneration(Generation):
    """It steps by the closed form, so that a chaotic orbit has the same digits in every release."""

    def __init__(self, cases: Sequence[LifeCycleRules], ground: Ground, maps: _Maps) -> None:
        super().__init__(cases, ground)
        self._maps = maps

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (*super().__reduce__()[1], self._maps)

    def step(self, densities: np.ndarray, time: float = 0.0, values: Sequence[Any] | None = None) -> np.ndarray:
        if densities.size == 2:  # numbers are far quicker than arrays of one
            return np.array(self._maps.step(*densities.ravel().tolist())).reshape(densities.shape)
        return np.array(self._maps.step(*densities))


class _ManyStageGenerations(_StageGeneration):
    """An orbit diagram's. Its derivative is in closed form too, so that thousands of cases need no programs."""

    def derivative(self, densities: np.ndarray, time: Any = 0.0, noise: Any = None) -> Any:
        (a, b), (c, d) = self._maps.jacobian(*densities)
        return SimpleNamespace(
            applied=lambda shift: np.array([a * shift[0] + b * shift[1], c * shift[0] + d * shift[1]])
        )


class StageMap(LifeCycleMap[StageSystem]):
    """The limit of a large area. Stability comes from the Jacobian, because the paper's formulas have misprints.

    It has every method of a life cycle's `map`, and its equilibria in closed form.
    """

    meaning = "the limit of a large area"
    has_closed_form = True
    takes_arclength = False
    carries_variables = False

    def __init__(self, system: StageSystem) -> None:
        Approximation.__init__(self, system)  # a bifurcation diagram makes thousands, which need only closed forms

    @classmethod
    def for_run(cls, system: StageSystem, run: RunContext) -> Self:
        return cls(system)

    @functools.cached_property
    def given(self) -> Given:  # pyright: ignore[reportIncompatibleVariableOverride]
        """One patch."""
        return Given.of(self.system)

    @property
    def caveat(self) -> str:
        return ""

    @property
    def _map(self) -> _Maps:
        return _Maps(self.system)

    def generation_of(self, cases: Sequence[Self], ground: Ground) -> Generation:
        kind = _StageGeneration if len(cases) == 1 else _ManyStageGenerations
        return kind([cases[0].rules], ground, _Maps(*(case.system for case in cases)))

    def shared_form(self) -> tuple[object, ...]:
        return (self.system.regulated,)

    def begin(self, initial: Any) -> np.ndarray:
        return initial.variables if isinstance(initial, Carried) else self.system.densities(initial)

    def initial_from(self, row: Mapping[str, float]) -> Any:
        return Approximation.initial_from(self, row)

    def unit_beside(self, values: np.ndarray) -> float:
        return 1.0

    def reproduction_number(self, *states: str) -> float:
        """Return R₀, the juveniles that one juvenile leaves in its life when there is no crowding."""
        if states:
            return super().reproduction_number(*states)
        fecundity, survival, adult_survival, maturation = self._map.rates[:4]
        born, lost = fecundity * survival * maturation, (1 - adult_survival) * (1 - survival * (1 - maturation))
        return born / lost if lost else (math.inf if born else 0.0)

    def _equilibria(self) -> list[Equilibrium]:
        inside = self._interior()
        return [self.classify(state) for state in ([] if inside is None else [inside]) + [np.zeros(2)]]

    def _equilibrium(self) -> Equilibrium:
        point = self.equilibria()[0]
        if point.growing and not self.is_interior(point):
            raise SolverError("map: there is no equilibrium, because crowding cannot stop this population's growth.")
        return point

    def equilibrium_near(self, state: np.ndarray) -> Equilibrium | None:
        return next((point for point in self.equilibria() if point.state.any() == state.any()), None)

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        return self.equilibrium_near(point.state)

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

    def classify(self, state: np.ndarray) -> Equilibrium:
        multipliers = np.linalg.eigvals(np.array(self._map.jacobian(*state), dtype=float))
        sizes = np.abs(multipliers)
        growing, stable = int((sizes > 1 + 1e-12).sum()), bool(sizes.max() < 1 - 1e-12)
        return Equilibrium(self._series(state), multipliers[np.argsort(-sizes)], stable, growing, state)
