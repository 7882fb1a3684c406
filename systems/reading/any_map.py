"""Any map's cells, whatever its source."""

import math
import os
import tokenize
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import TypeGuard

import numpy as np
import pandas as pd

from ..errors import InputError
from ..lattice.setup import Frame
from ..memory import require_memory
from ..tables.grids import TABLE_SUFFIXES, read_grid
from ..tables.raw_grid import RawGrid
from .bands import SMALLER_MAP
from .pictures import read_picture
from .rasters import read_raster

MapSource = np.ndarray | Path | Frame
NO_DATA_WORDS = frozenset({"na", "nan", "n/a", "#n/a", "null"})
_MEMORY_PER_BYTE_OF_TEXT = 4


def read_map(
    source: MapSource | str | pd.DataFrame, known_words: Collection[str] = (), column: str | None = None
) -> RawGrid:
    """Return the values of a map as it has them, north first, with its no-data mask and its place on the ground.

    Args:
        source: An array, a frame or a file. A picture in colour gives names such as "#56B4E9".
        known_words: What a cell of a table may say, which tells sites from labels.
        column: Which column or band to use, where there are several.
    """
    if isinstance(source, np.ndarray):
        return _from_array(source, "the map")
    if isinstance(source, Frame | pd.DataFrame):
        return read_grid(source.table if isinstance(source, Frame) else source, known_words, column)
    path = Path(source)
    try:
        size, suffix = path.stat().st_size, path.suffix.lower()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if suffix == ".npy":
        require_memory(1.5 * size, str(path), SMALLER_MAP)
        return _from_array(_load_npy(path), str(path))
    if suffix in TABLE_SUFFIXES:
        require_memory(_MEMORY_PER_BYTE_OF_TEXT * size, str(path), SMALLER_MAP)
        return read_grid(path, known_words, column)
    return read_picture(path) if is_picture(path) else read_raster(path, column)


def is_picture(source: object) -> bool:
    """Tell whether a source is a PNG file."""
    return isinstance(source, Path) and source.suffix.lower() == ".png"


def is_raster(source: object) -> TypeGuard[Path]:
    """Tell whether a source is a file that only rasterio reads."""
    if not isinstance(source, Path) or source.suffix.lower() in (".npy", ".png", *TABLE_SUFFIXES):
        return False
    return os.path.exists(source)  # noqa: PTH110  # Path.exists raises for a name that is too long


def folded(cell: str) -> str:
    """Return a word without what does not tell words apart."""
    return unicodedata.normalize("NFKC", cell).strip().casefold()


def number_in(cell: str) -> float:
    """Return the number that a cell holds, or NaN."""
    try:
        return float(folded(cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def has_data(grid: RawGrid, rows: slice = slice(None)) -> np.ndarray:
    """Return True for each site of some rows that has data."""
    return np.ones(grid.values[rows].shape, bool) if grid.missing is None else ~grid.missing[rows]


def first_cell(grid: RawGrid, marked: np.ndarray, first_row: int = 0) -> tuple[str, str]:
    """Return where the first marked site of a band of rows is, and what it says."""
    row, *rest = map(int, np.unravel_index(marked.argmax(), marked.shape))
    site = (first_row + row, *rest)
    cell = grid.names[grid.values[site]] if grid.names else str(grid.values[site]).removesuffix(".0")
    if len(site) == 2:
        return grid.place(*site), cell
    axes = zip(("layer", "row", "site")[-len(site) :], site, strict=False)
    return ", ".join([grid.origin, *(f"{axis} {at + 1}" for axis, at in axes)]), cell


def _load_npy(path: Path) -> np.ndarray:
    try:
        with path.open("rb") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
    except (OSError, ValueError, TypeError, EOFError, MemoryError, SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"{path} is not a .npy array of numbers or names ({error}).") from None


def _from_array(array: np.ndarray, origin: str) -> RawGrid:
    values, names = np.asarray(array), ()
    missing = np.ma.getmaskarray(array) if np.ma.isMaskedArray(array) else None
    if values.dtype.kind in "biu":
        return RawGrid(values.view(np.uint8) if values.dtype == bool else values, (), missing, None, origin)
    if values.dtype.kind == "f":
        absent = np.isnan(values)
    else:
        try:
            words, places = np.unique(values.astype(str), return_inverse=True)
            values, names = places.reshape(values.shape), tuple(words.tolist())
        except (TypeError, ValueError, SystemError):
            raise InputError(f"{origin} must hold numbers or names.") from None
        absent = np.array([folded(name) in NO_DATA_WORDS for name in names], bool)[values]
    return RawGrid(values, names, absent if missing is None else absent | missing, None, origin)
