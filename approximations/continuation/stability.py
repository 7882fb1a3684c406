"""The equilibrium over a grid of two parameters."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...systems.base import System
from ...systems.errors import InputError
from ..results import SolverError
from .natural import next_equilibrium
from .variation import equations_at


def stability_map(
    system: System, grid: dict[str, ArrayLike], method: str | None = None, *, initial: Any = None, **options: Any
) -> pd.DataFrame:
    """Return the equilibrium at every combination of two parameters' values.

    Args:
        system: The other parameters.
        grid: Two parameters' names, each with its values.
        method: As for `approximate`, as are `options`.
        initial: Densities by name. Where the rules conserve a total, such as an epidemic's hosts, they fix it.

    Returns:
        A row per combination: both values, the densities, and `outcome`, which is "stable", "unstable", "extinction"
        (of at least one population) or "failed".
    """
    if len(grid) != 2:
        raise InputError(f"grid must name two parameters; got {list(grid)}.")
    (across, outer), (up, inner) = grid.items()
    rows, last = [], None
    for turn, first in enumerate(np.ravel(outer)):
        for second in np.ravel(inner)[:: -1 if turn % 2 else 1]:  # to and fro, so that the last point is always near
            values = {across: first, up: second}
            equations = equations_at(system, values, method, initial, options)
            try:
                last = next_equilibrium(equations, last)
            except SolverError:
                rows.append({**values, "outcome": "failed"})
                continue
            outcome = ("stable" if last.stable else "unstable") if equations.is_interior(last) else "extinction"
            rows.append({**values, **last.densities, "outcome": outcome})
    return pd.DataFrame(rows, columns=[across, up, *system.columns, "outcome"]).sort_values(
        [across, up], ignore_index=True
    )
