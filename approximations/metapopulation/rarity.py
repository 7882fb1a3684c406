"""Whether a rare population grows among residents: its growth rate, and its reproduction number."""

import math
from collections.abc import Sequence

import numpy as np

from ...systems.errors import InputError, unknown_name
from ...systems.places.rules import RulesInPlaces
from ..base import Carried
from ..results import SolverError
from ..solvers.flow import RARE, Flow
from .flow import PlaceFlow
from .solving.linear import Linearised, can_be_factorised, leading_eigenvalue

_UNBOUNDED = 1e11  # so many offspring stand for infinity
_IMMORTAL = 1e-14  # a death rate, relative to the pace, that keeps a life without end from being singular


class Invasion:
    """The equations of some rare states, linearised about the residents' equilibrium."""

    def __init__(self, flow: PlaceFlow, named: Sequence[str]) -> None:
        if flow.forcing is not None:
            raise InputError(
                "The rates change with time, so a rare population has no one growth rate or reproduction number. Use "
                "solve(times) from a small start, or a system without seasons."
            )
        self._flow, self._rare = flow, rare_states(flow, flow.rules, named) if named else _usual_invader(flow)
        self._among = np.tile(self._rare, flow.kinetics.shape[0])
        self._units = flow.state_of(np.ones(len(self._rare)))
        residents = self._residents()
        self._counts = flow.counts_of(residents + RARE * self._units * self._among)
        self._is_unbounded = flow.invades_at_once(residents, self._among)

    def growth_rate(self) -> float:
        """Return the leading eigenvalue."""
        if self._is_unbounded:
            return math.inf
        growth = float(np.real(self._linearised().eigenvalues(self._flow.pace)).max())
        return growth if abs(growth) > math.sqrt(RARE) * self._flow.pace else 0.0

    def reproduction_number(self) -> float:
        """Return the leading eigenvalue of F V⁻¹, where F holds the births, and −V all else."""
        if self._is_unbounded:
            return math.inf
        changes, pace = self._flow.rules.net_changes, self._flow.pace
        born = np.maximum(changes, 0) * _births(self._flow, self._rare)[:, None]
        births, rest = self._linearised(born, with_moves=False), self._linearised(changes - born)
        time_spent = rest.solver(_IMMORTAL * pace, pace, 1e-12)

        def next_generation(newborn: np.ndarray) -> np.ndarray:
            if not np.isfinite(offspring := births.times(time_spent(newborn))).all():
                raise SolverError("The time that the rare spend in each place and state could not be worked out.")
            return offspring

        number = max(leading_eigenvalue(next_generation, births.size).real, 0.0)
        return math.inf if number > _UNBOUNDED else number if number > math.sqrt(RARE) else 0.0

    def _linearised(self, changes: np.ndarray | None = None, with_moves: bool = True) -> Linearised:
        kinetics = self._flow.kinetics
        jacobian = kinetics.jacobian(self._counts, 0.0, changes, with_moves)
        return Linearised(jacobian, self._among, self._units, None, with_moves and can_be_factorised(kinetics.links))

    def _residents(self) -> np.ndarray:
        names = _listed(self._flow, self._rare)
        if (start := self._flow.without(self._rare)) is None:
            raise InputError(f"{names} cannot be rare, as no other state can take their part of a conserved total.")
        if not self._flow.derivative(start).any():
            return start
        try:
            reached = self._flow.attractor(Carried(start))
        except SolverError as error:
            raise SolverError(f"Without {names} the others reach no equilibrium to invade. {error}") from None
        if reached.point is None:
            raise SolverError(f"Without {names} the others reach no equilibrium to invade: it is {reached.kind!r}.")
        return reached.point.state


def with_forerunners(flow: Flow, rare: np.ndarray) -> np.ndarray | None:
    """Return some states and those that give rise to them; None if they arise from nothing."""
    residents = flow.arising(np.zeros(len(rare), dtype=bool))
    if (residents & rare).any():
        return None
    for state in np.argsort(-flow.usual_kinds(), kind="stable"):
        more = flow.arising(residents | (np.arange(len(rare)) == state))
        residents = residents if (more & rare).any() else more
    return ~residents


def rare_states(flow: Flow, rules: RulesInPlaces, named: Sequence[str]) -> np.ndarray:
    """Return which states are rare if the named ones are to stay so."""
    states = rules.states
    for name in named:
        if not isinstance(name, str):
            raise InputError(f"Name each rare state as an argument of its own, such as {states[-1]!r}; got {name!r}.")
        if name not in states:
            raise InputError(unknown_name("state", name, states))
    if (rare := with_forerunners(flow, np.isin(states, named))) is None:
        raise InputError(f"{' and '.join(named)} cannot stay rare, as some arrive from outside. Set that rate to 0.")
    if rules.one_per_patch and rare.all():
        raise InputError(f"{' and '.join(named)} cannot stay rare, as every other state gives rise to it.")
    return rare


def _usual_invader(flow: PlaceFlow) -> np.ndarray:
    """Return the smallest set of states that can be absent and can multiply, if there is just one."""
    states = flow.rules.states
    closed = (with_forerunners(flow, one) for one in np.eye(len(states), dtype=bool))
    sets = list({rare.tobytes(): rare for rare in closed if rare is not None}.values())
    if not sets:
        return rare_states(flow, flow.rules, states)
    possible = flow.rules.possible(np.ones(len(states), dtype=bool), flow.kinetics.places)
    with_births = [rare for rare in sets if _births(flow, rare).any()]
    sets = [rare for rare in with_births if (_births(flow, rare) & possible).any()] or with_births or sets
    least = [rare for rare in sets if sum((other <= rare).all() for other in sets) == 1]
    if len(least) > 1:
        choices = " or ".join(repr(states[rare.argmax()]) for rare in least)
        raise InputError(f"Several populations could be the rare one. Name its state: {choices}.")
    return least[0]


def _births(flow: PlaceFlow, rare: np.ndarray) -> np.ndarray:
    return flow.rules.net_changes[:, rare].sum(axis=1) > 0


def _listed(flow: PlaceFlow, chosen: np.ndarray) -> str:
    return " and ".join(np.array(flow.rules.states)[chosen])
