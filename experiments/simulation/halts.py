"""When the front of a colony ceased to advance freely, after which its speed is not measured."""

from typing import NamedTuple

import numpy as np

_LEAST_HALT = 20  # generations


class Halt(NamedTuple):
    """Its time, and whether the edge of the places was the cause."""

    time: float
    is_at_edge: bool

    def warning(self, last_change: float, is_too_short: bool) -> str:
        """Say what that means for the speed."""
        what = "neared the edge of the map" if self.is_at_edge else "came to a halt, short of the furthest habitat,"
        outcome = "too soon to trust its speed" if is_too_short else "so its speed is that of the time before"
        outcome = "before the last change, so it has no speed since" if self.time < last_change else outcome
        return f"The front {what} at about t = {self.time:g}, {outcome}."


def halt_of(times: np.ndarray, fronts: np.ndarray, room: float, since: float) -> Halt | None:
    """Return when a front neared the edge; or when it stopped short of that, as before habitat that it cannot reach."""
    if (fronts >= room).any():
        return Halt(float(times[np.argmax(fronts >= room)]), True)
    times, gains = times[times >= since], fronts[times >= since] - fronts[times >= since][0]
    if not np.isfinite(gains).all() or not gains.max() > 0:
        return None
    nearly = float(times[np.argmax(gains >= 0.9 * gains.max())])  # a steady front gets there in 0.9 of the time
    has_halted = nearly - since < 0.7 * (times[-1] - since) and times[-1] - nearly >= _LEAST_HALT
    return Halt(nearly, False) if has_halted else None
