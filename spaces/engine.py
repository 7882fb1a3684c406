"""What a model needs from either of its engines."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np


class Engine(Protocol):
    """A simulation in progress.

    Its state is plain data that can be copied, and all that it works out from the system is made again by `adopt`.
    All its randomness comes from the model's `rng` and `random`, which are reseeded in place and never replaced.
    """

    @property
    def states(self) -> np.ndarray:
        """The present state, as users see it."""
        ...

    def set_states(self, states: np.ndarray) -> None:
        """Take a checked array like `states`. Agents that it leaves as they were keep their identity."""
        ...

    def adopt(self, system: Any) -> None:
        """Follow this system from now on. If it cannot be followed, raise `InputError` and change nothing."""
        ...

    def advance(self) -> None:
        """Simulate one unit of time, or one generation. No kernel call may hold off Ctrl-C for long."""
        ...

    def observe(self) -> dict[str, float]:
        """Return the current value of each column, the system's own first, without drawing random numbers."""
        ...

    def snapshot(self) -> dict[str, np.ndarray]:
        """Return, as plain numeric arrays, all that is needed beside the model's generators to go on exactly."""
        ...

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Take the state that `snapshot` gave, and make its agents, in their old order, for a model that has none.

        Raise `InputError` for arrays that do not fit, because kernels trust them.
        """
        ...
