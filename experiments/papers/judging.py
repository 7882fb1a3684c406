"""How numbers become verdicts. Chance is allowed for by a margin in standard errors, so a seed decides nothing."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

MARGIN = 4.0  # in standard errors


def exceeds(value: float, bound: float, error: float = 0) -> bool:
    """Tell whether a value lies above a bound by more than chance allows."""
    return bool(value - bound > MARGIN * error)


def agrees(value: float, stated: float, tolerance: float, error: float = 0) -> bool:
    """Tell whether a value is the stated one, but for the tolerance and chance."""
    return bool(abs(value - stated) <= tolerance + MARGIN * error)


def closer(first: ArrayLike, second: ArrayLike, simulated: ArrayLike, error: ArrayLike) -> np.ndarray:
    """Return 1 where the first prediction is the closer, −1 where the second is, and 0 where chance could decide.

    What matters is on which side of their midpoint the simulation lies.
    """
    lead = np.sign(np.subtract(first, second)) * (np.asarray(simulated) - np.add(first, second) / 2)
    return np.where(np.abs(lead) > MARGIN * np.asarray(error), np.sign(lead), 0).astype(int)


def always(wins: ArrayLike) -> bool:
    """Tell whether the contests that `closer` could decide were all won, and there was one."""
    return bool(np.any(np.greater(wins, 0)) and not np.any(np.less(wins, 0)))


def mostly(wins: ArrayLike) -> bool:
    """Tell whether more than half of all the contests were won."""
    return bool(2 * np.count_nonzero(np.greater(wins, 0)) > np.size(wins))


def wider(first: ArrayLike, second: ArrayLike) -> bool:
    """Tell whether one region holds all of another, and more. Unlike their areas, that is the same on any axes."""
    return always(np.asarray(first, dtype=int) - np.asarray(second, dtype=int))


def holds_at_the_end(found: ArrayLike) -> bool:
    """Tell whether something is so "once a parameter is large enough": over the last tenth of its values."""
    values = np.asarray(found, dtype=bool)
    return bool(len(values) and values[-max(1, len(values) // 10) :].all())


def slight(change: float, whole: float) -> bool:
    """Tell whether a change is less than a third of the effect that is to be explained."""
    return bool(abs(change) < whole / 3)


def growth_power(sizes: ArrayLike, values: ArrayLike) -> float:
    """Return the power of the size with which the values grow."""
    return float(np.polyfit(np.log(sizes), np.log(values), 1)[0])


def levels_off(sizes: ArrayLike, values: ArrayLike) -> bool:
    """Tell whether the values are nearer to constant than to being proportional to the size, or its inverse."""
    return abs(growth_power(sizes, values)) < 0.5


def swing(settled: ArrayLike) -> float:
    """Return the range of a sine wave with the series' variance. Unlike its own range, this does not grow with time."""
    return float(np.sqrt(8) * np.std(np.asarray(settled)))


def only_equations_cycle(behaviour: str, cycle_range: float, settled: ArrayLike) -> bool:
    """Tell whether equations cycle while a simulation, after its transient, swings less than half as far."""
    return behaviour == "cycle" and swing(settled) < cycle_range / 2


def mimics(equation_speeds: ArrayLike, thresholds: ArrayLike) -> bool:
    """Tell whether rising Allee thresholds slow a front, and those that match simulations are below one individual."""
    return bool((np.diff(equation_speeds) < 0).all() and np.less(thresholds, 1).all())


def can_die_out(extinctions: Sequence[Sequence[str]], species: str) -> bool:
    """Tell whether a species, and no other, was lost in any of the runs."""
    return any(list(lost) == [species] for lost in extinctions)
