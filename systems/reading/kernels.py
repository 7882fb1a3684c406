"""What may be given as a dispersal kernel, and how it is stored."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from .text_files import read_text

_NAMES = ("laplace", "gaussian")
_NOT_A_HEADING = re.compile(r"^[-+.\d#]|^n/?a$|\d\.\d+$", re.IGNORECASE)


def read_kernel(value: Any) -> Any:
    """Return a kernel's name, a frozen distribution, or a tuple of measured distances."""
    if isinstance(value, str) and value in _NAMES:
        return value
    if isinstance(value, Path) or (isinstance(value, str) and Path(value).suffix):
        value = _read_distances(Path(value))
    if isinstance(value, str):
        raise InputError(unknown_name("kernel", value, _NAMES) + " A file of measured distances also works.")
    if isinstance(value, dict):
        value = _thaw(value)
    if hasattr(value, "dist") or hasattr(value, "rvs"):
        if not (hasattr(value, "dist") and hasattr(value, "pdf") and np.isfinite(value.median()).all()):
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


def _read_distances(path: Path) -> list[float]:
    """Read one number a line. Above them may stand a title and a blank line, and one line of heading."""
    distances: list[float] = []
    headed = False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        cell = line.strip().strip(",;\t").strip().strip('"').strip().replace("−", "-")
        if not cell or cell.startswith(("# ", "sep=")):
            headed = False
            continue
        try:
            distance = float(cell)
        except ValueError:
            if not (distances or headed or _NOT_A_HEADING.search(cell)):
                headed = True
                continue
            distance = math.nan
        if not math.isfinite(distance):
            raise InputError(f"{path}, row {number}: {cell!r} is not one distance. Write one a line, like 1.5.")
        distances.append(distance)
    return distances
