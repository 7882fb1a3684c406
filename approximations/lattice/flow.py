"""What the equations of lattice systems share."""

import functools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.rules import RuleTable, tabulate
from ...systems.lattice.setup import LatticeSetup
from ...systems.lattice.system import LatticeSystem, LatticeSystemT
from ..base import RunContext
from ..solvers.flow import Flow
from ..solvers.forced import integrate_forced
from ..solvers.seasonal import SeasonalFlow
from ..solvers.stoichiometry import Stoichiometry
from ..surroundings.forcing import forcing_of
from ..surroundings.rates import blurred_events
from ..surroundings.terrain import Terrain


def initial_densities(system: LatticeSystem, initial: Any) -> np.ndarray:
    """Return the density of every state, from densities by name or from None."""
    if initial is not None and not hasattr(initial, "keys"):
        raise InputError(f"initial must give densities by name, such as {{{system.states[-1]!r}: 0.1}}.")
    return np.array(system.densities(None if initial is None else dict(initial)))


def given_terrain(
    system: LatticeSystem, layers: object, habitat: object = None, destroyed: float = 0.0, **reading: object
) -> Terrain:
    """Return the terrain of a model's keywords. A comparison gives its run's finished terrain as `layers`."""
    if isinstance(layers, Terrain):
        return layers
    if layers is None and habitat is None and destroyed == 0 and not reading:
        return Terrain.of(system, {}, None)
    layers = dict(layers) if isinstance(layers, Mapping) else layers
    return Terrain.of_setup(
        system, LatticeSetup().replace(layers=layers, habitat=habitat, destroyed=destroyed, **reading)
    )


def pace_of(rules: RuleTable, terrain: Terrain) -> float:
    """Return the largest rate of one event at one site, mixing aside. Rates that vary are taken at typical inputs."""
    typical = {
        one: terrain.values[one.name] if one.kind == "layer" else 1.0 if one.kind == "time" else 1 / len(rules.states)
        for one in rules.inputs
    }
    rates = rules.rates_at(typical)
    return float((np.where(np.isfinite(rates), rates, 0) * rules.ways).max(initial=0)) or 1.0


def state_changes(rules: RuleTable, states: int) -> tuple[np.ndarray, np.ndarray]:
    """Return by transition and state how the centre's indicator changes, and how the partner's does."""
    indicator = np.vstack([np.eye(states), np.zeros(states)])  # the last row is for NO_PARTNER
    centre, partner, new_centre, new_partner = np.array([t[1:] for t in rules.transitions], dtype=int).reshape(-1, 4).T
    return indicator[new_centre] - indicator[centre], indicator[new_partner] - indicator[partner]


class LatticeFlow(Flow[LatticeSystemT]):
    """Equations for an endless lattice, whose kinds are its states. Densities are per habitable site."""

    def __init__(self, system: LatticeSystemT, terrain: Terrain | None = None, /) -> None:
        super().__init__(system)
        self.terrain = terrain or given_terrain(system, None)
        self.rules = tabulate(system, destroyed=self.terrain.has_destroyed)
        self.pace = pace_of(self.rules, self.terrain)
        self._column_states = [system.states.index(column) for column in system.columns]

    def columns_of(self, states: np.ndarray) -> np.ndarray:
        return self.kinds_of(states)[..., self._column_states]

    def initial_from(self, row: Mapping[str, float]) -> dict[str, float]:
        return {state: row[state] for state in self.system.states[1:]}

    def _kinds_from(self, initial: Any) -> np.ndarray:
        return initial_densities(self.system, self._usual_start if initial is None else initial)


class DerivedFlow(LatticeFlow[LatticeSystemT], SeasonalFlow[LatticeSystemT]):
    """Equations that are derived from the events, and take all that a rate can see.

    Args:
        system: The parameters and rules.
        layers: As for a model, as are `habitat`, `destroyed`, `habitable`, `coarsen`, `column`, `labels`,
            `no_data` and `categorical`.
    """

    sees_habitat = True
    takes_arclength = False  # a closure may keep more than `invariants` lists, so each says for itself

    def __init__(
        self,
        system: LatticeSystemT,
        *,
        layers: object = None,
        habitat: object = None,
        destroyed: float = 0.0,
        habitable: object = None,
        coarsen: int | None = None,
        column: object = None,
        labels: object = None,
        no_data: object = None,
        categorical: object = None,
    ) -> None:
        options = {"habitable": habitable, "coarsen": coarsen, "column": column}
        options |= {"labels": labels, "no_data": no_data, "categorical": categorical}
        reading = {name: value for name, value in options.items() if value is not None}
        super().__init__(system, given_terrain(system, layers, habitat, destroyed, **reading))
        self.forcing = forcing_of(self.rules, system.discrete_time, self.terrain.values)
        self._is_plain = self.rules.is_local and self.terrain.is_even
        self._derive()

    @classmethod
    def for_run(cls, system: LatticeSystemT, run: RunContext) -> Self:
        return cls(system, layers=run.terrain)

    @property
    def remark(self) -> str:
        return "; ".join(filter(None, [self.terrain.remark, self.caveat]))

    @property
    def caveat(self) -> str:
        parts = [f"the reach of {name!r}, which is weighted or very wide" for name in blurred_events(self.rules)]
        parts += [f"the layer {name}, which has too many classes" for name in self.terrain.blurred]
        return f"may be far off, as it averages across a threshold on {' and '.join(parts)}" if parts else ""

    def integrate(self, state: np.ndarray, times: np.ndarray) -> np.ndarray:
        if self.forcing is None:
            return super().integrate(state, times)
        return integrate_forced(
            lambda x, time: self.derivative_at(x / x.sum(), time), self.forcing, state, self.start_time, times
        )

    def placed(self, weights: np.ndarray) -> np.ndarray | None:
        kinds = self._stoichiometry.placed(weights, self.usual_kinds())
        return None if kinds is None else self.state_of(kinds)

    def is_on_a_line(self, state: np.ndarray) -> bool:
        return self._stoichiometry.keeps_more(self.kinds_of(state) > 0)

    @functools.cached_property
    def _stoichiometry(self) -> Stoichiometry:
        return Stoichiometry(self.rules)

    def _kept_at(self, state: np.ndarray) -> np.ndarray:
        face = self.kinds_of(state) > 0
        if not len(kept := self._stoichiometry.kept(face)):
            return super()._kept_at(state)
        if not self.rules.mixing and not self._stoichiometry.possible(face).any():
            return np.eye(len(state))  # nothing happens at all, so who lies beside whom is kept too
        return kept @ self.kinds_of(np.eye(len(state))).T

    def _derive(self) -> None:
        """Build the tables."""
        raise NotImplementedError
