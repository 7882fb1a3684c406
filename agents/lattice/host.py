"""What agents on a lattice may ask of their model."""

from mesa.discrete_space import Cell
from mesa.discrete_space.grid import Grid

from ...systems.lattice.events import PairEvent, SiteEvent
from ...systems.lattice.setup import LatticeSetup
from ...systems.lattice.system import LatticeSystemT
from ..hosts import Host


class LatticeHost(Host[LatticeSystemT, LatticeSetup]):
    """A lattice model on the agent engine.

    Attributes:
        grid: The Mesa space.
        destroyed_cells: The cells that nothing may enter.
        events_of: The events that start at each state, for `Occupant`.
        top_rates: The largest total rate of those events.
    """

    grid: Grid[Cell]
    destroyed_cells: set[Cell]
    events_of: dict[str, list[SiteEvent | PairEvent]]
    top_rates: dict[str, float]
