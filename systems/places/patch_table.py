"""A table with a row for each patch."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from ..parameters.packed_arrays import pack_numbers
from ..reading.headed_table import HeadedTable, text_of
from ..tables.cells import NO_DATA_WORDS, folded, is_summary, number_in
from ..tables.coordinates import coordinate_columns

OWN_COLUMNS = ("area", "x", "y")


@dataclass(frozen=True, eq=False)
class PatchTable:
    """Patches as they were read, before any system has said which columns it needs.

    Attributes:
        columns: Each column of numbers, with NaN where a cell has none. `area`, `x` and `y` are under those names.
    """

    count: int
    names: tuple[str, ...] | None
    columns: Mapping[str, np.ndarray]

    def __deepcopy__(self, memo: object) -> "PatchTable":
        return self  # it never changes, so the copies of a model share it

    def __repr__(self) -> str:
        return f"a table of {self.count:,} patches"

    def heading_of(self, name: str) -> str | None:
        """Return the column of a layer or a state, whose heading may be in another case."""
        return (
            name if name in self.columns else next((one for one in self.columns if folded(one) == folded(name)), None)
        )

    def row(self, place: int) -> str:
        """Return how a message names a patch."""
        return f"patch {self.names[place]!r}" if self.names else f"patch {place} (counted from 0)"

    def packed(self) -> dict[str, object]:
        """Return it as JSON holds it, and as `read_patches` takes it."""
        names = {"name": list(self.names or map(str, range(self.count)))} if self.names or not self.columns else {}
        return names | {name: pack_numbers(values) for name, values in self.columns.items()}


def read_patches(source: object, origin: str = "the table") -> PatchTable:
    """Return the patches in a file, a frame, or columns by name."""
    table = HeadedTable.of(source, origin)
    if not len(table.lines):
        raise InputError(f"{table.origin} has no patches.")
    naming, area = _name_heading(table), table.heading("area")
    names = _names(table, table.index if naming is None else table.columns[naming])
    ours = dict(zip(_coordinates(table), "xy", strict=False)) | ({} if area is None else {area: "area"})
    columns = {own: table.numbers(heading) for heading, own in ours.items()}
    for heading, own in ours.items():
        for place in np.flatnonzero(~np.isfinite(columns[own]) | ((own == "area") & (columns[own] <= 0)))[:1].tolist():
            patch, cell = f" ({names[place]})" if names else "", text_of(table.columns[heading][place])
            needed = "an area above 0" if own == "area" else f"a number for {heading}"
            raise InputError(f"{table.row(place)}{patch}: a patch needs {needed}; got {cell or 'nothing'}.")
    for heading in table.columns:
        if heading not in (*ours, naming, *OWN_COLUMNS, "name"):
            columns[heading] = _numbers_unless_words(table, heading)
    return PatchTable(len(table.lines), names, columns)


def _name_heading(table: HeadedTable) -> str | None:
    known = {folded(heading).replace("_", " "): heading for heading in table.columns}
    usual = ("name", "patch name", "site name", "patch", "patch id", "id", "site", "site id")
    if found := next((known[word] for word in usual if word in known), None):
        return found
    first, cells = next(iter(table.columns.items()), ("", []))
    texts = [folded(text_of(cell)) for cell in cells] if not len(table.index) else []
    is_words = any(text and text not in NO_DATA_WORDS and number_in(text) is None for text in texts)
    return first if is_words and len(set(texts)) == len(texts) and "true" not in texts else None


def _names(table: HeadedTable, cells: Iterable[object]) -> tuple[str, ...] | None:
    names = tuple(map(text_of, cells))
    for place in np.flatnonzero(pd.Index(names).duplicated() | (pd.Index(names) == ""))[:1].tolist():
        problem = f"another patch is called {names[place]!r} too" if names[place] else "this patch has no name"
        raise InputError(f"{table.row(place)}: {problem}. Give each patch a name of its own.")
    if len(names) > 1 and is_summary(names[-1]):
        raise InputError(
            f"{table.row(len(names) - 1)}: {names[-1]!r} seems to sum up the patches. Remove or rename it."
        )
    return None if not names or names == tuple(map(str, range(len(names)))) else names


def _coordinates(table: HeadedTable) -> list[str]:
    """Degrees are no distances, so longitude and latitude stay columns like any other."""
    headings = list(table.columns)
    pairs = [[headings[x], headings[y]] for x, y in coordinate_columns(headings)]
    along_a_line = [heading for heading in headings if heading == "x"]  # R calls a column of row numbers X
    return next((pair for pair in pairs if "lat" not in folded(pair[1])), along_a_line)


def _numbers_unless_words(table: HeadedTable, heading: str) -> np.ndarray:
    try:
        return table.numbers(heading)
    except InputError:  # a column of notes need not be clear; if a system needs it, it is found to have no numbers
        return np.full(len(table.lines), np.nan)
