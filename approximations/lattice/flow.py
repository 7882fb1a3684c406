"""What the equations of lattice systems share."""

import math
from typing import Any

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.rules import RuleTable, tabulate
from ...systems.lattice.system import LatticeSystem, LatticeSystemT
from ..solvers.flow import Flow


def initial_densities(system: LatticeSystem, initial: Any) -> np.ndarray:
    """Return the density of every state, from densities by name or from None."""
    if initial is not None and not hasattr(initial, "keys"):
        raise InputError(f"initial must give densities by name, such as {{{system.states[-1]!r}: 0.1}}.")
    return np.array(system.densities(None if initial is None else dict(initial)))


def pace_of(rules: RuleTable) -> float:
    """Return the largest rate of one event at one site, mixing aside."""
    return float(rules.site_rates.max(initial=0)) or 1.0


def orderings(counts: np.ndarray) -> np.ndarray:
    """Return in how many orders the neighbours of each row can stand: the multinomial coefficients."""
    factorials = np.array([math.factorial(count) for count in range(counts.sum(axis=1).max() + 1)], dtype=float)
    return factorials[counts.sum(axis=1)] / factorials[counts].prod(axis=1)


def state_changes(rules: RuleTable, states: int) -> tuple[np.ndarray, np.ndarray]:
    """Return by transition and state how the centre's indicator changes, and how the partner's does."""
    indicator = np.vstack([np.eye(states), np.zeros(states)])  # the last row is for NO_PARTNER
    centre, partner, new_centre, new_partner = np.array([t[1:] for t in rules.transitions], dtype=int).reshape(-1, 4).T
    return indicator[new_centre] - indicator[centre], indicator[new_partner] - indicator[partner]


class LatticeFlow(Flow[LatticeSystemT]):
    """Equations for an endless lattice with no destroyed sites, whose kinds are its states."""

    def __init__(self, system: LatticeSystemT) -> None:
        super().__init__(system)
        self.rules = tabulate(system)
        self.pace = pace_of(self.rules)
        self._column_states = [system.states.index(column) for column in system.columns]

    def columns_of(self, states: np.ndarray) -> np.ndarray:
        return self.kinds_of(states)[..., self._column_states]

    def _kinds_from(self, initial: Any) -> np.ndarray:
        return initial_densities(self.system, initial)
