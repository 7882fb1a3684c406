"""Where equations in places are at rest: the search for equilibria, and the end of a time course."""

from collections.abc import Iterator

import numpy as np

from ...systems.errors import InputError
from ...systems.metapopulation.system import MetapopulationSystemT
from ..results import Attractor, Equilibrium, SolverError
from ..solvers.roots import NEUTRAL, distinct_points
from .flow import SOME, PlaceFlow

_FADED = 1e-9  # of a state's density, relative to its peak
_FEW = 12  # so few counts are searched from many starts
_FACTORS = (1.0, 1e2, 1e-2, 1e5, 1e-5, 1e8, 1e-8)  # of the usual start, as the start need not be of the right order


class RestingFlow(PlaceFlow[MetapopulationSystemT]):
    """A flow in places that finds its equilibria by its Jacobian. The fewer the counts, the wider the search."""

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
        if len(self.begin(None)) > SOME and (point := next(self._search(everything, False), None)):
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

    def _search(self, face: np.ndarray, thorough: bool) -> Iterator[Equilibrium | None]:
        """Yield what each of several starts leads to, the usual one first."""
        typical, size = self._typical_kinds() * face, len(self.begin(None))
        own = (self.counts_of(self.begin(None)) * face).ravel()
        filler = self.state_of(typical)  # on a line of equilibria, the point that agrees with the start stands for all
        filler *= 10 * _FADED if self.is_on_a_line(filler) else 0.1
        first = self._with_usual_totals(np.where(own > 0, own, filler))
        if first is None:
            return
        yield self._if_sound(self._settler.settled(first))
        if not face.any():
            return
        weights = [typical * factor for factor in _FACTORS[: None if size <= _FEW else 3 if size <= SOME else 2]]
        if size <= _FEW and thorough:
            rng = np.random.default_rng(0)  # the same starts every time
            weights += list(typical * np.exp(rng.normal(0, 2, (8, len(face)))))
        starts = [first]
        for start in map(self.placed, weights):
            if start is not None and not any(np.allclose(start, other, rtol=1e-3, atol=0) for other in starts):
                starts.append(start)
        if size <= SOME:
            yield from map(self._by_rates_per_head if size <= _FEW else self.equilibrium_near, starts)
        for start in starts[1:3]:
            yield self._if_sound(self._settler.settled(start))
        if size <= SOME:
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
