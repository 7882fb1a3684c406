"""The contents of a finished sweep."""

from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True, eq=False)
class SweepTables:
    """The results of a sweep. docs/sweeps.md lists the columns.

    Attributes:
        runs: A row per finished replicate.
        summary: A row per point: means, 95% intervals, the share of runs with an extinction, and each approximation.
        failures: A row per run that failed, with its parameters and its error.
        seed: The sweep's seed.
        varied: The names of the varied parameters.
        quantities: The names of the compared quantities.
        methods: Whether each approximation is fitted, by name.
    """

    runs: pd.DataFrame
    summary: pd.DataFrame
    failures: pd.DataFrame
    seed: int
    varied: tuple[str, ...] = field(repr=False)
    quantities: tuple[str, ...] = field(repr=False)
    methods: dict[str, bool] = field(repr=False)
