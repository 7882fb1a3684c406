"""Equations for counts in places as a flow: its kinds are the states, and its densities have no upper limit."""

import functools
from typing import Any

import numpy as np
from scipy import sparse

from ...systems.metapopulation.rules import rules_of
from ...systems.metapopulation.system import MetapopulationSystemT
from ..base import Carried
from ..solvers.flow import RARE
from ..solvers.seasonal import SeasonalFlow
from ..surroundings.forcing import forcing_of
from .given import Given
from .kinetics import Kinetics
from .solving.course import Course
from .solving.settling import Settler
from .solving.totals import kept_among, with_totals

SOME = 100  # up to so many counts, whole courses are kept and several starts are tried
_STATES_WATCHED = 25  # of each stretch of a course, to see whether it comes to rest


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
        return super().first_window if len(self.begin(None)) <= SOME else 25.0

    @property
    def seeks_heteroclinic(self) -> bool:
        return len(self.begin(None)) <= SOME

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
        if len(state) <= SOME:
            return super().watch(state, times)
        columns, path = [self.columns_of(state[None])], [state]
        for stretch in np.array_split(np.arange(1, len(times)), _STATES_WATCHED - 1):
            values, state = self.carry(state, times[stretch] - times[stretch[0] - 1])
            columns.append(values)
            path.append(state)
        return np.vstack(columns), np.array(path)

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
        if len(self._kept_by_states(face)) > (np.linalg.matrix_rank(inherited) if inherited.size else 0):
            return True
        # Places may also come apart, as when the only state that moves has died out.
        totals: Any = self._settler.totals(state > 0)
        return bool(totals.shape[0] > np.count_nonzero(abs(self._all_totals) @ state))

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


def _distinct_layers(kinetics: Kinetics) -> dict[str, np.ndarray]:
    """Return the combinations of those layers that rates of time read, which may set when a season starts."""
    timed = [one.inputs for one in kinetics.rules.expressions if any(seen.kind == "time" for seen in one.inputs)]
    names = sorted({seen.name for inputs in timed for seen in inputs if seen.kind == "layer"})
    if not names:
        return {}
    return dict(zip(names, np.unique([kinetics.places.layers[name] for name in names], axis=1), strict=True))
