"""What a model needs from either of its engines."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np


class Engine(Protocol):
    """A simulation in progress. All its randomness comes from the model's `rng` and `random`."""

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
