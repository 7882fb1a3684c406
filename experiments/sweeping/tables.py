"""The tables of a finished sweep, in which users' names and ours are kept apart."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...systems.errors import free_name
from .plan import SweepPoint
from .provenance import release_of


@dataclass(frozen=True, eq=False)
class SweepTables:
    """The results of a sweep. docs/sweeps.md lists the columns.

    Attributes:
        runs: A row per finished replicate.
        summary: A row per point: means, 95% intervals, the share of runs with an extinction, and each approximation.
        failures: A row per run that failed, with its parameters and its error.
        seed: The sweep's seed.
        warnings: What to beware of, in plain words.
        varied: The names of the varied parameters.
        quantities: The names of the compared quantities.
        methods: Whether each approximation is fitted, by name.
        names: The users' names among the columns.
        is_grid: Whether it has every combination of the varied values.
    """

    runs: pd.DataFrame
    summary: pd.DataFrame
    failures: pd.DataFrame
    seed: int
    warnings: tuple[str, ...]
    varied: tuple[str, ...] = field(repr=False)
    quantities: tuple[str, ...] = field(repr=False)
    methods: dict[str, bool] = field(repr=False)
    names: frozenset[str] = field(repr=False)
    is_grid: bool = field(default=True, repr=False)

    def column(self, ours: str) -> str:
        """Return the column of something of ours, such as "extinct". It gains an underscore if a user has the name."""
        return free_name(ours, self.names)


Piece = Mapping[str, Any]


class TableMaker:
    """Turns stored runs into rows, a point at a time."""

    def __init__(self, varied: Iterable[str], first_runs: Iterable[Piece], with_release: bool) -> None:
        self._varied, self._with_release = tuple(varied), with_release
        self.quantities: dict[str, None] = {}
        names = set(self._varied)
        for piece in first_runs:
            numbers = [name for name in piece.get("reported", ()) if not isinstance(piece["results"][name], str)]
            self.quantities |= dict.fromkeys(map(self._simulated, [*piece["averages"], *numbers]))
            names.update(map(self._simulated, [*piece["averages"], *piece["results"]]))
        self.names = frozenset(names)

    def ours(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return cells of ours under names that no user has taken."""
        return {free_name(name, self.names): value for name, value in values.items()}

    def runs(self, point: SweepPoint, pieces: Iterable[Piece]) -> pd.DataFrame:
        """Return a row for each run of a point."""
        columns: dict[str, list[Any]] = {}
        for piece in pieces:
            outcome = dict(piece["outcome"])
            row = point.cells | self.ours(
                {key: piece[key] for key in ("replicate", "seed")} | {"engine": outcome.pop("engine")}
            )
            for name, (mean, error) in piece["averages"].items():
                row |= {self._simulated(name): mean} | self.ours({f"{self._simulated(name)}_se": error})
            row |= self.ours(outcome) | {self._simulated(name): value for name, value in piece["results"].items()}
            if self._with_release:
                row |= self.ours({"release": release_of(piece["versions"])})
            for name, value in row.items():
                columns.setdefault(name, []).append(np.nan if value is None and name not in self._varied else value)
        return pd.DataFrame(columns)

    def summary(self, point: SweepPoint, runs: pd.DataFrame, equations: Piece | None) -> dict[str, Any]:
        """Return a point's row of the summary."""
        row = point.cells | self.ours({"runs": len(runs)})
        for name in [name for name in self.quantities if name in runs]:
            values = runs[name].dropna().to_numpy(dtype=float)
            mean = values.mean() if len(values) else np.nan
            error = values.std(ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
            reach = stdtrit(len(values) - 1, 0.975) * error
            row[name] = mean
            row |= self.ours({f"{name}_se": error, f"{name}_ci_low": mean - reach, f"{name}_ci_high": mean + reach})
        for share in self.ours(dict.fromkeys(("extinct", "settled"))):
            row[share] = runs[share].to_numpy().mean() if len(runs) else np.nan
        return row | self.ours(equations["results"] if equations else {})

    def _simulated(self, name: str) -> str:
        return f"{name}_simulated" if name in self._varied else name
