"""What `viability` returns: the risk at each time, in numbers and in words."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ..storage.files import words_and_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TAIL = 0.025  # on each side of a 95% interval


@dataclass(frozen=True, eq=False, repr=False)
class Viability:
    """The chance that a population has been at or below a floor by each time. Print it for the finding.

    Attributes:
        population: Its name, or the names that were summed, joined by " + ".
        floor: In the units of the model's columns.
        until: The length of a run.
        runs: A row for each replicate: `replicate`, its `seed`, its `outcome`, and the `time` of that. The outcome is
            "fell" to the floor, "lasted" to the end, "outgrew" what can be counted, or "stopped" if the model set
            `running` to False.
        seed: The one from which those of the replicates were drawn.
        engine: "agents" or "fast".
        warnings: What the runs warned of, and what limits the answer.
    """

    population: str
    floor: float
    until: int
    runs: pd.DataFrame
    seed: int
    engine: str
    warnings: tuple[str, ...]

    @functools.cached_property
    def table(self) -> pd.DataFrame:
        """A row for each `time` from 0: the `risk`, and its 95% interval (Clopper–Pearson) from `low` to `high`.

        A run that was stopped may have fallen afterwards, so `high` counts it as fallen, and the others do not.
        """
        times, runs = np.arange(self.until + 1), len(self.runs)
        fallen = np.searchsorted(np.sort(self._times_of("fell")), times, side="right")
        unknown = np.searchsorted(np.sort(self._times_of("stopped")), times, side="left")
        low, high = _least_chance(fallen, runs), 1 - _least_chance(runs - fallen - unknown, runs)
        return pd.DataFrame({"time": times, "risk": fallen / runs, "low": low, "high": high})

    @property
    def passage_times(self) -> np.ndarray:
        """For each replicate, the first time at which it was at or below the floor; NaN if it never was."""
        return np.where(self.runs["outcome"] == "fell", self.runs["time"], math.nan)

    @property
    def headline(self) -> str:
        """The answer in one line."""
        risk, low, high = (float(self.table[name].iloc[-1]) for name in ("risk", "low", "high"))
        decimals = max(2, 1 - math.floor(math.log10((high - low) / 2)))
        event = f"fallen to {self.floor:g} or below" if self.floor else "died out"
        at_least = "at least " if len(self._times_of("stopped")) else ""
        return (
            f"The chance that '{self.population}' has {event} by time {self.until} is {at_least}{risk:.{decimals}f} "
            f"(95% interval {low:.{decimals}f} to {high:.{decimals}f})"
        )

    def plot(self) -> "Figure":
        """Draw the risk against time, with its interval."""
        from .figure import risk_figure

        return risk_figure(self.table, self.headline, self.floor, len(self.runs))

    def __repr__(self) -> str:
        fallen, runs = np.sort(self._times_of("fell")), len(self.runs)
        count = f"That happened in {len(fallen):,} of {runs:,} runs"
        if 2 * len(fallen) >= runs:
            count += f", and in at least half of all runs by time {fallen[(runs - 1) // 2]:g}"
        return f"{self.headline}.\n{count}."

    def _repr_html_(self) -> str:
        return words_and_figure(str(self), self.plot(), self.headline)

    def _times_of(self, outcome: str) -> np.ndarray:
        return self.runs["time"].to_numpy()[self.runs["outcome"] == outcome]


def _least_chance(successes: np.ndarray, trials: int) -> np.ndarray:
    """Return the chance at which so many successes, or more, are as rare as a tail of the interval."""
    counts, places = np.unique(successes, return_inverse=True)
    return np.where(counts > 0, betaincinv(np.maximum(counts, 1), trials - counts + 1, _TAIL), 0.0)[places]
