"""A threshold, in numbers and in words."""

import html
import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from .runs import Run
from .search import Kind

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Threshold:
    """Where a population stops persisting.

    Attributes:
        kind: "continuous", "jump", "unresolved" (the runs were too noisy for more than a bracket) or "none".
        value: The threshold; NaN if there is none in the interval.
        low: With `high`, a 95% interval if the kind is "continuous", and otherwise a bracket.
        persists: "above" or "below" the threshold; with none, "throughout", "nowhere" or "undecided".
        table: A row for the simulation and for each equation: `method`, `threshold`, `low`, `high` and `note`.
        runs: A row for each run: `value`, `sites`, `length`, `density`, `left`, `bend`, `persists` and `fitted`.
        notes: What limits the answer.
    """

    parameter: str
    population: str
    interval: tuple[float, float]
    kind: Kind
    value: float
    low: float
    high: float
    persists: str
    table: pd.DataFrame
    runs: pd.DataFrame
    seed: int
    notes: tuple[str, ...]
    _runs: tuple[Run, ...] = field(default=())

    @property
    def headline(self) -> str:
        """The answer in one line."""
        if self.persists == "undecided":
            return f"Undecided: the runs were too short to tell whether '{self.population}' persists"
        if self.kind == "none":
            fate = "persists" if self.persists == "throughout" else "dies out"
            low, high = self.interval
            return f"No threshold: '{self.population}' {fate} at every {self.parameter} tried from {low:g} to {high:g}"
        decimals = max(0, 1 - math.floor(math.log10((self.high - self.low) / 2)))
        value, low, high = (f"{number:.{decimals}f}" for number in (self.value, self.low, self.high))
        span = "95% interval" if self.kind == "continuous" else "roughly"
        return f"'{self.population}' persists {self.persists} {self.parameter} = {value} ({span} {low} to {high})"

    def plot(self) -> "Figure":
        """Draw the runs' declines, and their last densities beside the simulation's and the equations' thresholds."""
        from .figure import threshold_figure

        return threshold_figure(self, self._runs)

    def table_text(self) -> str:
        """Return `table` as plain text."""
        return self.table.to_string(index=False, na_rep="", float_format="{:.6g}".format)

    def __repr__(self) -> str:
        return "\n".join([f"{self.headline}.", *self.notes, "", self.table_text()])

    def _repr_html_(self) -> str:
        lines = "".join(f"<p>{html.escape(line)}</p>" for line in (f"{self.headline}.", *self.notes))
        return lines + self.table.to_html(index=False, na_rep="", float_format="{:.6g}".format)
