"""What either kind of continuation finds."""

from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """An equilibrium on a branch."""

    value: float
    densities: np.ndarray
    stable: bool


class Bifurcation(NamedTuple):
    """A bifurcation."""

    value: float
    kind: str
    densities: np.ndarray
