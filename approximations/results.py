"""What approximations return, and what they raise when they cannot."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd


class SolverError(RuntimeError):
    """A solver found no answer that it could verify."""


class ExplosionError(SolverError):
    """A population of the equations grows without bound."""


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A state that the equations do not leave.

    Attributes:
        densities: By column name.
        eigenvalues: Of the linearisation, with the growth rates of absent populations when rare. For a map they are
            multipliers.
        stable: Whether every small disturbance dies away. A neutral point is not stable.
        uncertainty: For `block`, how much each density differs from that of the next smaller block.
        extrapolated: For `block`, an estimate for an endless block: half of that difference further on. NaN unless
            both blocks come to rest.
    """

    densities: pd.Series
    eigenvalues: np.ndarray
    stable: bool
    growing: int = field(default=0, repr=False)  # the number of disturbances that grow
    state: np.ndarray = field(default_factory=lambda: np.empty(0), repr=False)  # the method's own variables
    uncertainty: pd.Series | None = field(default=None, repr=False)
    extrapolated: pd.Series | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Attractor:
    """Where the equations lead from some start.

    Attributes:
        kind: "unsettled" means that the figures describe only the end of a long trajectory. "stationary" is an
            equilibrium of the correlation closure about which its own time course cycles. "heteroclinic" is a circle
            of states of rest, at each of which the course lingers longer every time; its `mean` is NaN.
        mean: The time average of each column, over whole periods of a cycle.
        low: The least value of each column.
        high: The greatest.
        period: Of a cycle; otherwise NaN.
        point: The equilibrium, if it is one.
    """

    kind: Literal["equilibrium", "cycle", "quasiperiodic", "chaos", "heteroclinic", "stationary", "unsettled"]
    mean: pd.Series
    low: pd.Series
    high: pd.Series
    period: float = np.nan
    point: Equilibrium | None = field(default=None, repr=False)

    @classmethod
    def at(cls, point: Equilibrium) -> "Attractor":
        """Return the attractor that is one point."""
        return cls("equilibrium", point.densities, point.densities, point.densities, point=point)
