"""The mean field of any lattice system: differential equations, or a map where all sites change at once."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.system import LatticeSystem
from ..results import Attractor
from ..solvers.heteroclinic import DEEP, heteroclinic_cycle
from ..solvers.orbits import long_run
from ..surroundings.rates import ROUNDING, InReach, Rates, orderings
from .flow import DerivedFlow, state_changes
from .ranges import Ranges

if TYPE_CHECKING:
    from ..formulas.written import Formulas


class MeanField(DerivedFlow[LatticeSystem]):
    """Every site is independent of every other, so a neighbourhood is a multinomial draw from the densities.

    Its variables are the shares of the habitable sites with each label and state. How the labels lie plays no part.
    """

    method = "mean_field"
    meaning = "ignores space"
    takes_arclength = True

    def _derive(self) -> None:
        rules, terrain, states = self.rules, self.terrain, len(self.system.states)
        self._counts = rules.counts[:, : states + terrain.has_destroyed]
        self._orderings, self._rates = orderings(self._counts), Rates(rules, terrain)
        self._plain_rates = rules.site_rates * self._orderings[:, None]
        self._centres = np.array([transition.centre for transition in rules.transitions], dtype=int)
        self._partners = np.array([transition.partner for transition in rules.transitions], dtype=int)
        # A partner in reach is either one of the neighbours that the rate counts, or further off.
        beside = [Ranges(self.system.lattice, [one]).whole[one][0] if one else 1.0 for one in rules.reaches]
        self._further = np.maximum(1 - np.array(beside), 0)
        picked = rules.counts[:, self._partners] * beside / self.system.degree
        self._ways = np.where([one is not None for one in rules.reaches], picked, rules.ways)
        self._centre_change, self._partner_change = state_changes(rules, states)
        self._changes = self._centre_change + self._partner_change
        self._habitable = terrain.shares[:-1].sum()
        self._shares = terrain.shares[:-1] / self._habitable
        if terrain.count > 1:
            self.invariants = np.repeat(np.eye(terrain.count), states, axis=1)

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        if self._is_plain:
            events = state[self._centres] * ((state**self._counts).prod(axis=1) @ self._plain_rates)
            return events @ self._changes
        shares = state.reshape(len(self._shares), -1)
        overall, chances, rates = self._surroundings(shares, time)
        ways = self._ways + self._further * self._habitable * overall[self._partners]
        events = shares[:, self._centres] * (chances @ (rates * ways))
        chosen = (shares / np.maximum(overall, 1e-300))[:, self._partners] * events.sum(axis=0)
        return (events @ self._centre_change + chosen @ self._partner_change).reshape(-1)

    def formulas(self) -> "Formulas":
        from ..formulas.deriving import mean_field_formulas

        return mean_field_formulas(self.system, self.rules, self.terrain.even_values("formulas()"))

    def state_of(self, kinds: np.ndarray) -> np.ndarray:
        return np.outer(self._shares, kinds).reshape(-1)

    def kinds_of(self, states: np.ndarray) -> np.ndarray:
        return states.reshape(*states.shape[:-1], len(self._shares), -1).sum(axis=-2)

    def _totals(self, state: np.ndarray) -> np.ndarray:
        return self._shares

    def _surroundings(self, shares: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the densities, the chance of each neighbourhood, and the rates by (label, row, transition)."""
        overall = shares.sum(axis=0)
        around = np.append(overall * self._habitable, self.terrain.shares[-1])
        reach = {
            stencil: InReach(np.broadcast_to(around, (1, *shares.shape, len(around))), np.zeros(1))
            for stencil in self._rates.stencils
        }
        chances = self._orderings * (around[: self._counts.shape[1]] ** self._counts).prod(axis=1)
        return overall, chances, self._rates.at(overall, time, reach)[0, 0]


class MeanFieldMap(MeanField):
    """The mean field of synchronous steps. Its `derivative` is the change in one step."""

    def _derive(self) -> None:
        super()._derive()
        self.pace = 1.0
        self._leaving = np.eye(len(self.system.states))[self._centres]
        self._arriving = self._leaving + self._centre_change

    def step(self, state: np.ndarray, time: float = 0.0) -> np.ndarray:
        """Return the variables one step after those of some time."""
        shares = state.reshape(len(self._shares), -1)
        _, chances, rates = self._surroundings(shares, time)
        staying = 1 - rates @ self._leaving
        if staying.min() < -ROUNDING:
            crowded = self.system.states[staying.min(axis=(0, 1)).argmin()]
            raise InputError(
                f"The chances of the events that change {crowded!r} sum to {1 - staying.min():g}. "
                "In a synchronous step they may sum to at most 1."
            )
        moved = (shares[:, self._centres] * (chances @ rates)) @ self._arriving
        new = shares * (chances @ np.maximum(staying, 0)) + moved
        return (new * (self._shares / new.sum(axis=1))[:, None]).reshape(-1)

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        return self.step(state, time) - state

    def integrate(self, state: np.ndarray, times: np.ndarray) -> np.ndarray:
        path, now = np.empty((len(times), len(state))), 0
        for row, until in enumerate(times.astype(int).tolist()):
            for time in range(now, until):
                state = self.step(state, self.start_time + time)
            path[row], now = state, until
        return path

    def attractor(self, initial: Any = None) -> Attractor:
        if self.forcing is not None:
            return super().attractor(initial)
        start = self.begin(initial)
        kind, orbit = long_run(self.step, start)
        on_the_edge = (self.kinds_of(orbit[-1]) < DEEP * self.kinds_of(start)).any()
        if on_the_edge and (circle := heteroclinic_cycle(self, start, orbit[-1])):
            return circle
        if kind == "equilibrium":
            return Attractor.at(self.equilibrium_near(orbit[0]) or self.classify(orbit[0]))
        summary = self._summary(self.columns_of(orbit))
        return Attractor(kind, *summary, period=len(orbit) if kind == "cycle" else np.nan)
