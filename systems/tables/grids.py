"""Maps from tables."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from .raw_grid import RawGrid

__all__ = ["TABLE_SUFFIXES", "RawGrid", "read_grid"]
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".xyz", ".xlsx")


def read_grid(
    source: Path | pd.DataFrame | pd.Series, known_words: Collection[str] = (), column: str | None = None
) -> RawGrid:
    """Return the cells of a map. `known_words` are the names AND the numbers (as text) that a cell may be, like
    ("empty", "prey", "-1", "0", "1"); they tell sites from labels. With no numbers among them, any number is a site.
    `RawGrid.place(row, column)` begins a message about a cell.
    """
    from ..reading import map_text as old

    if not isinstance(source, Path):
        values = pd.DataFrame(source).to_numpy(float)
        return RawGrid(values, (), np.isnan(values))
    legend = old.Legend({}) if any(old._number(w) is not None for w in known_words) else old._AnyNumber({})
    legend.names |= {old._folded(w): 0 for w in known_words if old._number(w) is None}
    legend.codes |= {int(n) for w in known_words if (n := old._number(w)) is not None}
    rows, no_data = old._rows(source, legend)
    names, places = np.unique([row.cells for row in rows], return_inverse=True)
    absent = np.array([old._folded(n) in old._NO_DATA or old._number(n) == (no_data or -9999) for n in names])
    numbers = np.array([0 if gone else old._number(n) for n, gone in zip(names, absent, strict=True)])
    lines = np.array([row.line for row in rows])
    if numbers.dtype == object:
        return RawGrid(places, tuple(names.tolist()), absent[places], None, str(source), lines)
    return RawGrid(numbers[places], (), absent[places], None, str(source), lines)
