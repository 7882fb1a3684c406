"""What a run has been through: its data, and each change that was made to it."""

import bisect
import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...systems.base import System
from .collector import RowCollector

_PATIENCE = 3  # what the user's code has brought back is extinct after this many of its longest absences
CanReturn = Callable[[str, frozenset[str]], bool]
"""Tells whether the rules can make a population from the columns that are present."""


class Change(NamedTuple):
    """A row of `model.changes`."""

    time: float
    name: str
    before: object
    after: object


@dataclass(frozen=True)
class Phase:
    """A stretch of a run in which nothing was changed.

    Attributes:
        system: The rules that hold in it.
        row: The state at its start, with the time.
        restarted: Whether that state was set, and did not follow from the phase before.
        new_terrain: Whether a lattice's habitat or layers were changed at its start.
    """

    system: System
    row: Mapping[str, float]
    restarted: bool
    new_terrain: bool = False

    @property
    def time(self) -> float:
        """When it starts."""
        return self.row["time"]


class Record:
    """A model's own data and changes. Users may put a collector of theirs in `model.datacollector`; this one stays.

    Attributes:
        first_system: The system that the model was built with.
    """

    def __init__(self, collector: RowCollector, system: System, row: Mapping[str, float]) -> None:
        self.collector, self.first_system = collector, system
        self.phases = [Phase(system, dict(row), restarted=True)]
        self.changes: list[Change] = []

    def begin_phase(self, system: System, row: Mapping[str, float], restarted: bool, new_terrain: bool = False) -> None:
        """Note a change. Changes at one time make one phase."""
        if self.phases[-1].time == row["time"]:
            earlier = self.phases.pop()
            restarted, new_terrain = earlier.restarted or restarted, earlier.new_terrain or new_terrain
        self.phases.append(Phase(system, dict(row), restarted, new_terrain))

    def columns(self, names: Iterable[str] | None = None, since: float = 0) -> dict[str, list[Any]]:
        """Return the whole rows from some time on. Another thread may be adding one, or it may have been cut short."""
        data = self.collector.model_vars
        stop = min(map(len, data.values()))
        start = min(bisect.bisect_left(data["time"], since, hi=stop), stop - 1)
        return {name: data[name][start:stop] for name in (data if names is None else names)}

    def frame(self) -> pd.DataFrame:
        """Return the data."""
        return pd.DataFrame(self.columns())

    def change_table(self) -> pd.DataFrame:
        """Return a row for each change."""
        return pd.DataFrame(self.changes, columns=list(Change._fields), dtype=object).astype({"time": float})

    def extinctions(self, row: Mapping[str, float], can_return: CanReturn) -> dict[str, float]:
        """Return the populations that are gone for good in the present row, each with the time since which it is."""
        gone, can_return = {}, functools.cache(can_return)
        for name, columns in self.phases[-1].system.populations.items():
            if not any(row[column] for column in columns) and not can_return(name, present_in(row)):
                gone[name] = self._time_of_loss(name, row, can_return)
        return {name: time for name, time in gone.items() if time is not None}

    def _time_of_loss(self, name: str, row: Mapping[str, float], can_return: CanReturn) -> float | None:
        """Return the first row's time from which the rules cannot bring it back; None if the user's own code may."""
        phase, data = self.phases[-1], self.collector.model_vars
        own = self.columns(("time", *phase.system.populations[name]))
        times, alive = np.array(own.pop("time")), np.any(list(own.values()), axis=0)

        def is_lost(place: int) -> bool:
            return not can_return(name, present_in({column: data[column][place] for column in row}))

        before_returns = np.flatnonzero(~alive[:-1] & alive[1:] & (times[:-1] >= phase.time))
        absent_from = int(np.flatnonzero(alive)[-1]) + 1 if alive.any() else 0
        if any(map(is_lost, before_returns.tolist())):
            longest_absence = np.diff(np.flatnonzero(alive), prepend=-1).max()
            if len(times) - absent_from <= _PATIENCE * longest_absence:
                return None
        first = bisect.bisect_left(range(len(times)), True, absent_from, key=is_lost)
        return float(times[first]) if first < len(times) else row["time"]


def present_in(row: Mapping[str, float]) -> frozenset[str]:
    """Return the names of a row's columns that are above 0."""
    return frozenset(name for name, value in row.items() if value > 0)
