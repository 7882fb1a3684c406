"""The model that runs any `MetapopulationSystem`."""

from ..agents.metapopulation.engine import AgentMetapopulation
from ..agents.metapopulation.individual import Individual
from ..agents.metapopulation.local_population import MetapopulationHost
from ..spaces.metapopulation.engine import FastMetapopulation
from ..systems.metapopulation.system import MetapopulationSystem, MetapopulationSystemT
from ..systems.places.setup import PlaceSetup
from .in_places import ModelInPlaces
from .keywords import MetapopulationKeywords


class MetapopulationModel(
    MetapopulationKeywords[MetapopulationSystemT],
    ModelInPlaces[MetapopulationSystemT, PlaceSetup],
    MetapopulationHost[MetapopulationSystemT],
):
    """Runs any `MetapopulationSystem`, exactly, in one patch, in many, on a graph or in cells.

    Args:
        system: The system, or its class.
        **kwargs: The places (`area`, `patches`, `links`, `size`, `habitat`, `layers` and the like), the start
            (`initial`), any of the system's fields to change, and what every model takes, such as `rng` and `engine`.

    Attributes:
        states: The counts, by place and then by state. It is a read-only copy; assign an array to change them.
        grid: On the agent engine, the Mesa space.

    Example:
        >>> model = MetapopulationModel(QuasiCycles, patches=20, area=100, rng=1)
        >>> model.run_for(10)
        >>> model.states.shape
        (20, 2)
    """

    command = "metapopulation"
    setup_type = PlaceSetup
    builtin_agents = (Individual,)
    _base_class = MetapopulationSystem
    _papers_models = "PatchMigration or PatchCompetition"
    _users_of_links = "is a Move"

    def _build_agents(self) -> AgentMetapopulation:
        return AgentMetapopulation(self, *self._start())

    def _build_fast(self) -> FastMetapopulation:
        return FastMetapopulation(self.system, self.setup, *self._start(), self.rng)
