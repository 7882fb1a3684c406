"""The differential equations of a metapopulation: one for each habitable place and state."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...systems.errors import InputError
from ...systems.memory import require_memory
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.places.system import has_own_link
from ..base import Carried, RunContext, checked_times
from ..results import Equilibrium
from .given import Given
from .rarity import Invasion
from .resting import RestingFlow

if TYPE_CHECKING:
    from ..formulas.written import Formulas


class PlaceEquations(RestingFlow[MetapopulationSystemT]):
    """The limit of many individuals in each place. With `one_per_patch`, places are taken to be independent.

    Args:
        system: The parameters and rules.
        given: The places and the start, if they are already worked out.
        **keywords: As for a model: `area`, `patches`, `links`, `size`, `habitat`, `layers`, `initial` and the rest.

    Example:
        >>> from mesa_ecology import CompetitionSystem
        >>> equations = PlaceEquations(CompetitionSystem(dispersal=2, colonisation="mass_action"))
        >>> round(equations.reproduction_number(), 6)
        10.0
    """

    method = "ode"
    meaning = "the limit of many individuals in each place"

    def __init__(self, system: MetapopulationSystemT, given: Given | None = None, /, **keywords: object) -> None:
        super().__init__(system, given or Given.of(system, **keywords))

    @classmethod
    def for_run(cls, system: MetapopulationSystemT, run: RunContext) -> Self:
        return cls(system, Given.for_run(system, run))

    def initial_from(self, row: Mapping[str, float]) -> Any:
        if not self.given.is_of_run:
            return super().initial_from(row)
        # A sweep's row is the mean of several runs, and the counts are those of one.
        counts = self.given.counts[self.kinetics.members]
        own, wanted = self.kinds_of(counts.ravel()), np.array([row.get(state, np.nan) for state in self.rules.states])
        if self.rules.one_per_patch or np.isnan(wanted).any() or np.allclose(own, wanted, rtol=1e-12, atol=0):
            return None
        return Carried(
            (np.where(own > 0, counts / np.where(own > 0, own, 1), self.kinetics.sizes[:, None]) * wanted).ravel()
        )

    def by_place(self, point: Equilibrium | None = None) -> pd.DataFrame:
        """Return the density of each state in each place at an equilibrium; with `one_per_patch`, its chance.

        Args:
            point: An equilibrium of these equations; by default `equilibrium()`.

        Returns:
            A row for each place, by its name or number, and a column for each state. Cells are numbered row by row. A
            place that is no habitat has NaN.
        """
        state = (self.equilibrium() if point is None else point).state
        if state.shape != self.begin(None).shape:
            raise InputError("point is no equilibrium of these equations: it has other places or states.")
        return pd.DataFrame(self._densities(state), self._place_index(), list(self.rules.states))

    def solve_by_place(self, times: ArrayLike, initial: Any = None) -> pd.DataFrame:
        """Return the density of each state in each place along a time course; with `one_per_patch`, its chance.

        Args:
            times: Rising times, from 0 on.
            initial: As for a model: densities by state, or counts by place and state.

        Returns:
            A row for each time and place, which are the two levels of its index, and a column for each state.
        """
        times, states = checked_times(times), list(self.rules.states)
        rows = len(times) * len(self.given.places)
        require_memory(32.0 * rows * len(states), f"A table of {rows:,} rows", "Ask for fewer times.")
        densities = self._densities(self.integrate(self.begin(initial), times))
        index = pd.MultiIndex.from_product([pd.Index(times, name="time"), self._place_index()])
        return pd.DataFrame(densities.reshape(rows, -1), index, states)

    def growth_when_rare(self, *states: str) -> float:
        """Return the growth rate of a population that is very rare. It can invade if that is positive.

        The residents are at the equilibrium that they reach from the start without it. Where a total is conserved, such
        as an epidemic's hosts, they take its part of that total.

        Args:
            *states: The states that are rare; any that turn into them, as the exposed do, are rare too. By default,
                the only population, or the infection of an epidemic.
        """
        return Invasion(self, states).growth_rate()

    def reproduction_number(self, *states: str) -> float:
        """Return R₀: the leading eigenvalue of the next-generation matrix. A rare population grows if it is above 1.

        A birth is an event that leaves more individuals in the rare states than it found. The residents are as for
        `growth_when_rare`: at the equilibrium that they reach from the start without those.

        Args:
            *states: The states that are rare; any that turn into them, as the exposed do, are rare too. By default,
                the only population, or the infection of an epidemic.
        """
        return Invasion(self, states).reproduction_number()

    def formulas(self) -> "Formulas":
        from ..formulas.in_places import place_formulas

        with_link = has_own_link(self.system) and getattr(self.given.setup, "links", True) is None
        notes = [
            f"{rule.name!r} stops where there is no {' or '.join(self.rules.states[state] for state in further)}."
            for number, rule in enumerate(self.rules.events)
            if (further := self.kinetics.further_states(number))
        ]
        return place_formulas(self.system, self.rules, self.kinetics.places, with_link, notes)

    def _densities(self, states: np.ndarray) -> np.ndarray:
        densities = self.kinetics.in_all_places(self.counts_of(states) / self.kinetics.sizes[:, None])
        return np.where(self.given.places.habitat[:, None], densities, np.nan)

    def _place_index(self) -> pd.Index:
        return pd.Index(self.given.places.names or range(len(self.given.places)), name="place")
