"""Correlation against distance on a lattice, to set beside that of the closure."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...models.lattice import OnLattice
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.system import LatticeSystem


def measured_correlations(model: OnLattice, distances: int = 15) -> pd.DataFrame:
    """Return each column's present correlation between two habitable sites of a row, from 0 to `distances` apart."""
    return correlations_in(model.states, model.system, distances)


def correlations_in(states: np.ndarray, system: LatticeSystem, distances: int) -> pd.DataFrame:
    """Do what `measured_correlations` does, for an array of states."""
    habitable, width = states != DESTROYED, states.shape[-1]
    table: dict[str, Any] = {"distance": range(min(distances, width - 1) + 1)}
    for column in system.columns:
        here = states == system.states.index(column)
        density = here.sum() / max(habitable.sum(), 1)
        excess = (here - np.float32(density)) * habitable
        table[column] = [
            float((excess[..., apart:] * excess[..., : width - apart]).sum(dtype=float))
            / (
                np.count_nonzero(habitable[..., apart:] & habitable[..., : width - apart]) * density * (1 - density)
                or math.nan
            )
            for apart in table["distance"]
        ]
    return pd.DataFrame(table)
