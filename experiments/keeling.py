"""Keeling's test of whether a lattice is large enough."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..models.kinds.lattice import on_lattice
from ..systems.errors import InputError, unknown_name
from .recipes.source import Source
from .simulation.loop import advance
from .simulation.summary import summarise


def keeling_statistic(
    model: Any,
    sizes: Sequence[int],
    *,
    until: int = 4000,
    seed: int | None = None,
    column: str | None = None,
    **parameters: Any,
) -> pd.DataFrame:
    """Return X_L for each lattice size. It levels off once the lattice is large enough.

    X_L is the square root of the number of sites (L, on a square) times the standard deviation of a density over time.

    Args:
        model: A lattice model's class or name, or a `LatticeSystem`.
        sizes: The sides to try.
        until: The length of each run, whose first quarter is dropped.
        seed: Makes the result repeatable.
        column: The density to watch; by default the first.
        **parameters: The model's other keywords.

    Returns:
        The columns `size`, `mean`, `keeling` and `extinct`. `keeling` is NaN where a population died out.
    """
    rows, source = [], Source.of(model)
    for size, rng in zip(sizes, np.random.SeedSequence(seed).spawn(len(sizes)), strict=True):
        run = on_lattice(source.build({"engine": "fast", **parameters, "size": size}, rng=rng), "keeling_statistic")
        watched = column or run.system.columns[0]
        if watched not in run.system.columns:
            raise InputError(unknown_name("column", watched, run.system.columns))
        advance(run, until)
        found = summarise(run)
        series, extinct = found.series[watched], bool(found.extinctions)
        rows.append(
            (size, series.mean(), math.nan if extinct else math.sqrt(run.habitable_sites) * series.std(), extinct)
        )
    return pd.DataFrame(rows, columns=["size", "mean", "keeling", "extinct"])
