"""What the papers' equations share. They are written out, which is quicker, and take the rest from their events."""

import functools
from typing import TYPE_CHECKING, Any, ClassVar

from ...systems.catalogue import place_setup_of
from ...systems.metapopulation.system import MetapopulationSystemT
from ..solvers.flow import Flow
from .ode import PlaceEquations

if TYPE_CHECKING:
    from ..formulas.written import Formulas

_VERY_MANY = 10**14  # so that no share is rounded


class WrittenOut(Flow[MetapopulationSystemT]):
    """Equations in the limit of a large model.

    Args:
        system: The parameters and rules.
        **keywords: As for a model. `initial` is the usual start; the size plays no part in the limit.

    Attributes:
        size_keyword: The keyword that says how large a model is.
    """

    method = "ode"
    size_keyword: ClassVar[str]
    _initial: Any = None

    def __init__(self, system: MetapopulationSystemT, /, **keywords: object) -> None:
        super().__init__(system)
        if keywords:
            setup: Any = place_setup_of(system)().replace(**keywords)
            setup.check(system)
            self._initial = setup.initial

    def reproduction_number(self, *states: str) -> float:
        """Return R₀: the leading eigenvalue of the next-generation matrix. A rare population grows if it is above 1.

        Args:
            *states: Those that are rare, among residents at the equilibrium that they reach without them. By default,
                the only population.
        """
        return self._derived.reproduction_number(*states)

    def formulas(self) -> "Formulas":
        return self._derived.formulas()

    @functools.cached_property
    def _derived(self) -> PlaceEquations:
        return PlaceEquations(self.system, initial=self._initial, **{self.size_keyword: _VERY_MANY})
