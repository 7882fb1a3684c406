"""What the replicates of one point tell its equations. They are read one at a time, as there may be millions."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .provenance import release_of
from .tables import Piece


class Pooled(NamedTuple):
    """What the runs of one point tell its equations.

    Attributes:
        means: The averages of the runs that lost no population, or zeros if all did. Only fitted methods read them.
        at_last_change: The runs' mean row at their last change; empty if there was none.
        windows: Each run's first and last averaged time and whether it drifted; None if it was stored without.
        short: Whether most runs were too short or had not settled.
    """

    means: dict[str, float]
    at_last_change: dict[str, float]
    windows: list[list[float] | None]
    short: bool


class Pool:
    """The finished runs of a point.

    Attributes:
        first: The first of them, if there is one.
        are_unlike: Whether they ended with different parameters, or were last changed at different times.
    """

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.first: Piece | None = None
        self.releases: set[str] = set()
        self.warnings: dict[str | None, None] = {}
        self._windows: list[list[float] | None] = []
        self._lasting: dict[str, list[float]] = defaultdict(list)
        self._at_last_change: dict[str, list[float]] = defaultdict(list)
        self._settled, endings = 0, set()
        for piece in pieces:
            self.first = self.first or piece
            self.releases.add(release_of(piece["versions"]))
            self.warnings |= dict.fromkeys(piece.get("warnings", ()))
            self._windows.append(piece.get("window"))
            self._settled += piece["outcome"]["settled"]
            endings.add(piece.get("last_rules"))
            if not piece["outcome"]["extinct"]:
                _add(self._lasting, _averages(piece))
            if piece.get("last_rules") == self.first.get("last_rules"):
                _add(self._at_last_change, piece.get("at_last_change", {}))
        self.are_unlike = len(endings - {None}) > 1

    def summary(self) -> Pooled:
        """Return them as one."""
        means = _means(self._lasting) or dict.fromkeys(_averages(self.first) if self.first else (), 0.0)
        return Pooled(means, _means(self._at_last_change), self._windows, 2 * self._settled < len(self._windows))


def _averages(piece: Piece) -> dict[str, Any]:
    return {name: mean for name, (mean, _) in piece["averages"].items()} | piece["results"]


def _add(columns: dict[str, list[float]], row: Mapping[str, Any]) -> None:
    for name, value in row.items():
        if isinstance(value, int | float):
            columns[name].append(value)


def _means(columns: Mapping[str, list[float]]) -> dict[str, float]:
    return {name: statistics.fmean(values) for name, values in columns.items()}
