"""What a run has been through: its data, and each change that was made to it."""

import bisect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...systems.base import System
from .collector import RowCollector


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

    def extinctions(self, row: Mapping[str, float], can_return: Callable[[str], bool]) -> dict[str, float]:
        """Return the populations that are gone for good in the present row, each with the time since which it is."""
        gone = {}
        for name, columns in self.phases[-1].system.populations.items():
            if any(row[column] for column in columns) or can_return(name):
                continue
            data = self.columns(("time", *columns))
            times, alive = np.array(data["time"]), np.any([data[column] for column in columns], axis=0)
            if (np.diff(alive[times >= self.phases[-1].time].astype(int)) > 0).any():
                continue  # it has come back before, by the user's own code
            later = times[np.flatnonzero(alive)[-1] + 1 :] if alive.any() else times
            gone[name] = float(later[0]) if len(later) else row["time"]
        return gone
