"""The cells of a text file, a workbook or a frame, as text and before anything is made of them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..errors import InputError, warn
from ..memory import require_memory
from .text_files import read_bytes, read_text

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".asc", ".xyz", ".xlsx")
BLOCK = 200_000  # cells that are Python objects at any one time
SMALLER = "Crop it, or save a map as a GeoTIFF or .npy file."
_BYTES_PER_BYTE = 10  # a file of short numbers that all differ comes near this
_END, _UNUSED = "\x01", "\x02"  # no text holds these; the first marks where a line ended
Line = tuple[int, str]


@dataclass(frozen=True)
class Sheet:
    """A rectangle of cells.

    Attributes:
        origin: What to call the source in a message.
        codes: Each cell's place in `texts`; 0 for an empty one.
        texts: What the cells say. A text may occur more than once.
        lines: The line that each row came from.
        lengths: The cells that each row had, before it was padded.
    """

    origin: str
    codes: np.ndarray
    texts: np.ndarray
    lines: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.codes.shape[1]

    def row(self, place: int) -> list[str]:
        """Return a row's cells, as many as it had."""
        return self.texts[self.codes[place, : self.lengths[place]]].tolist()

    def column(self, place: int) -> list[str]:
        """Return a column's cells."""
        return self.texts[self.codes[:, place]].tolist()

    def rows(self, which: slice | np.ndarray) -> Self:
        """Return some of the rows."""
        return replace(self, codes=self.codes[which], lines=self.lines[which], lengths=self.lengths[which])

    def columns(self, start: int, stop: int | None = None) -> Self:
        """Return a run of columns."""
        codes = self.codes[:, start:stop]
        return replace(self, codes=codes, lengths=np.clip(self.lengths - start, 0, codes.shape[1]))

    def without_margins(self) -> Self:
        """Return the sheet without the empty rows and columns around it."""
        rows, columns = (np.flatnonzero(self.codes.any(axis=axis)) for axis in (1, 0))
        if not len(rows):
            raise InputError(f"{self.origin} is empty.")
        return self.rows(slice(rows[0], rows[-1] + 1)).columns(columns[0], columns[-1] + 1)

    def require_even_rows(self) -> None:
        """Refuse rows that differ in length."""
        for row in np.flatnonzero(self.lengths != self.lengths[0])[:1]:
            raise InputError(
                f"{self.origin}, row {self.lines[row]}: it has {self.lengths[row]} cells, "
                f"but row {self.lines[0]} has {self.lengths[0]}."
            )


def is_workbook(path: Path) -> bool:
    """Tell a workbook from a text file."""
    return path.suffix.lower() == ".xlsx"


def text_lines(path: Path) -> list[Line]:
    """Return the lines that are neither blank nor comments, each with its number."""
    if path.is_file():
        require_memory(path.stat().st_size * _BYTES_PER_BYTE, f"Reading {path}", SMALLER)
    text = read_text(path)
    if control := re.search(f"[\0{_END}{_UNUSED}]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}, line {line}: this is not text. Save the table as CSV in UTF-8, or as .xlsx.")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip() and line[:2] != "# "]
    if not lines:
        raise InputError(f"{path} is empty.")
    return lines


def separator_of(lines: list[Line]) -> tuple[str, list[Line]]:
    """Return what separates cells, and the lines without Excel's hint of it. The last line is never a title."""
    if hint := re.fullmatch(r"sep=([ !#-~\t])", lines[0][1], re.IGNORECASE):
        return hint[1], lines[1:]
    last = re.sub(r'"[^"]*"', "_", lines[-1][1])
    return next((mark for mark in "\t;,| " if mark in last.strip()), "\t" if "\t" in last else " "), lines


