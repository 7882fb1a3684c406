"""Ordinary differential equations in variables that are never negative, and their equilibria.

All work is in the logarithms of the variables that are present. Populations then stay positive through the deepest
troughs, and an extinct one is exactly absent, with its growth rate when rare taken from the equations themselves.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np
from scipy.integrate import odeint

from ...systems.base import SystemT
from ..base import Approximation
from ..results import Attractor, Equilibrium, SolverError
from .conservation import Coordinates, coordinates
from .cycles import find_attractor
from .newton import jacobian, newton

RARE = 1e-40
_DEEPEST = -600.0  # of a logarithm; floats end at −708
_PRESENT = 1e-12
_NEUTRAL = 1e-8  # of a growth rate, relative to the pace
_ROUNDING = 1e-14
_STARTS = 5
_MANY_VARIABLES = 30
_MOST_KINDS_TO_ENUMERATE = 8


class Flow(Approximation[SystemT]):
    """dx/dt = `derivative(x)`.

    A subclass has *kinds* (states, species or patches), whose densities lead to its variables and back.

    Attributes:
        conserved: Whether the variables always sum to 1.
        invariants: Further combinations of the variables that never change, a row each. Equilibria keep them at the
            values of the state that they are sought from, and have no eigenvalues for them.
        pace: A typical rate of the system.
    """

    conserved: ClassVar[bool] = True
    invariants: np.ndarray | None = None
    pace: float

    def derivative(self, state: np.ndarray) -> np.ndarray:
        """Return the rate of change of each variable."""
        raise NotImplementedError

    def equilibria(self) -> list[Equilibrium]:
        return [point for face in self._faces() for point in self._search(face)]

    def equilibrium(self) -> Equilibrium:
        faces = self._faces()
        inside = self._search(next(faces))
        return self._choose(inside or [point for face in faces for point in self._search(face)])

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        return self.equilibrium_near(point.state)

    def attractor(self, initial: Any = None) -> Attractor:
        return find_attractor(self, self.begin(initial))

    def begin(self, initial: Any) -> np.ndarray:
        return self.state_of(self._kinds_from(initial))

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

    def equilibrium_near(self, state: np.ndarray) -> Equilibrium | None:
        """Return the equilibrium that Newton's method finds from a state, with the same variables present."""
        present = state > 0
        if self.derivative(state)[~present].any():
            return None
        free, expand = self._coordinates(state)
        floor = 1e-9 * state[present]  # a variable that falls this far is on its way out

        def per_capita(logs: np.ndarray) -> np.ndarray | None:
            trial = expand(np.exp(logs))
            return self.derivative(trial)[free] / trial[free] if (trial[present] > floor).all() else None

        logs = newton(per_capita, np.log(state[free]), tolerance=1e-7, difference=1e-5, central=True)
        if logs is None:
            return None
        root = expand(np.exp(logs))
        kinds = self.kinds_of(root)
        if not (kinds[kinds > 0] > _PRESENT).all():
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
        free, expand = self._coordinates(state)
        eigenvalues = self._invasion_rates(state) if (state == 0).any() else np.empty(0)
        if len(free):
            matrix = jacobian(lambda x: self.derivative(expand(x))[free], state[free], 1e-5 * state[free], None)
            if matrix is None:
                raise SolverError(f"{self.method}: the equations cannot be linearised at their equilibrium.")
            eigenvalues = np.concatenate([np.linalg.eigvals(matrix), eigenvalues])
        growth = np.real(eigenvalues) / self.pace
        if self.system.discrete_time:  # the derivative of a map is its change in one step
            eigenvalues = eigenvalues + 1
            growth = np.abs(eigenvalues) - 1
        return Equilibrium(
            densities=self._series(self.columns_of(state)),
            eigenvalues=eigenvalues[np.argsort(-growth, kind="stable")],
            stable=bool((growth < -_NEUTRAL).all()),
            growing=int((growth > _NEUTRAL).sum()),
            state=state,
        )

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
        return bool(
            (point.state == 0).any() and np.real(self._invasion_rates(point.state)).max() > _NEUTRAL * self.pace
        )

    def _totals(self, state: np.ndarray) -> np.ndarray:
        """Return the values of the invariants on the way through a state. A subclass may know them exactly."""
        return np.empty(0) if self.invariants is None else self.invariants @ state

    def _coordinates(self, state: np.ndarray) -> Coordinates:
        """Return the variables that can change freely, and the whole state as a function of them."""
        if self.invariants is not None:
            sums = np.ones((int(self.conserved), len(state)))
            return coordinates(state, np.vstack([self.invariants, sums]), np.append(self._totals(state), sums[:, 0]))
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

    def _odeint(self, slope: Callable[[np.ndarray], np.ndarray], start: np.ndarray, times: np.ndarray) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):  # a failure is raised below
            path, report = odeint(
                lambda y, _: slope(y),
                start,
                np.append(0, times),
                rtol=1e-10,
                atol=1e-9,
                mxstep=200_000,
                full_output=True,
            )
        if times[-1] > 0 and (report["message"] != "Integration successful." or not np.isfinite(path).all()):
            raise SolverError(f"{self.method}: the integration failed: {report['message']}")
        return path[1:]

    def _faces(self) -> Iterator[np.ndarray]:
        """Yield which kinds are present, for each set that gives rise to no other; all kinds first."""
        kinds = len(self._kinds_from(None))
        yield np.ones(kinds, dtype=bool)
        if kinds <= _MOST_KINDS_TO_ENUMERATE:
            faces = sorted(itertools.product((True, False), repeat=kinds), key=sum, reverse=True)[1:]
        else:  # too many to try: take those that the dynamics leads to, and the simplest
            lasting = (
                self.kinds_of(self.integrate(self._spread(np.ones(kinds)), np.array([1e5 / self.pace]))[0]) > _PRESENT
            )
            faces = sorted(
                {tuple(lasting), *map(tuple, np.eye(kinds, dtype=bool)), (False,) * kinds}, key=sum, reverse=True
            )
        for face in map(np.array, faces):
            if not face.all() and (face.any() or not self.conserved):
                state = self._spread(face * 1.0)
                if not self.kinds_of(self._seeded(state))[~face].any():
                    yield face

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        """Return a state in which the kinds stand in these proportions."""
        return self.state_of(weights / weights.sum())

    def _relaxed(self, starts: list[np.ndarray], face: np.ndarray) -> list[np.ndarray]:
        """Return the distinct places that the starts lead to. That saves Newton's steps, but can pass by a saddle."""
        reached: list[np.ndarray] = []
        for start in starts:
            state = self.integrate(start, np.array([300 / self.pace]))[0]
            lasting = (self.kinds_of(state)[face] > 1e-6).all()
            if lasting and not any(np.allclose(state, other, rtol=0.05, atol=0) for other in reached):
                reached.append(state)
        return reached

    def _search(self, face: np.ndarray) -> list[Equilibrium]:
        usual = self._kinds_from(None)
        rng = np.random.default_rng(0)  # the same starts every time
        weights = [
            np.where(usual > 0, usual, 0.1),
            *rng.dirichlet(np.ones(len(face)), _STARTS if face.sum() > 1 else 0),
        ]
        starts = [self._spread(weight * face) for weight in weights]
        dear = len(starts[0]) > _MANY_VARIABLES and self.invariants is not None
        found = [
            point
            for start in (self._relaxed(starts, face) if dear else starts)
            if (point := self.equilibrium_near(start))
        ]
        if not found:
            # An unstable point lies within its cycle, so the cycle's average is a good start for it.
            late = self.integrate(starts[0], np.linspace(100, 300, 201) / self.pace)
            guesses = late[-1], late.mean(axis=0), np.where(late[-1] > _PRESENT, late[-1], 0)
            whole = [guess for guess in guesses if ((self.kinds_of(guess) > 0) == face).all()]
            found = [point for guess in whole if (point := self.equilibrium_near(guess))]
            if not found and self.invariants is not None and (self.kinds_of(late[-1])[face] > _PRESENT).all():
                # A kind can be present as a whole while some of its variables fade, as on sites where it cannot live.
                last = self.integrate(late[-1], np.array([1e4 / self.pace]))[0]
                last = np.where(last > _PRESENT, last, 0)
                if ((self.kinds_of(last) > 0) == face).all() and (point := self.equilibrium_near(last)):
                    found = [point]
        distinct: list[Equilibrium] = []
        for point in found:
            slowest = np.abs(point.eigenvalues - self.system.discrete_time).min(initial=np.inf)
            on_a_line = distinct and slowest < _NEUTRAL * self.pace
            if not on_a_line and not any(
                np.allclose(point.state, other.state, rtol=1e-4, atol=0) for other in distinct
            ):
                distinct.append(point)
        return distinct
