"""Like with like: when equations are averaged over the run's own rows, and not over their long run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..simulation.summary import SPEED, Summary

_ARRIVED = 0.01  # of the long-run value
_NEGLIGIBLE = 1e-6  # a density


@dataclass(frozen=True, eq=False)
class AveragedRows:
    """The rows over which a simulation was averaged.

    Attributes:
        times: Those of the rows.
        drifting: The run was still on its way.
        short: It was too short to tell.
        weights: Each row's share of the mean, where replicates were averaged over different rows.
    """

    times: np.ndarray
    drifting: bool = False
    short: bool = False
    weights: np.ndarray | None = None

    @classmethod
    def of(cls, found: Summary) -> "AveragedRows":
        """Return the window of one run."""
        # A colony's speed is taken over rows of its own.
        averages = [one for name, one in found.averages.items() if name in found.settled or name != SPEED]
        averages = averages or found.averages.values()
        times = found.settled["time"].to_numpy(dtype=float)
        return cls(times, any(one.drifting for one in averages), any(one.too_short for one in averages))

    @property
    def unsettled(self) -> bool:
        """Whether the run gives no ground to take its mean for its long run."""
        return self.drifting or self.short

    def may_differ_from(self, behaviour: str) -> bool:
        """Tell whether the time course is needed. A settled run knows no phase, so it meets a cycle's whole average."""
        if behaviour == "wave" or not len(self.times):
            return False
        if behaviour == "stationary":
            return self.drifting
        return self.unsettled or behaviour in ("equilibrium", "unsettled")

    def mean_of(self, course: pd.DataFrame) -> dict[str, float]:
        """Average a time course that has a row for each of `times`."""
        return {str(name): float(np.average(values, weights=self.weights)) for name, values in course.items()}


def has_arrived(mean: float, long_run: float) -> bool:
    """Tell whether a mean over a window is as good as the long run's. Nothing arrives at NaN."""
    return abs(mean - long_run) <= _ARRIVED * abs(long_run) + _NEGLIGIBLE
