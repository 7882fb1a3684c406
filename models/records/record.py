"""What a run has been through: its data, and each change that was made to it."""

import bisect
import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...systems.base import System
from ...systems.places.places import PlaceState
from .collector import RowCollector

MOST_PHASES = 50  # equations are built for each, so only the last ones of a much-changed run are solved
_PATIENCE = 3  # what the user's code has brought back is extinct after this many of its longest absences
CanReturn = Callable[[str, frozenset[str]], bool]
"""Tells whether the rules can make a population from the columns that are present."""


class ChangeRow(NamedTuple):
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
        in_places: For a stated metapopulation, the counts and the ground at its start. Only recent phases keep them.
    """

    system: System
    row: Mapping[str, float]
    restarted: bool
    new_terrain: bool = False
    in_places: PlaceState | None = None

    @property
    def time(self) -> float:
        """When it starts."""
        return self.row["time"]


class Record:
    """A model's own data and changes. Users may put a collector of theirs in `model.datacollector`; this one stays.

    Attributes:
        first_system: The system that the model was built with.
    """

    def __init__(
        self, collector: RowCollector, system: System, row: Mapping[str, float], in_places: PlaceState | None
    ) -> None:
        self.collector, self.first_system = collector, system
        self.phases = [Phase(system, dict(row), restarted=True, in_places=in_places)]
        self.changes: list[ChangeRow] = []

    def begin_phase(
        self, system: System, row: Mapping[str, float], restarted: bool, new_terrain: bool, in_places: PlaceState | None
    ) -> None:
        """Note a change. Changes at one time make one phase."""
        if self.phases[-1].time == row["time"]:
            earlier = self.phases.pop()
            restarted, new_terrain = earlier.restarted or restarted, earlier.new_terrain or new_terrain
        self.phases.append(Phase(system, dict(row), restarted, new_terrain, in_places))
        if in_places and len(self.phases) > MOST_PHASES:
            self.phases[-MOST_PHASES - 1] = replace(self.phases[-MOST_PHASES - 1], in_places=None)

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
        return pd.DataFrame(self.changes, columns=list(ChangeRow._fields), dtype=object).astype({"time": float})

    def extinct(self, row: Mapping[str, float], can_return: CanReturn) -> list[str]:
        """Return the populations that are gone for good in the present row. It reads the last phase alone."""
        can_return = functools.cache(can_return)
        return [
            name
            for name, columns in self.phases[-1].system.populations.items()
            if not any(row[column] for column in columns)
            and not can_return(name, present_in(row))
            and not self._may_be_brought_back(name, row, can_return)
        ]

    def extinctions(self, row: Mapping[str, float], can_return: CanReturn) -> dict[str, float]:
        """Return those populations, each with the first row's time from which the rules cannot bring it back."""
        found, times = {}, self.collector.model_vars["time"]
        for name in self.extinct(row, can_return := functools.cache(can_return)):
            alive = self._alive(name)
            absent_from = int(np.flatnonzero(alive)[-1]) + 1 if alive.any() else 0
            is_lost = functools.partial(self._is_lost, name, row, can_return)
            first = bisect.bisect_left(range(len(alive)), True, absent_from, key=is_lost)
            found[name] = float(times[first]) if first < len(alive) else row["time"]
        return found

    def _may_be_brought_back(self, name: str, row: Mapping[str, float], can_return: CanReturn) -> bool:
        """Tell whether the user's own code has brought it back in this phase, and may do so again."""
        start = bisect.bisect_left(self.collector.model_vars["time"], self.phases[-1].time)
        alive = self._alive(name, self.phases[-1].time)
        before_returns = start + np.flatnonzero(~alive[:-1] & alive[1:])
        if not any(self._is_lost(name, row, can_return, place) for place in before_returns.tolist()):
            return False
        places = np.flatnonzero(alive := self._alive(name))
        return bool(len(alive) - places[-1] - 1 <= _PATIENCE * np.diff(places, prepend=-1).max())

    def _alive(self, name: str, since: float = 0) -> np.ndarray:
        return np.any(list(self.columns(self.phases[-1].system.populations[name], since).values()), axis=0)

    def _is_lost(self, name: str, columns: Iterable[str], can_return: CanReturn, place: int) -> bool:
        data = self.collector.model_vars
        return not can_return(name, present_in({column: data[column][place] for column in columns}))


def present_in(row: Mapping[str, float]) -> frozenset[str]:
    """Return the names of a row's columns that are above 0."""
    return frozenset(name for name, value in row.items() if value > 0)
