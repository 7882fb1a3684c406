"""Maps in text files: CSV as spreadsheets save it, and ESRI ASCII grids."""

import csv
import difflib
import math
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown_name
from ..lattice.geometry import DESTROYED
from .text_files import read_text

_ESRI_KEYS = {
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
}
_NO_DATA = {"na", "nan", "n/a", "#n/a", "null"}


class _Row(NamedTuple):
    line: int
    cells: list[str]


class Legend:
    """What the cells of a map may say: a name in any letter case, or a number."""

    def __init__(self, names: Mapping[str, int]) -> None:
        self.names = {_folded(name): code for name, code in names.items()} | dict.fromkeys(
            _NO_DATA - set(names), DESTROYED
        )
        self.codes = {*names.values(), DESTROYED}
        self.allowed = [*names, *map(str, sorted(self.codes))]

    def code(self, cell: str) -> int | None:
        """Return the code of a cell, or None if it has none."""
        if (name := _folded(cell)) in self.names:
            return self.names[name]
        number = _number(cell)
        return int(number) if number in self.codes else None


class _AnyNumber(Legend):
    """Tells the cells of a layer from its labels."""

    def code(self, cell: str) -> int | None:
        return 0 if _number(cell) is not None or _folded(cell) in _NO_DATA else None


def read_text_map(path: Path, legend: Legend) -> np.ndarray:
    """Return the codes of a text map, by row and column."""
    rows, no_data = _rows(path, legend)
    return _decode(path, rows, legend, no_data)


def read_text_numbers(path: Path) -> np.ndarray:
    """Return the numbers of a text map, with NaN where it has no data."""
    rows, no_data = _rows(path, _AnyNumber({}))
    numbers = {cell: math.nan if _folded(cell) in _NO_DATA else _number(cell) for row in rows for cell in row.cells}
    for row in rows if None in numbers.values() else ():
        for column, cell in enumerate(row.cells, 1):
            if numbers[cell] is None:
                raise InputError(
                    f"{path}, row {row.line}, site {column}: {cell!r} is not a number. Write NA for no data."
                )
    with_commas = [cell for cell in numbers if "," in cell]
    if with_commas and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in with_commas):
        raise InputError(
            f"{path}: the comma in {with_commas[0]} could mark thousands or decimals. Use a point, or none."
        )
    array = np.array([[numbers[cell] for cell in row.cells] for row in rows], dtype=float)
    return array if no_data is None else np.where(array == no_data, np.nan, array)


