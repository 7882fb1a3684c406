"""What agents on a lattice may ask of their model."""

from mesa.discrete_space import Cell

from ...spaces.lattice.mesa_grids import SiteGrid
from ...systems.lattice.events import PairEvent, SiteEvent
from ...systems.lattice.rules import checked_events
from ...systems.lattice.setup import LatticeSetup
from ...systems.lattice.system import LatticeSystem, LatticeSystemT
from ..hosts import Host
from .surroundings import Landscape


class EventsByState(dict[str, list[SiteEvent | PairEvent]]):
    """The events that start at each state. Rate functions cannot be pickled, so a copy asks the system again."""

    def __init__(self, system: LatticeSystem) -> None:
        super().__init__({state: [] for state in system.states})
        self._system = system
        for event in checked_events(system)[0]:
            self[event.before if isinstance(event, SiteEvent) else event.before[0]].append(event)

    def __reduce__(self) -> tuple[type["EventsByState"], tuple[LatticeSystem]]:
        return EventsByState, (self._system,)


class LatticeHost(Host[LatticeSystemT, LatticeSetup]):
    """A lattice model on the agent engine.

    Attributes:
        grid: The Mesa space.
        destroyed_cells: The cells that nothing may enter.
        events_of: The events that start at each state, for `Occupant`.
        top_rates: The largest total rate of those events.
        wider_lattice: What lies beyond a site's neighbours.
    """

    grid: SiteGrid
    destroyed_cells: set[Cell]
    events_of: EventsByState
    top_rates: dict[str, float]
    wider_lattice: Landscape
