"""An invasion along a line."""

import logging
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..agents.invasion import AgentLine, Disperser, InvasionHost
from ..spaces.line import FastLine, require_near, require_room
from ..spaces.smooth_line import SmoothLine
from ..systems.errors import InputError, warn
from ..systems.invasion import InvasionSetup, InvasionSystem
from ..systems.reading.kernels import describe_distances
from .core.base import EcologyModel
from .core.guards import OnlyWithAgents
from .keywords import InvasionKeywords

_log = logging.getLogger("mesa_ecology")
_MOST_UNLIKE = 8  # the ratio of a typical jump to the bin, or its inverse


class Invasion(InvasionKeywords, EcologyModel[InvasionSystem, InvasionSetup], InvasionHost):
    """Kimura and colleagues' stochastic invasion. Its keywords are the fields of `InvasionSystem` and `InvasionSetup`.

    With `front_only`, the `population` column counts only the individuals that are followed.
    """

    command = "invasion"
    system_type = InvasionSystem
    setup_type = InvasionSetup
    builtin_agents = (Disperser,)
    if not TYPE_CHECKING:
        space = OnlyWithAgents()

    _engine: AgentLine | FastLine | SmoothLine

    @property
    def positions(self) -> np.ndarray:
        """Where each individual is; the same as `states`. A read-only view; assign to change it."""
        return self.states

    @positions.setter
    def positions(self, positions: ArrayLike) -> None:
        self.states = positions

    def _checked_states(self, states: Any) -> np.ndarray:
        return checked_positions(states)

    def _founders(self) -> np.ndarray:
        count = int(self._agents_needed())
        require_room(count)
        if isinstance(self.system.kernel, tuple):
            _log.info(describe_distances(self.system.kernel))
        _warn_of_unlike_scales(self.system)
        return self.rng.uniform(-count / self.system.capacity, 0, count)

    def _intercept(self, name: str, value: Any) -> bool:
        if name == "column" and self.system.column is None:
            return False  # an attribute of the user's own
        return super()._intercept(name, value)

    def _change_system(self, system: InvasionSystem) -> None:
        super()._change_system(system)
        _warn_of_unlike_scales(system)

    def _agents_needed(self) -> float:
        return self.system.founders(self.setup.initial)

    def _is_small(self) -> bool:
        return False  # however it starts, an invasion grows

    def _build_agents(self) -> AgentLine:
        if not self.system.dispersal_noise:
            raise InputError(
                'With dispersal_noise off, offspring spread as a density, not as agents. Use engine="fast".'
            )
        self.crowds, self.owed = Counter(), {}
        return AgentLine(self, self._founders())

    def _build_fast(self) -> FastLine | SmoothLine:
        line = FastLine if self.system.dispersal_noise else SmoothLine
        return line(self.system, self._founders(), self.setup.front_only, self.rng)


def checked_positions(given: Any) -> np.ndarray:
    """Return the position of each individual, from what a user gave as `states`."""
    try:
        positions = np.array(given, dtype=float)
    except (TypeError, ValueError):
        positions = np.array(np.nan)
    if positions.ndim != 1 or not np.isfinite(positions).all():
        raise InputError("states must be a list of finite numbers: the position of each individual.")
    if len(positions):
        require_near(positions)
    return positions


def _warn_of_unlike_scales(system: InvasionSystem) -> None:
    jump, width = system.dispersal.scale, system.crowding_width
    if system.dispersal_noise and not 1 / _MOST_UNLIKE <= jump / width <= _MOST_UNLIKE:
        warn(
            f"A typical jump is {jump:.3g} long, far {'wider' if jump > width else 'narrower'} than the bin of "
            f"{width:g} in which individuals crowd each other, which holds {system.capacity * width:.3g} at capacity. "
            "The speed depends on that bin. Set crowding_width in the kernel's unit; capacity is per unit of length."
        )
