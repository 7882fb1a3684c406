"""The approximations that Matsuoka (2007) gives for predators and prey. Equation numbers are the thesis's."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd

from ...systems.errors import InputError
from ...systems.library.predator_prey import PredatorPreySystem
from ..base import RunContext
from .flow import LatticeFlow
from .pair import PairFlow

_EMPTY, _PREY, _PREDATOR = range(3)


def isolated_share(system: PredatorPreySystem) -> float:
    """Return z, the share of predators with no prey beside them at which their births balance their deaths."""
    births = system.conversion * system.predation
    return births / (births + system.starvation) if births + system.starvation else math.nan


class MatsuokaPair(PairFlow[PredatorPreySystem]):
    """Equations (19)–(26). Unlike `pair`, they average the hunting rate without regard to the known neighbour."""

    method = "pair_matsuoka"
    meaning = "the thesis's pair equations"
    sees_habitat = False

    def __init__(self, system: PredatorPreySystem) -> None:
        super().__init__(system)

    @classmethod
    def for_run(cls, system: PredatorPreySystem, run: RunContext) -> Self:
        return cls(system)

    def reactions(self, pairs: np.ndarray, near: np.ndarray) -> np.ndarray:
        system, n, b = self.system, self.system.degree, self.system.conversion
        no_prey = near[_PREDATOR, _EMPTY] + near[_PREDATOR, _PREDATOR]
        # 1 − no_prey ** n, in a form that keeps its digits when prey are rare
        hunting = system.predation * near[_PREDATOR, _PREY] * sum(no_prey**power for power in range(n))
        hunts, births = hunting * pairs[_PREDATOR].sum(), system.prey_birth * pairs[_PREY, _EMPTY]
        starving = system.starvation * no_prey ** (n - 1) * pairs[_PREDATOR] * (1, 0, 1)
        # What happens to the other bonds of the site that changes, by the state at their far end
        born = (1 - 1 / n) * births * near[_EMPTY]
        eaten = (1 - 1 / n) * hunts * near[_PREY]
        vacated = (1 - 1 / n) * (1 - b) * hunting * pairs[_PREDATOR] + starving
        change = np.array([vacated - born, born - eaten, eaten - vacated])
        # and to the bond along which a birth or a hunt takes place.
        change[_PREY] += np.array([-1, 1, 0]) * births / n
        change[_PREDATOR] += np.array([1 - b, -1, b]) * hunts / n
        return 2 * change


class ExponentField(LatticeFlow[PredatorPreySystem]):
    """The mean field (11), with the number of neighbours replaced by another exponent.

    Attributes:
        exponent: γ, such that a predator has no prey beside it with chance (1 − prey) ** γ.
    """

    exponent: float

    @property
    def remark(self) -> str:
        return f"exponent {self.exponent:.3f}"

    def derivative(self, state: np.ndarray) -> np.ndarray:
        empty, prey, predator = state.tolist()
        log_isolated = self.exponent * (math.log1p(-prey) if prey < 0.5 else math.log(max(empty + predator, 1e-300)))
        eaten = self.system.predation * predator * -math.expm1(log_isolated)
        born = self.system.prey_birth * prey * empty
        starved = self.system.starvation * predator * math.exp(log_isolated)
        cubs = self.system.conversion * eaten
        return np.array([eaten + starved - born - cubs, born - eaten, cubs - starved])


class GammaN(ExponentField):
    """Equation (51), whose exponent n z^(1/n) follows from the parameters alone."""

    method = "gamma_n"
    meaning = "mean field, exponent from the rates"

    def __init__(self, system: PredatorPreySystem) -> None:
        super().__init__(system)
        self.exponent = system.degree * isolated_share(system) ** (1 / system.degree)
        if not self.exponent > 0:
            raise InputError("gamma_n has no exponent unless conversion and predation are above 0.")


class FittedExponent(ExponentField):
    """An exponent that is given, or measured on a simulation.

    Args:
        system: The parameters.
        exponent: γ itself.
        frame: A model's data, to measure γ from.
        transient: The time before which the frame is left out; by default its first quarter.
    """

    fitted = True
    needs: tuple[str, ...] = ()

    def __init__(
        self,
        system: PredatorPreySystem,
        *,
        exponent: float | None = None,
        frame: pd.DataFrame | None = None,
        transient: float | None = None,
    ) -> None:
        super().__init__(system)
        if exponent is None and frame is not None:
            exponent = self._measure(frame, transient)
        elif exponent is None or frame is not None:
            raise InputError(f"{self.method} is fitted to a simulation: give either exponent= or frame=, its data.")
        if not 0 < exponent < math.inf:
            raise InputError(f"exponent must be a finite number above 0; got {exponent!r}.")
        self.exponent = exponent

    @classmethod
    def for_run(cls, system: PredatorPreySystem, run: RunContext) -> Self:
        return cls(system, frame=run.settled, transient=0)

    def _isolated(self, means: Any) -> float:
        """Return the chance of having no prey nearby, from the simulation's means."""
        raise NotImplementedError

    def _measure(self, frame: pd.DataFrame, transient: float | None) -> float:
        columns = ["prey", "predator", *self.needs]
        if missing := {"time", *columns} - set(frame.columns):
            raise InputError(f"{self.method} needs the column {missing.pop()!r}; run with neighbourhoods=True.")
        start = np.max(frame["time"].to_numpy()) / 4 if transient is None else transient
        settled: Any = frame.loc[frame["time"] >= start, columns]
        means = settled.mean()
        coexist = len(settled) and settled.iloc[-1, :2].all()
        if not (coexist and 0 < (isolated := self._isolated(means)) < 1):
            raise InputError(f"{self.method} is measured on coexisting prey and predators, and this run has none.")
        return math.log(isolated) / math.log1p(-means["prey"])


class GammaM(FittedExponent):
    """Equation (35), by Pascual, Roy and Franc: from the share of non-prey sites with no prey beside them."""

    method = "gamma_m"
    meaning = "mean field, exponent from isolated sites"
    needs = ("isolated_non_prey",)

    def _isolated(self, means: Any) -> float:
        return means["isolated_non_prey"]


class GammaD(FittedExponent):
    """Equation (44): from the density of prey beside predators."""

    method = "gamma_d"
    meaning = "mean field, exponent from local density"
    needs = ("prey_near_predator",)

    def _isolated(self, means: Any) -> float:
        return (1 - means["prey_near_predator"]) ** self.system.degree


class GammaE(FittedExponent):
    """Equation (49): whatever exponent gives the simulation's density of prey."""

    method = "gamma_e"
    meaning = "mean field, exponent set to match prey"

    def _isolated(self, means: Any) -> float:
        return isolated_share(self.system)
