"""Both paths of a run, as a table and in words."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from ...systems.errors import free_name
from .ramp import HOLD, Dwell, Verdict


@dataclass(frozen=True, repr=False, eq=False)
class Finding:
    """A run along a parameter and back.

    Attributes:
        population: The one whose paths are judged, and `columns` its densities.
        outward: The dwells of the first path, and `back` those of the second.
        verdicts: For each value: "same", "lag", "loop" or "undecided".
        branches: Each method's equilibria, as `branches` returns them.
        notes: What the equations left out, or why a method has no branches.
    """

    parameter: str
    population: str
    columns: tuple[str, ...]
    outward: Sequence[Dwell]
    back: Sequence[Dwell]
    verdicts: Mapping[float, Verdict]
    branches: Mapping[str, pd.DataFrame]
    notes: tuple[str, ...]
    dwell: int
    seed: int
    engine: str

    @property
    def table(self) -> pd.DataFrame:
        """A row for each dwell, in order: direction, the parameter, each density and its error, newcomers, verdict."""
        densities = list(self.outward[0].averages)
        rows = []
        for path in (self.outward, self.back):
            for dwell in path:
                numbers = [number for one in dwell.averages.values() for number in (one.mean, one.error)]
                added = sum(dwell.newcomers.values())
                rows.append([direction_of(path), dwell.value, *numbers, added, self.verdicts[dwell.value]])
        value = free_name(self.parameter, densities)
        theirs = [value, *densities]
        measured = [name for one in densities for name in (one, free_name(f"{one}_se", theirs))]
        direction, newcomers, verdict = (free_name(name, theirs) for name in ("direction", "newcomers", "verdict"))
        return pd.DataFrame(rows, columns=[direction, value, *measured, newcomers, verdict])

    @property
    def loops(self) -> list[tuple[float, float]]:
        """The lowest and highest value of each stretch in which two states last; empty if none was found."""
        return self.stretches("loop")

    def stretches(self, verdict: Verdict) -> list[tuple[float, float]]:
        """Return the first and last of each run of neighbouring values that have this verdict."""
        groups = itertools.groupby(sorted(self.verdicts), self.verdicts.get)
        runs = [list(values) for found, values in groups if found == verdict]
        return [(run[0], run[-1]) for run in runs]

    @property
    def headline(self) -> str:
        """The finding, in one sentence."""
        if self.loops:
            return f"A loop: {self.population} has two lasting states {self._where('loop')}."
        if self.population in self.outward[0].extinct:
            return f"No answer: {self.population} dies out at both ends of this range of {self.parameter}."
        if self.stretches("undecided"):
            return f"No loop is shown for {self.population}, but it is undecided {self._where('undecided')}."
        return f"No loop is found for {self.population} in this range of {self.parameter}."

    def __str__(self) -> str:
        first, last, held = self.outward[0], self.outward[-1], HOLD * self.dwell
        lines = [
            self.headline,
            f"One run went from {self.parameter} = {first.value:.4g} to {last.value:.4g} and back in steps of "
            f"{abs(self.outward[1].value - first.value):.3g}, for a time of {self.dwell} at each value "
            f"(seed {self.seed}, {self.engine} engine).",
        ]
        if self.loops:
            lines.append(f"In the loop, the paths stayed apart when both were held for a further {held}.")
        if self.verdicts[first.value] == "loop":
            lines.append("The run never came back to its first state, so the loop may reach beyond the range.")
        if not self.loops and self.stretches("lag"):
            lines.append("A loop that is narrower than one step would be missed; narrow the range to look for one.")
        if self.stretches("lag"):
            lines.append(f"The gap {self._where('lag')} is lag or noise: held for longer, the paths met.")
        if self.stretches("undecided"):
            lines.append(
                f"Held for a further {held}, the paths had neither met nor settled {self._where('undecided')}. That is "
                "usual beside a threshold; a longer dwell or a larger size may decide it."
            )
        if self.population in first.extinct:
            lines.append("Choose a range with one end at which it thrives, or start with more of it.")
        elif not self.loops and all(self.population not in dwell.extinct for dwell in (*self.outward, *self.back)):
            lines.append(f"{self.population} never died out, so a collapse and a loop may lie beyond the range.")
        given: dict[str, int] = {}
        for name, count in (item for dwell in (*self.outward, *self.back) for item in dwell.newcomers.items()):
            given[name] = max(count, given.get(name, 0))
        for name, count in given.items():
            if not count:
                lines.append(f"{name} could be given no newcomers: no site was left from which the events make it.")
                continue
            ways = "On the way back" if name == self.population else "On both ways"
            lines.append(
                f"{ways}, {name} was given {count} newcomer{'s' * (count > 1)} at each value at which it was "
                "extinct. Where it returns can depend on that number."
            )
        return "\n".join([*lines, *self.notes])

    __repr__ = __str__

    def _where(self, verdict: Verdict) -> str:
        spans = [f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}" for low, high in self.stretches(verdict)]
        return f"at {self.parameter} = {' and '.join(spans)}"


def direction_of(path: Sequence[Dwell]) -> str:
    """Return "up" or "down"."""
    return "up" if path[-1].value > path[0].value else "down"
