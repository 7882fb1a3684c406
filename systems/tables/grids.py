"""Maps from tables: telling the sites from the titles and labels around them."""

import difflib
import re
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from .ascii_grids import coordinate_system_beside, is_ascii_grid, read_ascii_grid
from .cells import NO_DATA_NUMBER, counts_up, filled, finite_number_in, folded, is_heading, number_in
from .columns import INDEX_HEADINGS, TableSource, table_in, table_of
from .coordinates import axis_named, coordinate_columns, even_numbers, long_grid, north_up
from .raw_grid import RawGrid
from .sheets import TABLE_SUFFIXES, Sheet, is_workbook, read_workbook, separator_of, sheet_of, split_lines, text_lines
from .values import Vocabulary, compact, grid_of, is_no_data

__all__ = ["TABLE_SUFFIXES", "RawGrid", "read_grid"]
_TITLE_ROWS = 10


def read_grid(source: TableSource, known_words: Collection[str] = (), column: int | str | None = None) -> RawGrid:
    """Return the cells of a map, north first.

    Args:
        source: A text file, a workbook, a frame or a series.
        known_words: The names, and the numbers as text, that a site may be; they tell sites from labels. With no
            number among them, a site may be any number. Other cells are returned too, for the caller to refuse.
        column: The column of values, in a table that has one site a row.
    """
    vocabulary, column = Vocabulary(known_words), None if column is None else str(column)
    if not isinstance(source, Path):
        return _from_frame(pd.DataFrame(source), vocabulary, column)
    if is_workbook(source):
        sheet = read_workbook(source)
    else:
        lines = text_lines(source)
        if is_ascii_grid(lines):
            return read_ascii_grid(source, lines, vocabulary)
        separator, lines = separator_of(lines)
        sheet = split_lines(str(source), lines, separator)
        del lines
    grid = _from_sheet(sheet.without_margins(), vocabulary, column, source.suffix.lower() == ".xyz")
    if grid.georeference is None:
        return grid
    return grid._replace(georeference=grid.georeference._replace(crs=coordinate_system_beside(source)))


def _from_sheet(sheet: Sheet, vocabulary: Vocabulary, column: str | None, is_xyz: bool) -> RawGrid:
    for row in range(min(_TITLE_ROWS, len(sheet) - 1)):
        cells = sheet.row(row)
        is_long = coordinate_columns(cells) and not all(map(vocabulary.knows, cells))
        if is_long or (column is not None and folded(column) in map(folded, cells) and is_heading(column)):
            table = table_in(sheet.rows(slice(row, None)), headed=True)
            if axes := coordinate_columns(table.headings):
                return long_grid(table, axes, vocabulary, column)
            place = table.place_of(column)
            return grid_of(table.body.columns(place, place + 1), vocabulary)
    if is_xyz and (table := table_in(sheet)).body.width > 2:
        return long_grid(table, (0, 1), vocabulary, column)
    if column is not None:
        warn(f"{sheet.origin} has no column headed {column!r}, so all of it is read as a map.")
    return _wide_grid(sheet, vocabulary)


def _from_frame(frame: pd.DataFrame, vocabulary: Vocabulary, column: str | None) -> RawGrid:
    if coordinate_columns([str(name) for name in frame.index.names]):
        frame = frame.reset_index(allow_duplicates=True)
    headings = [str(name) for name in frame.columns]
    if coordinate_columns(headings) or column in headings:
        table = table_of(frame)
        if axes := coordinate_columns(table.headings):
            return long_grid(table, axes, vocabulary, column)
        place = table.place_of(column)
        return grid_of(table.body.columns(place, place + 1), vocabulary)
    if column is not None:
        warn(f"The frame has no column headed {column!r}, so all of it is read as a map.")
    corner, labels = str(frame.index.name or ""), [str(label) for label in frame.index]
    if len(headings) > 1 and (headings[0] in INDEX_HEADINGS or axis_named(headings[0])):
        corner, labels = headings.pop(0), [str(label) for label in frame.iloc[:, 0]]
        frame = frame.iloc[:, 1:]
    if frame.size and all(kind.kind in "biuf" for kind in frame.dtypes):
        numbers = frame.to_numpy(dtype=float, na_value=np.nan)
        missing = is_no_data(numbers, NO_DATA_NUMBER)
        grid = RawGrid(
            compact(np.where(missing, 0, numbers)), (), missing if missing.any() else None, None, "the frame"
        )
    else:
        grid = grid_of(sheet_of("the frame", frame.to_numpy(dtype=object)), vocabulary)
    return north_up(grid, corner, labels, headings)