def _rows(path: Path, legend: Legend) -> tuple[list[_Row], float | None]:
    """Return the cells of the map, and the number that stands for no data."""
    lines = [(number, line) for number, line in enumerate(read_text(path).split("\n"), 1) if not line.startswith("# ")]
    lines = [(number, line) for number, line in lines if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty.")
    is_esri = lines[0][1].split()[0].lower() in _ESRI_KEYS
    return _esri_rows(path, lines) if is_esri else (_csv_rows(path, lines, legend), None)


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().casefold()


def _number(cell: str) -> float | None:
    try:
        return float(_folded(cell).replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def _decode(path: Path, rows: list[_Row], legend: Legend, no_data: float | None = None) -> np.ndarray:
    distinct = {cell for row in rows for cell in row.cells}
    codes = {
        cell: DESTROYED if no_data is not None and _number(cell) == no_data else legend.code(cell) for cell in distinct
    }
    if None in codes.values():
        line, column, cell = next(
            (row.line, column, cell) for row in rows for column, cell in enumerate(row.cells, 1) if codes[cell] is None
        )
        cause = unknown_name("value", cell, legend.allowed) if cell else "The cell is empty; write NA for no data."
        raise InputError(f"{path}, row {line}, site {column}: {cause}")
    return np.array([[codes[cell] for cell in row.cells] for row in rows], dtype=np.int8)


def _esri_rows(path: Path, lines: list[tuple[int, str]]) -> tuple[list[_Row], float]:
    rows = [_Row(number, line.split()) for number, line in lines]
    header: dict[str, float] = {}
    while rows and (key := rows[0].cells[0].lower()) in _ESRI_KEYS:
        line, cells = rows.pop(0)
        if len(cells) != 2 or (value := _number(cells[1])) is None:
            raise InputError(f"{path}, row {line}: {cells[0]} must be followed by one number.")
        header[key] = value
    height, width = header.get("nrows", 0.0), header.get("ncols", 0.0)
    if not all(side >= 1 and side.is_integer() for side in (height, width)):
        raise InputError(f"{path}: an ESRI ASCII grid needs ncols and nrows, as whole numbers, in its header.")
    # The format lets a row of the map run over several lines, so only the total has to fit.
    if (found := sum(len(row.cells) for row in rows)) != height * width:
        where = next((f", row {row.line}" for row in rows if len(row.cells) != width), "")
        raise InputError(f"{path}{where}: the header promises {height:g} rows of {width:g} values, and {found} follow.")
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    rows = [
        _Row(cells[start][0], [cell for _, cell in cells[start : start + int(width)]])
        for start in range(0, found, int(width))
    ]
    return rows, header.get("nodata_value", -9999)


def _csv_rows(path: Path, lines: list[tuple[int, str]], legend: Legend) -> list[_Row]:
    """Split the lines into cells, and drop what is not map: empty margins, a title, a header row, an index column."""
    if hint := re.fullmatch(r"sep=(.)", lines[0][1], re.IGNORECASE):
        delimiter, lines = hint[1], lines[1:]
    else:
        delimiter = next((mark for mark in "\t;,|" if mark in lines[-1][1].strip()), " ")
    try:
        rows = [_Row(number, _split(line, delimiter)) for number, line in lines]
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV map: {error}.") from None
    rows = _without_margins(rows)
    if not rows:
        raise InputError(f"{path} is empty.")
    labelled, corner, last_heading = False, 0, []
    while len(rows) > 1 and _is_header(heading := _filled(rows[0].cells), rows[-1].cells, legend):
        # A header of numbers, or one that is a cell short, leaves a corner above an index column.
        numbered = len(heading) > 1 and _number(heading[0]) is None and _counts_up(heading[1:])
        short = len(heading) == len(_filled(rows[1].cells)) - 1 > 1
        labelled, corner = True, rows[0].line if numbered or short or (heading and not heading[0]) else 0
        last_heading, rows = heading, rows[1:]
    rows = _without_margins(rows)
    for row in rows:
        if (length := len(row.cells)) != (expected := len(rows[0].cells)):
            raise InputError(f"{path}, row {row.line}: it has {length} cells, but row {rows[0].line} has {expected}.")
    numeric = [all(_number(cell) is not None for cell in row.cells) for row in rows]
    if (
        len(rows) > 2
        and all(numeric[1:])
        and all(_folded(cell) in legend.names.keys() - _NO_DATA for cell in rows[0].cells)
    ):
        raise InputError(
            f"{path}, row {rows[0].line}: names above numbers could be a header or sites. Use one or the other."
        )
    first_column = [row.cells[0] for row in rows]
    if len(rows[0].cells) > 1 and (_is_labels(first_column, legend) or (corner and _counts_up(first_column))):
        return [_Row(row.line, row.cells[1:]) for row in rows]
    if corner and not any(legend.code(cell) is None for cell in last_heading[1:]):
        raise InputError(f"{path}, row {corner}: its first cell is not a state, and there is no index column below it.")
    if min(len(rows), len(rows[0].cells)) > 1:
        for edge in [first_column] if labelled else [first_column, rows[0].cells]:
            if len(edge) > 2 and _counts_up(edge):
                other_way = "Use an .asc or .npy file" if isinstance(legend, _AnyNumber) else "Write the states by name"
                raise InputError(
                    f"{path}, row {rows[0].line}: {', '.join(edge)} could be labels or sites. {other_way}, "
                    "or give the map both a header row and an index column, with the corner empty."
                )
    return rows


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.strip() if delimiter == " " else line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _counts_up(cells: list[str]) -> bool:
    numbers = [_number(cell) for cell in cells]
    return numbers[0] in (0, 1) and numbers == [(numbers[0] or 0) + i for i in range(len(cells))]


def _is_labels(cells: list[str], legend: Legend) -> bool:
    """Labels all differ, and are words that are no states, or numbers in even steps that go beyond the states."""
    if len(set(cells)) < len(cells) or all(legend.code(cell) is not None for cell in cells):
        return False
    numbers = [number for cell in cells if (number := _number(cell)) is not None and math.isfinite(number)]
    if len(numbers) == len(cells) > 1:
        beyond = not any(legend.code(cell) is not None for cell in cells)
        return _counts_up(cells) or (beyond and np.allclose(np.diff(numbers), numbers[1] - numbers[0]))
    return not numbers and all(legend.code(cell) is None for cell in cells)


def _is_header(cells: list[str], sites: list[str], legend: Legend) -> bool:
    """Tell whether a row is a title, a header or a gap below one. `sites` is a row that is none of those."""
    if not cells or (not cells[0] and _counts_up(cells[1:])):
        return True
    if len(cells) == len(_filled(sites)) == 1 and _number(sites[0]) is None:
        # In one column of names, a misspelt first site must not pass for a heading.
        return legend.code(cells[0]) is None and not difflib.get_close_matches(_folded(cells[0]), legend.names)
    corner_is_label = legend.code(cells[0]) is None and _number(cells[0]) is None
    return _is_labels(cells, legend) or (corner_is_label and len(cells) > 2 and _is_labels(cells[1:], legend))


def _filled(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _without_margins(rows: list[_Row]) -> list[_Row]:
    used = [place for place, row in enumerate(rows) if any(row.cells)]
    if not used:
        return []
    left = min(next(place for place, cell in enumerate(rows[row].cells) if cell) for row in used)
    right = max(len(_filled(row.cells)) for row in rows)
    return [_Row(row.line, row.cells[left:right]) for row in rows[used[0] : used[-1] + 1]]
