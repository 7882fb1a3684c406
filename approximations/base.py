"""What every approximation offers."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..systems.base import Setup, SystemT
from ..systems.errors import InputError
from ..systems.places.places import PlaceState
from .results import Attractor, Equilibrium, SolverError
from .solvers.forced import Forcing
from .surroundings.terrain import Terrain

if TYPE_CHECKING:
    from .formulas.written import Formulas


@dataclass(frozen=True, eq=False)
class RunContext:
    """What equations may know of the run that they are compared with.

    Attributes:
        setup: Its size and start.
        settled: Its data after the transient. Only a method that is marked as fitted may read them.
        terrain: A lattice's habitat and layers.
        in_places: For a system in places, the counts and the ground at the start of the phase.
    """

    setup: Setup
    settled: pd.DataFrame
    terrain: Terrain | None = None
    in_places: PlaceState | None = None


class Carried(NamedTuple):
    """A start in a method's own variables. They know more than densities do: who lives where, and beside whom."""

    variables: np.ndarray


def checked_times(times: ArrayLike) -> np.ndarray:
    """Return the times of a time course as an array, or raise `InputError`."""
    times = np.atleast_1d(np.asarray(times, dtype=float))
    if times.ndim != 1 or not len(times) or not np.isfinite(times).all() or np.diff(times, prepend=0).min() < 0:
        raise InputError("times must be a list of finite numbers, at least 0, in rising order.")
    return times


class Approximation(Generic[SystemT]):
    """Deterministic equations for a system.

    Attributes:
        method: The name that `approximate` knows it by.
        meaning: What it assumes, in a phrase.
        fitted: Whether it takes a number from the simulation, so that agreement with it proves less.
        sees_habitat: Whether it takes destroyed sites into account.
        has_closed_form: Whether `equilibria()` comes from formulas, and so is quick and complete.
        is_wave: Whether it gives a front that travels. A row of data does not say enough to start it again.
        carries_variables: Whether it starts from `Carried` variables, which say more than its columns do.
        forcing: How its rates depend on time, if they do and it follows that.
        start_time: The time of the start, for rates that depend on time.
    """

    method: ClassVar[str]
    meaning: ClassVar[str]
    fitted: ClassVar[bool] = False
    sees_habitat: ClassVar[bool] = False
    has_closed_form: ClassVar[bool] = False
    is_wave: ClassVar[bool] = False
    carries_variables: ClassVar[bool] = False
    forcing: Forcing | None = None
    start_time: float = 0.0
    _usual_start: Any = None

    def __init__(self, system: SystemT) -> None:
        self.system = system

    @classmethod
    def for_run(cls, system: SystemT, run: RunContext) -> Self:
        """Return the equations that are set beside a run."""
        return cls(system)

    def starting_at(self, time: float) -> Self:
        """Return the same equations with a later start, from which their times are counted."""
        later = copy.copy(self)
        later.start_time = time
        return later

    def starting_from(self, initial: Any) -> Self:
        """Return the same equations with another usual start, whose conserved totals their equilibria keep."""
        if initial is None:
            return self
        self.begin(initial)  # a mistake in it is told even where the equilibria do not depend on it
        other = copy.copy(self)
        other._usual_start = initial
        return other

    @property
    def variables_key(self) -> object:
        """Equations of one method can carry on each other's variables if this is equal."""
        return None

    @property
    def remark(self) -> str:
        """What a comparison should note about these equations, if anything."""
        return ""

    @property
    def caveat(self) -> str:
        """The part of that which is grave enough for a warning."""
        return ""

    def solve(self, times: ArrayLike, initial: Any = None) -> pd.DataFrame:
        """Return the time course from `initial` at time 0, with the simulation's columns. It starts as a model does."""
        times = checked_times(times)
        if self.system.discrete_time and (times % 1).any():
            raise InputError("times must be whole numbers of generations.")
        frame = pd.DataFrame(self.carry(self.begin(initial), times)[0], columns=list(self.system.columns))
        frame.insert(0, "time", times)
        return frame

    def equilibria(self, initial: Any = None) -> list[Equilibrium]:
        """Return every equilibrium that was found, those with the most populations first.

        Where the rules conserve a total, such as the hosts of an epidemic, `initial` says how large it is.
        """
        return self.starting_from(initial)._equilibria()

    def equilibrium(self, initial: Any = None) -> Equilibrium:
        """Return the point with every population present where there is one, else the stable boundary point.

        Where the rules conserve a total, such as the hosts of an epidemic, `initial` says how large it is.
        """
        return self.starting_from(initial)._equilibrium()

    def attractor(self, initial: Any = None) -> Attractor:
        """Return where the equations lead from `initial`: a point, or the time average and range of a cycle."""
        raise NotImplementedError

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        """Return the equilibrium that continues one of a slightly different system, with the same populations."""
        raise NotImplementedError

    def formulas(self) -> "Formulas":
        """Return the equations in sympy, in the system's own symbols. A notebook typesets them."""
        raise InputError(
            f'{self.method} has no formulas. A lattice system\'s "mean_field" and "pair" have them, and so has a '
            'metapopulation\'s "ode".'
        )

    def require_constant_rates(self) -> None:
        """Raise `InputError` if the rates change with time, so that there is no equilibrium."""

    def is_interior(self, point: Equilibrium) -> bool:
        """Tell whether every population is present."""
        return all(point.densities[list(columns)].to_numpy().any() for columns in self.system.populations.values())

    def unit_beside(self, values: np.ndarray) -> float:
        """Return what counts as large beside these densities or variables. For shares that is 1."""
        return 1.0

    def begin(self, initial: Any) -> Any:
        """Return the method's own variables for a model's `initial`."""
        raise NotImplementedError

    def carry(self, variables: Any, times: np.ndarray) -> tuple[np.ndarray, Any]:
        """Return the columns at each time, and the last variables. These may come from other values of the fields."""
        raise NotImplementedError

    def initial_from(self, row: Mapping[str, float]) -> Any:
        """Return a row of a run's data as these equations take their `initial`."""
        return {column: row[column] for column in self.system.columns}

    def _equilibria(self) -> list[Equilibrium]:
        raise NotImplementedError

    def _equilibrium(self) -> Equilibrium:
        return self._choose(self._equilibria())

    def _series(self, values: ArrayLike) -> pd.Series:
        return pd.Series(np.asarray(values, dtype=float), index=list(self.system.columns))

    def _choose(self, points: list[Equilibrium]) -> Equilibrium:
        # A boundary point may be unstable to a cycle among those present; only an invader rules it out.
        lasting = [point for point in points if self.is_interior(point) or not self._invadable(point)]
        if not lasting:
            raise SolverError(
                f"{self.method}: every equilibrium that was found can be invaded, so none is the outcome."
            )
        return min(lasting, key=lambda point: (not self.is_interior(point), not point.stable, point.growing))

    def _invadable(self, point: Equilibrium) -> bool:
        return point.growing > 0
