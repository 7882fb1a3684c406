"""What may be given as a dispersal kernel, and how it is stored."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, unknown_name
from ..tables.columns import TableSource
from ..tables.distances import read_distances

_NAMES = ("laplace", "gaussian")


def read_kernel(value: Any) -> Any:
    """Return a kernel's name, a frozen distribution, or a tuple of measured distances."""
    if isinstance(value, str) and value in _NAMES:
        return value
    if is_table(value):
        value = distances_in(value)
    if isinstance(value, str):
        raise InputError(unknown_name("kernel", value, _NAMES) + " A file of measured distances also works.")
    if isinstance(value, dict):
        value = _thaw(value)
    if hasattr(value, "dist") or hasattr(value, "rvs"):
        if not (is_distribution(value) and np.isfinite(value.median()).all()):
            raise InputError("kernel must be continuous and frozen with valid parameters, like stats.norm(scale=2).")
        return value
    try:
        distances = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        distances = np.array([])
    if distances.ndim != 1 or not np.isfinite(distances).all() or not distances.any():
        raise InputError(
            "kernel must be laplace, gaussian, a frozen scipy.stats distribution, or a list of finite measured "
            "distances that are not all 0."
        )
    return tuple(distances.tolist())


def write_kernel(value: Any) -> Any:
    """Return a kernel as JSON holds it."""
    if isinstance(value, str | tuple):
        return value
    from scipy import stats

    if type(getattr(stats, str(value.dist.name), None)) is not type(value.dist):
        raise InputError("kernel: only scipy's own distributions can be stored. Give a sample of distances instead.")
    keywords = {name: float(number) for name, number in value.kwds.items()}
    return {"scipy": value.dist.name, "args": [float(number) for number in value.args], "keywords": keywords}


def _thaw(stored: dict[str, Any]) -> Any:
    from scipy import stats

    family = vars(stats).get(str(stored.get("scipy")))
    if not isinstance(family, stats.rv_continuous) or stored.keys() - {"scipy", "args", "keywords"}:
        raise InputError('kernel: write a distribution of scipy.stats like {"scipy": "gamma", "args": [2]}.')
    try:
        return family(*stored.get("args", ()), **stored.get("keywords", {}))
    except TypeError as error:
        raise InputError(f"kernel: those are not the parameters of scipy.stats.{stored['scipy']} ({error}).") from None


def is_distribution(value: object) -> bool:
    """Tell whether a value is a frozen distribution of `scipy.stats`."""
    return hasattr(value, "dist") and hasattr(value, "pdf")


def is_table(value: object) -> bool:
    """Tell whether a kernel is given as a file, a frame or a series."""
    return isinstance(value, Path | pd.DataFrame | pd.Series) or (isinstance(value, str) and bool(Path(value).suffix))


def distances_in(table: str | TableSource, column: str | None = None) -> list[float]:
    """Return the distances in a file, a frame or a series."""
    if isinstance(table, pd.DataFrame) and len(table) == 1 and column is None:
        table = table.T
    return read_distances(Path(table) if isinstance(table, str) else table, column)


def describe_distances(distances: tuple[float, ...]) -> str:
    """Say how many measurements there are, their range, and what they are taken for."""
    meaning = "signed jumps, since some are negative" if min(distances) < 0 else "distances, each way equally often"
    return f"kernel: {len(distances):,} values from {min(distances):g} to {max(distances):g}, read as {meaning}."