def split_lines(origin: str, lines: list[Line], separator: str) -> Sheet:
    """Return the cells of lines of text."""
    if not lines:
        raise InputError(f"{origin} is empty.")
    width = max(line.count(separator) for _, line in lines) + 2
    require_memory(8 * width * len(lines), f"Reading {origin}", SMALLER)
    open_quote = re.compile(f'(^|{re.escape(separator)}) *"([^"]|"")*$')
    lengths: list[np.ndarray] = []

    def ended(line: str) -> str:
        line = line.strip() if separator == " " else line
        return line + ('"' if line.count('"') % 2 and open_quote.search(line) else "") + separator + _END

    def blocks() -> Iterator[np.ndarray]:
        step = max(1, BLOCK // width)
        for start in range(0, len(lines), step):
            block = lines[start : start + step]
            found = _cells_in(separator.join(ended(line) for _, line in block), separator)
            is_end = found == _END
            if is_end.sum() != len(block):
                line = next((number for number, line in block if '"' in line), block[0][0])
                raise InputError(f"{origin}, row {line} or below: a quotation mark is not closed on its line.")
            lengths.append(np.diff(np.flatnonzero(is_end), prepend=-1) - 1)
            cells = np.full((len(block), width), "", dtype=object)
            cells[np.arange(width) < lengths[-1][:, None]] = found[~is_end]
            yield cells

    codes, texts = encode(blocks())
    return Sheet(origin, codes, texts, np.array([number for number, _ in lines]), np.concatenate(lengths))


def _cells_in(text: str, separator: str) -> np.ndarray:
    """Give pandas each cell as a line: it is slow on thousands of columns, and pads rows that are short."""
    try:
        frame = pd.read_csv(
            io.StringIO(text),
            sep=_UNUSED,
            lineterminator=separator,
            names=["cell"],
            dtype=object,
            na_filter=False,
            skipinitialspace=separator != " ",
            skip_blank_lines=separator == " ",
        )
    except ValueError:
        return np.array([], dtype=object)
    return frame["cell"].to_numpy()


def encode(blocks: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the `codes` and `texts` of a sheet, from arrays of strings that follow one another."""
    codes, texts, count = [], [np.array([""], dtype="T")], 1
    for block in blocks:
        places, distinct = pd.factorize(block.ravel())
        texts.append(np.array([cell.strip() for cell in distinct], dtype="T"))
        numbers = np.where(texts[-1] == "", 0, count + np.arange(len(distinct)))
        count += len(distinct)
        codes.append(numbers.astype(np.min_scalar_type(count))[places].reshape(block.shape))
    return np.concatenate(codes), np.concatenate(texts)


def sheet_of(origin: str, cells: np.ndarray, lines: Iterable[int] | None = None) -> Sheet:
    """Return the sheet of a two-dimensional array of anything, in which None and NaN are empty cells."""
    if not cells.size:
        raise InputError(f"{origin} is empty.")
    step, as_text = max(1, BLOCK // cells.shape[1]), np.frompyfunc(str, 1, 1)
    blocks = (cells[start : start + step] for start in range(0, len(cells), step))
    codes, texts = encode(np.where(pd.isna(block), "", as_text(block)) for block in blocks)
    numbers = np.arange(1, len(cells) + 1) if lines is None else np.fromiter(lines, int)
    return Sheet(origin, codes, texts, numbers, np.full(len(cells), cells.shape[1]))


def read_workbook(path: Path) -> Sheet:
    """Return the first sheet that holds anything, with the values that its formulas had when it was saved."""
    import openpyxl

    if path.is_file():
        require_memory(path.stat().st_size * _BYTES_PER_BYTE, f"Reading {path}", SMALLER)
    data, found = io.BytesIO(read_bytes(path)), {}
    try:
        with zipfile.ZipFile(data) as archive:
            require_memory(4 * sum(part.file_size for part in archive.infolist()), f"Reading {path}", SMALLER)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles, which are not read
            for page in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
                page.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]  # some programs misstate them
                rows = list(page.iter_rows(values_only=True))
                if page.sheet_state == "visible" and any(cell is not None for row in rows for cell in row):
                    found[page.title] = [] if found else rows
    except InputError:
        raise
    except Exception as error:  # damage shows as the errors of zip, zlib, XML and openpyxl alike
        raise InputError(f"{path} is not a readable workbook ({error}). Save it again as .xlsx or CSV.") from None
    if not found:
        raise InputError(f"{path} is empty.")
    name, rows = next(iter(found.items()))
    if len(found) > 1:
        warn(f"{path} has {len(found)} sheets, and only the first, {name!r}, is read.")
    width = max(map(len, rows))
    require_memory(24 * len(rows) * width, f"Reading {path}", SMALLER)
    rows = [(*row, *[None] * (width - len(row))) for row in rows]
    return sheet_of(str(path), pd.DataFrame(rows, dtype=object).to_numpy())
