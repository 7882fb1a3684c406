"""The correlation closure: a self-consistent Gaussian closure that keeps the pair correlation at every distance."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.integrate import BDF

from ...systems.errors import InputError, warn
from ...systems.lattice.layers import Layer
from ...systems.lattice.rules import RuleTable, tabulate
from ...systems.lattice.system import LatticeSystem
from ..base import Approximation, RunContext
from ..results import Attractor, Equilibrium, SolverError
from ..solvers.budget import check_budget
from ..surroundings.terrain import Terrain
from .flow import given_terrain, initial_densities, pace_of
from .spectrum import Spectrum, wave_vectors
from .star import require_small_star

_SEED = 1e-5  # a state that will appear starts this rare, because the star needs every state present
_GONE = 1e-6
_NEARLY_GONE = 1e-3
_LONG = 100  # in units of the fastest event
_MOST_STEPS = 150
_MOST_SOLVER_STEPS = 20_000


class _Variables(NamedTuple):
    """Every state's density; and the moments and spectrum of those present, unless sites are independent."""

    densities: np.ndarray
    correlations: tuple[np.ndarray, np.ndarray] | None = None


class Correlation(Approximation[LatticeSystem]):
    """Derived from the events, with nothing fitted. It is weak where populations are sparse and clumped.

    An equilibrium is accepted only if A(k) is stable at every wave vector k. Its `eigenvalues` are those of the whole
    lattice oscillating as one, and then those of the least stable A(k). The first can grow all the same: the
    closure's time course then cycles, though a large lattice does not, and `attractor` still gives the equilibrium.
    """

    method = "correlation"
    meaning = "tracks correlation at every distance"

    def __init__(self, system: LatticeSystem, *, layers: object = None) -> None:
        super().__init__(system)
        require_small_star(system)
        self._rules, terrain = tabulate(system), given_terrain(system, layers)
        _require_within_its_scope(system, self._rules, terrain)
        self._pace = pace_of(self._rules, terrain)
        self._layers = {name: float(values[0]) for name, values in terrain.values.items()}
        self._column_states = [system.states.index(column) for column in system.columns]
        self._spectra: dict[tuple[int, ...], Spectrum] = {}

    @classmethod
    def for_run(cls, system: LatticeSystem, run: RunContext) -> Self:
        return cls(system, layers=run.terrain)

    def _equilibria(self) -> list[Equilibrium]:
        """Return the one equilibrium that a start with every state present leads to."""
        usual = initial_densities(self.system, self._usual_start)
        return [self._settle(np.where(usual > 0, usual, 0.05))]

    def initial_from(self, row: Mapping[str, float]) -> dict[str, float]:
        return {state: row[state] for state in self.system.states[1:]}

    def attractor(self, initial: Any = None) -> Attractor:
        point = self._settle(initial_densities(self.system, initial))
        return dataclasses.replace(Attractor.at(point), kind="equilibrium" if point.stable else "stationary")

    def follow(self, point: Equilibrium) -> Equilibrium | None:
        densities, moments = np.split(point.state, [len(self.system.states)])
        if self._arising(densities > 0).sum() > np.count_nonzero(densities):
            return None
        if not len(moments):
            return point
        spectrum = self._spectrum(densities > 0)
        reached = spectrum.implicit_step(moments, spectrum.uncorrelated(densities[densities > 0])[1], 0)
        return None if reached is None else self._point_of(spectrum, reached[0])

    def correlations(self, distances: int = 15) -> pd.DataFrame:
        """Return at equilibrium each column's correlation between two sites of a row, from 0 to `distances` apart."""
        densities, moments = np.split(self.equilibrium().state, [len(self.system.states)])
        apart = np.arange(distances + 1)
        table = np.full((len(apart), len(densities)), np.nan)
        if len(moments):
            spectrum = self._spectrum(densities > 0)
            waves, weights = wave_vectors(self.system.lattice, max(2, distances // 4))
            linear: Any = spectrum.linearise(moments)
            by_wave = spectrum.stationary(linear, spectrum.cosines(waves))
            covariance = spectrum.matrices(np.cos(np.outer(apart, waves[:, -1])) * weights @ by_wave)
            own = np.column_stack([covariance.sum(axis=(1, 2)), np.diagonal(covariance, axis1=1, axis2=2)])
            table[:, list(spectrum.states)] = own / own[0]
        frame = pd.DataFrame(table[:, self._column_states], columns=list(self.system.columns))
        frame.insert(0, "distance", apart)
        return frame

    def _arising(self, present: np.ndarray) -> np.ndarray:
        return self._rules.arising(present, {name: Layer.everywhere(value) for name, value in self._layers.items()})

    def _spectrum(self, present: np.ndarray) -> Spectrum:
        states = tuple(np.flatnonzero(present).tolist())
        if states not in self._spectra:
            self._spectra[states] = Spectrum(self.system, self._rules, states, self._layers)
        return self._spectra[states]

    def _all_densities(self, spectrum: Spectrum, moments: np.ndarray) -> np.ndarray:
        densities = np.zeros(len(self.system.states))
        densities[list(spectrum.states)] = spectrum.densities(moments)
        return densities

    def _survivors(self, densities: np.ndarray) -> np.ndarray | None:
        """Return the densities without the states that have died out, or None if none has."""
        lasting = self._arising(densities > _NEARLY_GONE)
        if not ((densities > 0) & (densities < _GONE) & ~lasting).any():
            return None
        return densities * lasting / densities[lasting].sum()

    def _point_of(self, spectrum: Spectrum, moments: np.ndarray) -> Equilibrium:
        linear: Any = spectrum.linearise(moments)
        rates, densities = spectrum.growth_rates(linear), self._all_densities(spectrum, moments)
        least_stable = rates[np.real(rates).max(axis=1).argmax()]
        eigenvalues = np.append(spectrum.global_oscillations(moments, rates[0]), least_stable)
        if any(one.kind == "overall" for one in self._rules.inputs):
            eigenvalues = np.append(spectrum.slowest_modes(moments, linear, self._pace), eigenvalues)
        growing = int((np.real(eigenvalues) > 0).sum())
        columns = self._series(densities[self._column_states])
        return Equilibrium(columns, eigenvalues, not growing, growing, np.append(densities, moments))

    def _settle(self, densities: np.ndarray) -> Equilibrium:
        """Take ever longer implicit steps. Fluctuations build up as they go, and steady a mean field that cycles."""
        present = self._arising(densities > 0)
        if present.sum() == 1:
            return Equilibrium(self._series(present[self._column_states]), np.empty(0), True, 0, present * 1.0)
        spectrum = self._spectrum(present)
        state, duration = spectrum.uncorrelated(np.maximum(densities, _NEARLY_GONE)[present]), 1 / self._pace
        for _ in range(_MOST_STEPS):
            check_budget()
            reached = spectrum.implicit_step(*state, 1 / duration)
            if reached is None:
                if (duration := duration / 3) < 1e-4 / self._pace:
                    break
                continue
            moved = np.abs((reached[0] - state[0]) / spectrum.scales(state[0])).max()
            state, duration = reached, duration * (3 if moved < 0.2 else 1.3)
            if (survivors := self._survivors(self._all_densities(spectrum, state[0]))) is not None:
                return self._settle(survivors)
            if moved < 0.02 and duration > 30 / self._pace and (rest := spectrum.implicit_step(*state, 0)):
                return self._point_of(spectrum, rest[0])
        # Long steps can overshoot as a population fades, so see whether the time course loses one.
        with contextlib.suppress(SolverError):
            late = self._densities_at(np.array([_LONG / self._pace]), _Variables(densities))[0][0]
            if np.count_nonzero(late) < present.sum():
                return self._settle(late)
        raise SolverError(
            "correlation: no equilibrium with stable fluctuations was found. There is none where nothing pulls a "
            "density back: if it is conserved or drifts freely, or if the events come to an end, as an epidemic does. "
            'Use solve(times) for the time course, or "pair".'
        )

    def begin(self, initial: Any) -> _Variables:
        return _Variables(initial_densities(self.system, initial))

    def carry(self, variables: _Variables, times: np.ndarray) -> tuple[np.ndarray, _Variables]:
        course, last = self._densities_at(times, variables)
        return course[:, self._column_states], last

    def _densities_at(self, times: np.ndarray, variables: _Variables) -> tuple[np.ndarray, _Variables]:
        densities, start = variables
        course = np.tile(densities, (len(times), 1))
        now, present = 0.0, self._arising(densities > 0)
        if (present != (densities > 0)).any():
            start = None  # a new state has no correlations yet, and the others' are for fewer states
        while present.sum() > 1 and now < times[-1]:
            spectrum = self._spectrum(present)
            if start is None and (densities[densities > 0] < _SEED).any():
                warn(f"correlation: it cannot follow a start below {_SEED:g}, and raises it to that.")
            start = start or spectrum.uncorrelated(np.maximum(densities, _SEED)[present])
            now, reached, survivors = self._integrate(spectrum, start, now, times, course)
            if survivors is None:
                return course, _Variables(course[-1], spectrum.split(reached))
            densities, present = survivors, survivors > 0
            course[times > now] = densities
            start = self._restricted(spectrum, reached, present, densities) if present.sum() > 1 else None
        return course, _Variables(densities, start)

    def _integrate(
        self,
        spectrum: Spectrum,
        start: tuple[np.ndarray, np.ndarray],
        now: float,
        times: np.ndarray,
        course: np.ndarray,
    ) -> tuple[float, np.ndarray, np.ndarray | None]:
        """Fill `course` until the end, or until a state dies out; then also return the survivors' densities."""
        matrices = [spectrum.jacobian(np.append(*start))]

        def latest_jacobian(_: float, variables: np.ndarray) -> Any:
            if (matrix := spectrum.jacobian(variables)) is not None:
                matrices[0] = matrix
            return matrices[0]

        if matrices[0] is None:
            raise SolverError("correlation: the closure has no distribution for this start.")
        # The spectrum is large near k = 0, and matters only through its integral.
        slack: Any = np.append(np.full(len(start[0]), 1e-10), np.full(start[1].size, 1e-6))
        solver: Any = BDF(
            lambda _, y: spectrum.derivative(y),
            now,
            np.append(*start),
            times[-1],
            rtol=1e-5,
            atol=slack,
            jac=latest_jacobian,
        )
        for _ in range(_MOST_SOLVER_STEPS):
            check_budget()
            before = solver.t
            if solver.step() is not None:
                break
            for row in np.flatnonzero((times > before) & (times <= solver.t)):
                course[row] = self._all_densities(spectrum, solver.dense_output()(times[row]))
            survivors = self._survivors(self._all_densities(spectrum, solver.y))
            if survivors is not None or solver.status == "finished":
                return solver.t, solver.y, survivors
        raise SolverError(f"correlation: the time course could not be followed past t = {solver.t:.4g}.")

    def _restricted(
        self, old: Spectrum, variables: np.ndarray, present: np.ndarray, densities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the moments and spectrum of the states that are left."""
        new = self._spectrum(present)
        indicators = np.vstack([-np.ones(old.size), np.eye(old.size)])[[old.states.index(s) for s in new.states[1:]]]
        spectrum = new.triangles(indicators @ old.matrices(old.split(variables)[1]) @ indicators.T)
        return new.moments_of(densities[list(new.states[1:])], spectrum), spectrum


def _require_within_its_scope(system: LatticeSystem, rules: RuleTable, terrain: Terrain) -> None:
    seen = {one.kind for one in rules.inputs}
    if system.discrete_time:
        raise InputError('correlation: it takes events one at a time, and not synchronous steps. Use "mean_field".')
    if "time" in seen:
        reason = "it seeks a state of rest, and these rates change with time"
    elif "within" in seen or any(rules.reaches):
        reason = "it follows a site and its nearest neighbours, and these rules reach further"
    elif any(np.ptp(terrain.values[one.name]) for one in rules.inputs if one.kind == "layer"):
        reason = "it takes all sites to be alike, and here a layer differs between them"
    else:
        return
    raise InputError(f'correlation: {reason}. Use "pair".')