def _wide_grid(sheet: Sheet, vocabulary: Vocabulary) -> RawGrid:
    """Drop what is not map: a title, a header row and an index column."""
    origin, whole, heading, corner_line = sheet.origin, sheet, [], 0
    while len(sheet) > 1 and (_has_coordinates(sheet) or _is_header(filled(sheet.row(0)), sheet.row(-1), vocabulary)):
        heading = filled(sheet.row(0))
        if len(heading) == 1 and all(map(vocabulary.knows, re.split(r"[\s,;|]+", heading[0]))):
            raise InputError(
                f"{origin}, row {sheet.lines[-1]}: its cells are not separated like those of row {sheet.lines[0]}."
            )
        # A header of numbers, or one that is a cell short, leaves a corner above an index column.
        numbered = len(heading) > 1 and number_in(heading[0]) is None and counts_up(heading[1:])
        short = len(heading) == len(filled(sheet.row(1))) - 1 > 1
        corner_line = sheet.lines[0] if numbered or short or (heading and not heading[0]) else 0
        if _has_coordinates(sheet):
            return _indexed(sheet.rows(slice(1, None)), heading, vocabulary)
        sheet = sheet.rows(slice(1, None))
    labelled, below_heading, sheet = len(sheet) < len(whole), sheet, sheet.without_margins()
    sheet.require_even_rows()
    first_row, first_column = sheet.row(0), sheet.column(0)
    if len(sheet) > 2 and all(folded(cell) in vocabulary.words for cell in first_row) and _are_numbers(sheet, 1):
        raise InputError(
            f"{origin}, row {sheet.lines[0]}: names above numbers could be a header or sites. Use one or the other."
        )
    has_corner = corner_line or (heading and axis_named(heading[0]))
    if below_heading.width > 1 and (_is_labels(first_column, vocabulary) or (has_corner and counts_up(first_column))):
        if has_corner and below_heading.lengths[0] == len(heading) and below_heading.column(0) == first_column:
            return _indexed(below_heading, heading, vocabulary)
        if sheet.width > 1:
            return north_up(_without_gaps(sheet.columns(1), vocabulary), "", first_column, [])
    if corner_line and all(map(vocabulary.knows, heading[1:])):
        raise InputError(
            f"{origin}, row {corner_line}: its first cell is not a state, and there is no index column below it."
        )
    for edge in [first_column] if labelled else [first_column, first_row]:
        if min(len(sheet), sheet.width) > 1 and len(edge) > 2 and counts_up(edge):
            other_way = "Write the states by name" if vocabulary.numbers else "Use an .asc or .npy file"
            raise InputError(
                f"{origin}, row {sheet.lines[0]}: {', '.join(edge[:12])} could be labels or sites. {other_way}, "
                "or give the map both a header row and an index column, with the corner empty."
            )
    if sheet.width == 3 and _pairs_fill_a_grid(sheet):
        warn(f"{origin} is read as a map 3 sites wide. If its columns are x, y and a value, head them so.")
    return _without_gaps(sheet, vocabulary)


def _indexed(sheet: Sheet, heading: list[str], vocabulary: Vocabulary) -> RawGrid:
    """Labels on both edges fix each site's place, so an empty cell can only mean no data, as pandas writes it."""
    sheet = sheet.columns(0, max(len(heading), int(np.flatnonzero(sheet.codes.any(axis=0))[-1]) + 1))
    sheet.require_even_rows()
    if sheet.lengths[0] != len(heading):
        raise InputError(
            f"{sheet.origin}, row {sheet.lines[0]}: it has {sheet.lengths[0]} cells, but the header has {len(heading)}."
        )
    return north_up(grid_of(sheet.columns(1), vocabulary), heading[0], sheet.column(0), heading[1:])


def _without_gaps(sheet: Sheet, vocabulary: Vocabulary) -> RawGrid:
    if not sheet.codes.all():
        row, site = np.unravel_index(sheet.codes.argmin(), sheet.codes.shape)
        raise InputError(
            f"{sheet.origin}, row {sheet.lines[row]}, site {site + 1}: The cell is empty; write NA for no data."
        )
    return grid_of(sheet, vocabulary)


def _are_numbers(sheet: Sheet, start: int) -> bool:
    return all(number_in(cell) is not None for row in range(start, len(sheet)) for cell in sheet.row(row))


def _pairs_fill_a_grid(sheet: Sheet) -> bool:
    x, y = sheet.column(0), sheet.column(1)
    return min(len(set(x)), len(set(y))) > 2 and len(set(x)) * len(set(y)) == len(set(zip(x, y, strict=True))) == len(x)


def _has_coordinates(sheet: Sheet) -> bool:
    """Tell whether the first row and column are coordinates, with a name or nothing in the corner."""
    corner, *across = filled(sheet.row(0)) or [""]
    if (corner and not axis_named(corner)) or even_numbers(across) is None or counts_up(across):
        return False
    return bool(corner) or even_numbers(sheet.column(0)[1:]) is not None


def _is_labels(cells: list[str], vocabulary: Vocabulary) -> bool:
    """Labels all differ, and are words that are no states, or numbers in even steps that go beyond the states."""
    if len(set(cells)) < len(cells) or all(map(vocabulary.knows, cells)):
        return False
    numbers = [number for cell in cells if (number := finite_number_in(cell)) is not None]
    beyond = not any(map(vocabulary.knows, cells))
    if len(numbers) == len(cells) > 1:
        return counts_up(cells) or (beyond and even_numbers(cells) is not None)
    return not numbers and beyond


def _is_header(cells: list[str], sites: list[str], vocabulary: Vocabulary) -> bool:
    """Tell whether a row is a title, a header or a gap below one. `sites` is a row that is none of those."""
    if not cells or (not cells[0] and counts_up(cells[1:])):
        return True
    if len(cells) == len(filled(sites)) == 1 and number_in(sites[0]) is None:
        # In one column of names, a misspelt first site must not pass for a heading.
        known = vocabulary.words | vocabulary.no_data
        return not vocabulary.knows(cells[0]) and not difflib.get_close_matches(folded(cells[0]), known)
    corner_is_label = not vocabulary.knows(cells[0]) and number_in(cells[0]) is None
    return _is_labels(cells, vocabulary) or (corner_is_label and len(cells) > 2 and _is_labels(cells[1:], vocabulary))
