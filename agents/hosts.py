"""What agents may ask of their model. Each model is one of these, so an agent knows the types of all that it uses."""

from typing import Generic, TypeVar

import mesa

from ..systems.base import SetupT, SystemT
from .clocks import Clocks

AgentT = TypeVar("AgentT", bound=mesa.Agent)


class Host(mesa.Model, Generic[SystemT, SetupT]):
    """What every model offers.

    Attributes:
        system: The parameters and rules.
        setup: The size and the start.
        observed: The latest row of data.
        clocks: The agents' clocks, in continuous time.
        stepped_kinds: The classes of agent whose own `step()` the user has called.
    """

    system: SystemT
    setup: SetupT
    time: float
    observed: dict[str, float]
    clocks: Clocks
    stepped_kinds: set[type]

    def agent_class(self, builtin: type[AgentT]) -> type[AgentT]:
        """Return the class that this model uses for a built-in kind of agent."""
        raise NotImplementedError

    def has_not_removed(self, agent: mesa.Agent) -> bool:
        """Tell whether an agent is still in the model."""
        return agent in self._all_agents


def agents_of(model: mesa.Model, kind: type[AgentT]) -> list[AgentT]:
    """Return a model's agents of one kind, oldest first."""
    return [agent for agent in model.agents if isinstance(agent, kind)]
