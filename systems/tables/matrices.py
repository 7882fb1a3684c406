"""Matrices of rates, from files and frames."""

import re
from pathlib import Path
from typing import Annotated, NamedTuple, get_args, get_origin

import pandas as pd

from ..errors import InputError, warn
from ..parameters.fields import plain_numbers
from ..parameters.labels import column_order, same_labels
from .cells import counts_up, finite_number_in, folded, is_heading, is_summary, require_clear_commas
from .columns import INDEX_HEADINGS, TableSource, table_of
from .files.formats import names_a_file


class MatrixTable(NamedTuple):
    """A matrix's rows, with what stands in its corner, before its rows and above its columns. Each may be empty."""

    values: list[list[float]]
    origin: str
    corner: str
    index: list[str]
    headings: list[str]


def is_matrix(annotation: object, depth: int = 0) -> bool:
    """Tell whether a field may hold rows of numbers."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is dict or origin is None:
        return depth == 2 and annotation in (float, int)
    inner = arguments[:1] if origin is Annotated else arguments
    return any(is_matrix(argument, depth + (origin in (tuple, list))) for argument in inner)


def needs_reading(value: object) -> bool:
    """Tell whether a value is a table's file, or a frame that has its labels among its columns."""
    if isinstance(value, pd.DataFrame):
        return value.size > 0 and (value.columns[0] in INDEX_HEADINGS or isinstance(value.iloc[0, 0], str))
    return isinstance(value, Path) or (isinstance(value, str) and names_a_file(value))


def read_matrix(source: TableSource) -> list[list[float]]:
    """Return a matrix's rows. Where rows and columns have the same labels, the columns are put in the rows' order."""
    return labelled_matrix(source)[0]


def labelled_matrix(source: TableSource) -> tuple[list[list[float]], list[str]]:
    """Return those rows, and their labels: their own, or else the columns', or none."""
    table = matrix_table(source)
    _warn_if_transposed(table.origin, table.corner, table.index)
    return table.values, table.index or table.headings


def matrix_table(source: TableSource, percentages: bool = False) -> MatrixTable:
    """Return a matrix with all its labels, whichever way it runs. With `percentages`, a cell like 40% is 0.4."""
    body, headings, index = table_of(source)
    first, corner = body.column(0), ""
    if body.width > 1 and (all(map(is_heading, first)) or (not index and same_labels(first, headings[1:]))):
        corner = headings[0] if headings else ""
        body, headings, index = body.columns(1), headings[1:], first
    if not headings and len(body) == body.width + 1 > 2 and counts_up(body.row(0)):
        raise InputError(
            f"{body.origin}, row {body.lines[0]}: {', '.join(body.row(0))} could be headings or values. "
            "Remove the row, or head the columns with names."
        )
    if len(index) > 1 and is_summary(index[-1]):
        warn(f"{body.origin}: its last row, {index[-1]!r}, holds no rates, and is left out.")
        body, index = body.rows(slice(-1)), index[:-1]
    if len(headings) > 1 and is_summary(headings[-1]):
        warn(f"{body.origin}: its last column, {headings[-1]!r}, holds no rates, and is left out.")
        body, headings = body.columns(0, body.width - 1), headings[:-1]
    order = column_order(body.origin, index, headings) if headings else range(body.width)
    rows = [body.row(row) for row in range(len(body))]
    require_clear_commas(body.origin, (cell for row in rows for cell in row))
    values = [
        [_entry(row[place], f"{body.origin}, row {line}, column {place + 1}", percentages) for place in order]
        for line, row in zip(body.lines, rows, strict=True)
    ]
    return MatrixTable(values, body.origin, corner, index, headings)


def _warn_if_transposed(origin: str, corner: str, rows: list[str]) -> None:
    says_to = [bool(re.match(r"(to|destination|target)([\W_]|$)", folded(label))) for label in (corner, *rows)]
    if says_to[0] or (rows and all(says_to[1:])):
        warn(
            f"{origin}: its labels say that the rows are destinations, but it is read as it stands. "
            "A rate from one patch to another belongs in the row of the first; transpose the table if it is not."
        )


def _entry(cell: str, place: str, percentages: bool) -> float:
    if percentages and cell.endswith("%") and (percent := finite_number_in(cell[:-1].strip())) is not None:
        return float(f"{percent / 100:.15g}")
    number = finite_number_in(str(plain_numbers(cell)))
    if number is None:
        raise InputError(f"{place}: {cell!r} is not a number. Write 0 where there is no rate.")
    return number
