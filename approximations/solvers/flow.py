"""Ordinary differential equations in variables that are never negative, and their equilibria.

All work is in the logarithms of the variables that are present. Populations then stay positive through the deepest
troughs, and an extinct one is exactly absent, with its growth rate when rare taken from the equations themselves.
"""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ...systems.base import SystemT
from ..base import Approximation, Carried
from ..results import Attractor, Equilibrium, SolverError
from .budget import check_budget
from .conservation import Coordinates, coordinates
from .cycles import find_attractor, resting_shares
from .integration import course_of
from .newton import jacobian, newton
from .roots import NEUTRAL, PRESENT, faces_of, roots_on

RARE = 1e-40
_DEEPEST = -600.0  # of a logarithm; floats end at −708
_ROUNDING = 1e-14


class Flow(Approximation[SystemT]):
    """dx/dt = `derivative(x)`.

    A subclass has *kinds* (states, species or patches), whose densities lead to its variables and back.

    Attributes:
        conserved: Whether the variables always sum to 1.
        takes_arclength: Whether differences of `derivative` tell stability, so that continuation may rely on them.
        invariants: Further combinations of the variables that never change, a row each. Equilibria keep them at the
            values of the state that they are sought from, and have no eigenvalues for them.
        pace: A typical rate of the system.
    """

    conserved: ClassVar[bool] = True
    takes_arclength: ClassVar[bool] = True
    invariants: np.ndarray | None = None
    pace: float

    def derivative(self, state: np.ndarray) -> np.ndarray:
        """Return the rate of change of each variable."""
        raise NotImplementedError

    def _equilibria(self) -> list[Equilibrium]:
        return [point for face in faces_of(self, self.conserved) for point in self.roots_on(face, thorough=True)]

    def _equilibrium(self) -> Equilibrium:
        faces = faces_of(self, self.conserved)
        if inside := self.roots_on(next(faces), thorough=False):
            return self._choose(inside)
        points = [point for face in faces for point in self.roots_on(face, thorough=False)]
        # Where on a line of equilibria the equations stop depends on the way there, as with an epidemic's final size.
        if any(self.is_on_a_line(point.state) for point in points) and (reached := self.attractor().point):
            return reached
        return self._choose(points)

    def roots_on(self, face: np.ndarray, *, thorough: bool) -> list[Equilibrium]:
        """Return the equilibria with just these kinds. Unless `thorough`, the search may end at the first good one."""
        return roots_on(self, face, thorough=thorough)

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        return self.equilibrium_near(point.state)

    def attractor(self, initial: Any = None) -> Attractor:
        return find_attractor(self, self.begin(initial))

    def begin(self, initial: Any) -> np.ndarray:
        return initial.variables if isinstance(initial, Carried) else self.state_of(self._kinds_from(initial))

    def carry(self, variables: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        path = self.integrate(variables, times)
        return self.columns_of(path), path[-1]

    def state_of(self, kinds: np.ndarray) -> np.ndarray:
        """Return the variables when the kinds have these densities and are scattered at random."""
        return kinds

    def kinds_of(self, states: np.ndarray) -> np.ndarray:
        """Return the density of each kind. The variables are along the last axis."""
        return states

    def columns_of(self, states: np.ndarray) -> np.ndarray:
        """Return the system's columns."""
        return self.kinds_of(states)[..., : len(self.system.columns)]

    def integrate(self, state: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Return the variables at the given times."""
        seeded = self._seeded(state)
        present = seeded > 0
        path = np.zeros((len(times), len(state)))
        if present.any():
            logs = self._odeint(lambda logs: self._per_capita(logs, present), np.log(seeded[present]), times)
            path[:, present] = np.exp(np.maximum(logs, _DEEPEST))
            path /= path.sum(axis=1, keepdims=True) if self.conserved else 1
        path[times == 0] = state
        return path

    def watch(self, state: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the columns at the given times, and the variables at all of them or at an even choice."""
        path = self.integrate(state, times)
        return self.columns_of(path), path

    def resting_point(self, start: np.ndarray, path: np.ndarray, window: float) -> Attractor | None:
        """Return where the course from `start` comes to rest, if its latest stretch shows that."""
        return resting_shares(self, path, window)

    @property
    def first_window(self) -> float:
        """How long a course is followed before it is first examined, in units of the pace."""
        return 200.0

    @property
    def seeks_heteroclinic(self) -> bool:
        """Whether it is small enough for each kind to be brought to each state of rest."""
        return True

    def invaded(self, state: np.ndarray, face: np.ndarray, share: float) -> np.ndarray | None:
        """Return a state like this one, in which the other kinds of a face are present but rare."""
        kinds = self.kinds_of(state)
        weights = np.where(kinds > 0, kinds, share * face)
        return self.placed(weights) if self.conserved else self.state_of(weights)

    def equilibrium_near(self, state: np.ndarray) -> Equilibrium | None:
        """Return the equilibrium that Newton's method finds from a state, with the same variables present."""
        present = state > 0
        if self.derivative(state)[~present].any():
            return None
        free, expand = self.coordinates(state)
        floor = 1e-9 * state[present]  # a variable that falls this far is on its way out

        def per_capita(logs: np.ndarray) -> np.ndarray | None:
            trial = expand(np.exp(logs))
            return self.derivative(trial)[free] / trial[free] if (trial[present] > floor).all() else None

        logs = newton(per_capita, np.log(state[free]), tolerance=1e-7, difference=1e-5, central=True)
        if logs is None:
            return None
        root = expand(np.exp(logs))
        kinds = self.kinds_of(root)
        if not (kinds[kinds > 0] > PRESENT).all():
            return None

        # Fast exchanges among the variables can hide a slow drift of a kind from Newton's method, so look at each.
        def drift(logs: np.ndarray) -> np.ndarray:
            return self.kinds_of(self.derivative(expand(np.exp(logs))))

        if len(free) and (matrix := jacobian(drift, logs, np.full(len(logs), 1e-5), None)) is not None:
            allowed = 1e-4 * np.abs(matrix).sum(axis=1) + _ROUNDING * self.pace * kinds
            return self.classify(root) if (np.abs(drift(logs)) <= allowed).all() else None
        return self.classify(root)

    def classify(self, state: np.ndarray) -> Equilibrium:
        """Return a state at rest with its stability."""
        eigenvalues = np.concatenate([self.rates_within(state), self.rates_of_absent(state)])
        growth = np.real(eigenvalues) / self.pace
        if self.system.discrete_time:  # the derivative of a map is its change in one step
            eigenvalues = eigenvalues + 1
            growth = np.abs(eigenvalues) - 1
        return Equilibrium(
            densities=self._series(self.columns_of(state)),
            eigenvalues=eigenvalues[np.argsort(-growth, kind="stable")],
            stable=bool((growth < -NEUTRAL).all()),
            growing=int((growth > NEUTRAL).sum()),
            state=state,
        )

    def rates_within(self, state: np.ndarray) -> np.ndarray:
        """Return the eigenvalues of the derivative among the variables that are present and free."""
        free, expand = self.coordinates(state)
        if not len(free):
            return np.empty(0)
        matrix = jacobian(lambda x: self.derivative(expand(x))[free], state[free], 1e-5 * state[free], None)
        if matrix is None:
            raise SolverError(f"{self.method}: the equations cannot be linearised at their equilibrium.")
        return np.linalg.eigvals(matrix)

    def rates_of_absent(self, state: np.ndarray) -> np.ndarray:
        """Return the growth rates of what is absent, when it is rare."""
        return self._invasion_rates(state) if (state == 0).any() else np.empty(0)

    def usual_kinds(self) -> np.ndarray:
        """Return the density of each kind at the usual start."""
        return self._kinds_from(None)

    def placed(self, weights: np.ndarray) -> np.ndarray | None:
        """Return a state with the kinds in about these proportions; None if what is conserved rules them out."""
        return self._spread(weights)

    def arising(self, face: np.ndarray) -> np.ndarray:
        """Return which kinds are present, or arise from those that are."""
        return self.kinds_of(self._seeded(self._spread(face * 1.0))) > 0

    def is_on_a_line(self, state: np.ndarray) -> bool:
        """Tell whether the kinds of a state conserve more than all kinds do, so that it is one equilibrium of many."""
        return False

    def _kept_at(self, state: np.ndarray) -> np.ndarray:
        """Return the combinations of the variables, besides `invariants`, that no event among these kinds changes."""
        return np.empty((0, len(state)))

    def _kinds_from(self, initial: Any) -> np.ndarray:
        """Return the density of each kind from a model's `initial`."""
        raise NotImplementedError

    def _invasion_rates(self, state: np.ndarray) -> np.ndarray:
        """Return the growth rates of what is absent. The derivative is 0 there, so a tiny step loses no digits."""
        absent = np.flatnonzero(state == 0)
        matrix = np.array([self.derivative(state + RARE * np.eye(len(state))[one])[absent] / RARE for one in absent])
        unbounded = np.diag(matrix) > self.pace / np.sqrt(RARE)
        bounded = matrix[np.ix_(~unbounded, ~unbounded)]
        return np.concatenate([np.full(unbounded.sum(), np.inf), np.linalg.eigvals(bounded)])

    def _invadable(self, point: Equilibrium) -> bool:
        return bool((point.state == 0).any() and np.real(self._invasion_rates(point.state)).max() > NEUTRAL * self.pace)

    def _totals(self, state: np.ndarray) -> np.ndarray:
        """Return the values of the invariants on the way through a state. A subclass may know them exactly."""
        return np.empty(0) if self.invariants is None else self.invariants @ state

    def coordinates(self, state: np.ndarray) -> Coordinates:
        """Return the variables that can change freely, and the whole state as a function of them."""
        kept = self._kept_at(state)
        if self.invariants is not None or len(kept):
            sums = np.ones((int(self.conserved), len(state)))
            rows, totals = np.vstack([kept, sums]), np.append(kept @ state, sums[:, 0])
            if self.invariants is not None:
                rows, totals = np.vstack([self.invariants, rows]), np.append(self._totals(state), totals)
            return coordinates(state, rows, totals)
        largest = state.argmax() if self.conserved else -1
        free = np.flatnonzero((state > 0) & (np.arange(len(state)) != largest))

        def expand(values: np.ndarray) -> np.ndarray:
            whole = np.zeros(len(state))
            whole[free] = values
            if self.conserved:
                whole[largest] = 1 - values.sum()
            return whole

        return free, expand

    def _per_capita(self, logs: np.ndarray, present: np.ndarray) -> np.ndarray:
        check_budget()
        state = np.zeros(len(present))
        state[present] = np.exp(np.minimum(np.maximum(logs, _DEEPEST), 50))
        if self.conserved:
            state /= state.sum()
        return self.derivative(state)[present] / state[present]

    def _seeded(self, state: np.ndarray) -> np.ndarray:
        """Take Euler steps too short to matter, until every variable that will be positive is."""
        while ((born := self.derivative(state) * (state == 0)) > 0).any():
            state = state + np.maximum(born, 0) * 1e-13 / self.pace
            if not (state[born > 0] > 0).all():
                break
        return state

    def _odeint(
        self, slope: Callable[[np.ndarray], np.ndarray], start: np.ndarray, times: np.ndarray, tolerance: float = 1e-9
    ) -> np.ndarray:
        try:
            return course_of(slope, start, times, tolerance)
        except SolverError as error:
            raise SolverError(f"{self.method}: {error}") from None

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        """Return a state in which the kinds stand in these proportions."""
        return self.state_of(weights / weights.sum())
