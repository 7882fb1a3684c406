"""Equations for counts in places as a flow: its kinds are the states, and its densities have no upper limit."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ...systems.errors import InputError
from ...systems.metapopulation.rules import rules_of
from ...systems.metapopulation.system import MetapopulationSystemT
from ..base import Carried
from ..results import Attractor, Equilibrium, SolverError
from ..solvers.flow import RARE
from ..solvers.roots import NEUTRAL, distinct_points
from ..solvers.seasonal import SeasonalFlow
from ..surroundings.forcing import forcing_of
from .given import Given
from .kinetics import Kinetics
from .solving.course import Course
from .solving.settling import Settler
from .solving.totals import kept_among, with_totals

_FADED = 1e-9  # of a state's density, relative to its peak
_FEW = 12  # so few counts are searched from many starts
_SOME = 100
_STATES_WATCHED = 25  # of each stretch of a course, to see whether it comes to rest
_FACTORS = (1.0, 1e2, 1e-2, 1e5, 1e-5, 1e8, 1e-8)  # of the usual start, as the start need not be of the right order


class PlaceFlow(SeasonalFlow[MetapopulationSystemT]):
    """Its variables are the expected counts, by habitable place and then by state, as one flat array.

    Attributes:
        given: The set-up, all places, and the start.
        kinetics: The fluxes and the Jacobian, for those variables in the shape `kinetics.shape`.
    """

    conserved = False
    sees_habitat = True

    def __init__(self, system: MetapopulationSystemT, given: Given) -> None:
        super().__init__(system)
        self.given, self.rules = given, rules_of(system)
        self.kinetics = kinetics = Kinetics(self.rules, given.places)
        self.forcing = forcing_of(self.rules, False, _distinct_layers(kinetics))
        start = given.counts[kinetics.members]
        # The rates where nobody is present do not depend on how far the start is from any equilibrium.
        self.pace = kinetics.pace(0 * start, 0.0) or kinetics.pace(start, 0.0) or 1.0
        self._settler = Settler(kinetics, self.pace)
        self._course = Course(kinetics, self.forcing, self.pace, self._settler)

    @property
    def variables_key(self) -> object:
        return self.rules.states, self.given.places.habitat.tobytes()

    @property
    def first_window(self) -> float:
        return super().first_window if len(self.begin(None)) <= _SOME else 25.0

    @property
    def seeks_heteroclinic(self) -> bool:
        return len(self.begin(None)) <= _SOME

    def counts_of(self, states: np.ndarray) -> np.ndarray:
        """Return variables as counts, whose last axes are the habitable places and the states."""
        return states.reshape(*states.shape[:-1], *self.kinetics.shape)

    def totals_at(self, state: np.ndarray) -> sparse.csr_array:
        """Return the combinations of the variables, a row each, that never change from this state on."""
        return self._settler.totals(self._settler.arising(state > 0))

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        return self.kinetics.change(self.counts_of(state), time).ravel()

    def begin(self, initial: Any) -> np.ndarray:
        initial = self._usual_start if initial is None else initial
        if isinstance(initial, Carried):
            return initial.variables
        return self.given.start(self.system, initial)[self.kinetics.members].ravel()

    def state_of(self, kinds: np.ndarray) -> np.ndarray:
        return np.outer(self.kinetics.sizes, kinds).ravel()

    def kinds_of(self, states: np.ndarray) -> np.ndarray:
        return self.counts_of(states).sum(axis=-2) / self.kinetics.extent

    def columns_of(self, states: np.ndarray) -> np.ndarray:
        return self.system.columns_of(self.kinetics.in_all_places(self.counts_of(states)), self.given.places)

    def usual_kinds(self) -> np.ndarray:
        return self.kinds_of(self.begin(None))

    def unit_beside(self, values: np.ndarray) -> float:
        return float(np.max(values)) or 1.0

    def integrate(self, state: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._course.run(state, self.start_time, times, lambda states: states)[0]

    def carry(self, variables: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._course.run(variables, self.start_time, times, self.columns_of)

    def watch(self, state: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(state) <= _SOME:
            return super().watch(state, times)
        columns, path = [self.columns_of(state[None])], [state]
        for stretch in np.array_split(np.arange(1, len(times)), _STATES_WATCHED - 1):
            values, state = self.carry(state, times[stretch] - times[stretch[0] - 1])
            columns.append(values)
            path.append(state)
        return np.vstack(columns), np.array(path)

    def resting_point(self, start: np.ndarray, path: np.ndarray, window: float) -> Attractor | None:
        state, quarter = path[-1], len(path) // 4
        if not self.derivative(state).any():
            return Attractor.at(self.classify(state))
        peaks = self._settler.units(np.maximum(start, path.max(axis=0))) + 1e-300
        if (np.ptp(path[-quarter:], axis=0) > 0.04 * peaks).any():
            return None
        if (
            rest := self._settler.settled(state, is_near=True, faded=self._settler.units(state) < _FADED * peaks)
        ) is None:
            return None
        units = self._settler.units(rest)
        distance = (np.abs(path - rest) / np.where(units > 0, units, peaks)).max(axis=1)
        first, last = distance[:quarter].max(), distance[-quarter:].max()
        if last > (1e-6 if self.is_on_a_line(rest) else 0.02):
            return None
        point, invaders = self.classify(rest), self._settler.arising(state > 0) & (rest == 0)
        growth = np.real(point.eigenvalues).max(initial=-np.inf)
        if point.growing:  # what cannot arise cannot invade, and a course may keep to a symmetry
            if invaders.any() and np.real(self._rates_among(rest, invaders)).max() > NEUTRAL * self.pace:
                return None
            return Attractor.at(point) if last < 1e-7 and distance[-1] <= max(distance[-quarter], 1e-8) else None
        as_predicted = point.stable and last <= first * np.exp(0.6 * growth * window)
        return Attractor.at(point) if last < 1e-7 or as_predicted else None

    def equilibrium_near(self, state: np.ndarray) -> Equilibrium | None:
        rest = self._settler.settled(state, is_near=True)
        if rest is not None and np.array_equal(rest > 0, state > 0):
            return self._if_sound(rest)
        return self._by_rates_per_head(state) if len(state) <= _FEW else None

    def _by_rates_per_head(self, state: np.ndarray) -> Equilibrium | None:
        """Those keep Newton's method from slipping to a point with fewer populations."""
        point = super().equilibrium_near(state)
        return point if point and self._is_sound(point.state) else None

    def roots_on(self, face: np.ndarray, *, thorough: bool) -> list[Equilibrium]:
        found: list[Equilibrium] = []
        for point in self._search(face, thorough):
            if point and np.array_equal(self.kinds_of(point.state) > 0, face):
                found.append(point)
                if self.is_on_a_line(point.state) or not (thorough or point.growing % 2):
                    break
        return distinct_points(self, found)

    def _equilibrium(self) -> Equilibrium:
        self.require_constant_rates()
        everything = np.ones(len(self.rules.states), dtype=bool)
        if len(self.begin(None)) > _SOME and (point := next(self._search(everything, False), None)):
            if self.is_on_a_line(point.state):
                return self.attractor().point or point
            if self.is_interior(point) and not point.growing % 2:
                return point
        try:
            point = super()._equilibrium()
        except SolverError:
            if point := self.attractor().point:  # or it says that the population explodes, if that is the reason
                return point
            raise
        if not (point.stable or point.growing or self.is_interior(point)):
            self.attractor()  # likewise, as the linear terms do not tell whether what is absent stays so
        return point

    def _choose(self, points: list[Equilibrium]) -> Equilibrium:
        if not points:
            raise SolverError("ode: no equilibrium was found. attractor() tells where the equations lead.")
        point = super()._choose(points)
        if self.is_on_a_line(point.state):
            raise SolverError("ode: there is a whole line of equilibria, and the time course comes to rest at none.")
        return point

    def rates_within(self, state: np.ndarray) -> np.ndarray:
        return self._settler.linearised(state, state > 0).eigenvalues(self.pace) if state.any() else np.empty(0)

    def placed(self, weights: np.ndarray) -> np.ndarray | None:
        return self._with_usual_totals(self.state_of(weights))

    def invaded(self, state: np.ndarray, face: np.ndarray, share: float) -> np.ndarray | None:
        arriving = share * self._typical_kinds() * (face & (self.kinds_of(state) == 0))
        return self._with_usual_totals(state + self.state_of(arriving))

    def arising(self, face: np.ndarray) -> np.ndarray:
        return self.rules.arising(face, self.kinetics.places)

    def is_on_a_line(self, state: np.ndarray) -> bool:
        face = self.kinds_of(state) > 0
        inherited = self._kept_by_states(np.ones(len(face), dtype=bool))[:, face]
        return len(self._kept_by_states(face)) > (np.linalg.matrix_rank(inherited) if inherited.size else 0)

    def invades_at_once(self, state: np.ndarray, absent: np.ndarray) -> bool:
        """Tell whether some absent counts gain at a rate that does not fall in step with them, as in a lottery."""
        arrived = RARE * self.state_of(np.ones(len(self.rules.states))) * absent
        return bool((self.derivative(state + arrived)[absent] > self.pace / np.sqrt(RARE) * arrived[absent]).any())

    def without(self, rare: np.ndarray) -> np.ndarray | None:
        """Return the usual start without some states. The others take their part of any conserved total."""
        start = self.counts_of(self.begin(None)) * ~rare
        kinds = self.kinds_of(start.ravel())
        if not (totals := self._all_totals).nnz:
            return start.ravel()
        counted = abs(totals).sum(axis=0).reshape(start.shape).any(axis=0) & ~rare
        heirs = kinds * counted if (kinds * counted).any() else counted & (np.cumsum(counted) == 1)
        deserted = ~(start * counted).any(axis=1, keepdims=True)
        guess = (start + deserted * self.counts_of(self.state_of(heirs))).ravel()
        touched = abs(totals) @ guess > 0  # a total of the rare alone goes with them
        return with_totals(guess, totals[touched], totals[touched] @ self.begin(None))

    @functools.cached_property
    def _all_totals(self) -> sparse.csr_array:
        return self._settler.totals(np.ones(len(self.begin(None)), dtype=bool))

    def _with_usual_totals(self, guess: np.ndarray) -> np.ndarray | None:
        return with_totals(guess, self._all_totals, self._all_totals @ self.begin(None))

    def _kept_by_states(self, face: np.ndarray) -> np.ndarray:
        return kept_among(self.rules.net_changes[self.rules.possible(face, self.kinetics.places)], face)

    def _kept_at(self, state: np.ndarray) -> np.ndarray:
        return self._settler.totals(state > 0).toarray()

    def _invasion_rates(self, state: np.ndarray) -> np.ndarray:
        return self._rates_among(state, state == 0)

    def _rates_among(self, state: np.ndarray, absent: np.ndarray) -> np.ndarray:
        if self.invades_at_once(state, absent):
            return np.array([np.inf])
        return self._settler.linearised(state, absent, keeps_totals=False).eigenvalues(self.pace)

    def _typical_kinds(self) -> np.ndarray:
        usual = self.usual_kinds()
        return np.where(usual > 0, usual, 0.1 * self.unit_beside(usual))

    def _search(self, face: np.ndarray, thorough: bool) -> Iterator[Equilibrium | None]:
        """Yield what each of several starts leads to, the usual one first."""
        typical, size = self._typical_kinds() * face, len(self.begin(None))
        own = (self.counts_of(self.begin(None)) * face).ravel()
        first = self._with_usual_totals(np.where(own > 0, own, self.state_of(typical) * 0.1))
        if first is None:
            return
        yield self._if_sound(self._settler.settled(first))
        if not face.any():
            return
        weights = [typical * factor for factor in _FACTORS[: None if size <= _FEW else 3 if size <= _SOME else 2]]
        if size <= _FEW and thorough:
            rng = np.random.default_rng(0)  # the same starts every time
            weights += list(typical * np.exp(rng.normal(0, 2, (8, len(face)))))
        starts = [first]
        for start in map(self.placed, weights):
            if start is not None and not any(np.allclose(start, other, rtol=1e-3, atol=0) for other in starts):
                starts.append(start)
        if size <= _SOME:
            yield from map(self._by_rates_per_head if size <= _FEW else self.equilibrium_near, starts)
        for start in starts[1:3]:
            yield self._if_sound(self._settler.settled(start))
        if size <= _SOME:
            yield from self._from_the_course(first)

    def _from_the_course(self, start: np.ndarray) -> Iterator[Equilibrium | None]:
        """A point may lie on a threshold of a rate, which steps pass over; or within a cycle, near its mean."""
        try:
            late = self.integrate(start, np.linspace(50, 100, 101) / self.pace)
        except (SolverError, InputError):
            return
        yield from map(self.equilibrium_near, (late[-1], late.mean(axis=0)))

    def _if_sound(self, state: np.ndarray | None) -> Equilibrium | None:
        """Return a root as an equilibrium, unless it needs a rate to be negative."""
        return self.classify(state) if state is not None and self._is_sound(state) else None

    def _is_sound(self, state: np.ndarray) -> bool:
        try:
            self.kinetics.require_sound(self.counts_of(state), self.start_time, self.pace)
        except InputError:
            return False
        return True


def _distinct_layers(kinetics: Kinetics) -> dict[str, np.ndarray]:
    """Return the combinations of those layers that rates of time read, which may set when a season starts."""
    timed = [one.inputs for one in kinetics.rules.expressions if any(seen.kind == "time" for seen in one.inputs)]
    names = sorted({seen.name for inputs in timed for seen in inputs if seen.kind == "layer"})
    if not names:
        return {}
    return dict(zip(names, np.unique([kinetics.places.layers[name] for name in names], axis=1), strict=True))
