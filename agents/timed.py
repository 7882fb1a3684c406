"""What all agents that live in continuous time share."""

from collections.abc import Sequence
from typing import Any, Generic

from ..systems.base import SystemT
from .clocks import Action
from .hosts import Host
from .own_step import Unstepped


class Timed(Unstepped, Generic[SystemT]):
    """An agent that does things at rates, in continuous time."""

    model: Host[SystemT, Any]

    def __init__(self, model: Host[SystemT, Any]) -> None:
        super().__init__(model)
        model.clocks.start(self)

    @property
    def system(self) -> SystemT:
        """The model's parameters."""
        return self.model.system

    def actions(self) -> Sequence[Action]:
        """Return each thing that this agent tries, as (rate, method).

        A rate may depend on the parameters and on the agent's own attributes. What depends on its surroundings goes
        into the method, which may find that it cannot act and do nothing.
        """
        return ()

    def remove(self) -> None:
        if self.model.has_not_removed(self):  # removing an agent twice is harmless in Mesa
            self.model.clocks.stop(self)
            self._leave()
            super().remove()

    def _leave(self) -> None:
        """Take this agent out of whatever counts it."""
