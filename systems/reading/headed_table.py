"""The cells of a table of patches or of links, by heading and with the row of each for messages."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..parameters.packed_arrays import unpack_numbers
from ..tables.cells import NO_DATA_WORDS, folded, number_in, require_clear_commas
from ..tables.columns import INDEX_HEADINGS, table_of


class HeadedTable(NamedTuple):
    """Columns as they were given: text from a file, and anything from a frame.

    Attributes:
        index: The rows' labels, if they have any.
        lines: The number by which the user knows each row.
    """

    origin: str
    columns: Mapping[str, Sequence[Any]]
    index: Sequence[Any]
    lines: Sequence[int]

    @classmethod
    def of(cls, source: Any, origin: str = "the table") -> "HeadedTable":
        """Read a file, a frame, or columns by name."""
        if isinstance(source, Path):
            body, headings, index = table_of(source, headed=True)
            if not headings:
                raise InputError(f"{source}: every column needs a heading, in the row above its values.")
            origin, lines, cells = body.origin, list(body.lines), list(map(body.column, range(body.width)))
        else:
            frame = _as_frame(source, origin)
            headings, lines = list(map(str, frame.columns)), range(len(frame))
            cells: list[Any] = [column.to_numpy() for _, column in frame.items()]
            index = [] if frame.index.equals(pd.RangeIndex(len(frame))) else frame.index.tolist()
            if len(headings) > 1 and headings[0] in INDEX_HEADINGS:
                headings, (index, *cells) = headings[1:], cells
        if repeated := [name for name in headings if name and headings.count(name) > 1]:
            raise InputError(f"{origin} has {headings.count(repeated[0])} columns called {repeated[0]!r}. Rename one.")
        return cls(origin, {name: one for name, one in zip(headings, cells, strict=True) if name}, index, lines)

    def heading(self, *words: str) -> str | None:
        """Return the heading that is the first of some words to be one, in any case and perhaps with a unit."""
        for word in words:
            found = [name for name in self.columns if folded(name) == word]
            found = found or [name for name in self.columns if re.match(rf"{word}(\s*[(\[]|[\W_]+\w+$)", folded(name))]
            if len(found) > 1:
                raise InputError(f"{self.origin}: {' and '.join(found)} could each be its {word}. Call one {word}.")
            if found:
                return found[0]
        return None

    def row(self, place: int) -> str:
        """Return how a message names a row."""
        return f"{self.origin}, row {self.lines[place]}"

    def numbers(self, heading: str) -> np.ndarray:
        """Return a column's numbers, with NaN for a cell that is empty or is no number."""
        cells = self.columns[heading]
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf":
            return cells.astype(float)
        texts = list(map(text_of, cells))
        require_clear_commas(self.origin, texts)
        return np.array(list(map(_number, texts)), dtype=float)


def text_of(cell: object) -> str:
    """Return a cell as text. A whole number is the same name whether or not a frame has made a float of it."""
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    return "" if cell is None or cell is pd.NA else " ".join(str(cell).split())


def _number(text: str) -> float:
    if folded(text) in ("true", "false"):
        return float(folded(text) == "true")
    number = None if not text or folded(text) in NO_DATA_WORDS else number_in(text)
    return math.nan if number is None else number


def _as_frame(source: Any, origin: str) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    try:
        is_by_name = isinstance(source, Mapping)
        return pd.DataFrame({name: unpack_numbers(one) for name, one in source.items()} if is_by_name else source)
    except (ValueError, TypeError) as error:
        raise InputError(f"{origin} needs columns of one length, each under its name ({error}).") from None
