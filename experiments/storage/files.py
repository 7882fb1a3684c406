"""Writing files whole or not at all, and reading back the JSON that this package stores."""

import base64
import functools
import html
import io
import json
import os
import platform
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

import pandas as pd

from ...systems.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_HALF_WRITTEN = re.compile(r"\..+\.[0-9a-f]{8}\.partial")


@contextmanager
def whole_file(path: Path) -> Iterator[IO[bytes]]:
    """Write beside `path`, and put the result in its place only when all of it is on disk."""
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def remove_half_written(folder: Path) -> None:
    """Clear away what `whole_file` left in a process that was killed."""
    for path in folder.glob(".*.partial"):
        if _HALF_WRITTEN.fullmatch(path.name):
            path.unlink(missing_ok=True)


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Write several files into a folder, each whole."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in contents.items():
        with whole_file(folder / name) as file:
            file.write(content)


def require_free(folder: Path, names: list[str], overwrite: bool) -> None:
    """Refuse, before any work, a folder that cannot be written or that holds results with these names."""
    existing = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {folder}: {existing} is not a folder that may be written to.")
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder / taken[0]} already exists. Choose another place, or add --overwrite (in Python, overwrite=True)."
        )


def csv_bytes(frame: pd.DataFrame, digits: int | None = None) -> bytes:
    """Return a frame as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    texts = {name: column.map(inert) for name, column in frame.items() if column.dtype.kind not in "biuf"}
    safe = frame.assign(**{str(name): column for name, column in texts.items()}).rename(columns=inert)
    return safe.to_csv(index=False, lineterminator="\n", float_format=f"%.{digits}g" if digits else None).encode()


def json_bytes(record: Mapping[str, Any]) -> bytes:
    """Return a record as readable JSON."""
    return (json.dumps(record, indent=2, ensure_ascii=False) + "\n").encode()


def png_bytes(figure: Any, dpi: int = 110) -> bytes:
    """Return a matplotlib figure as PNG."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()


def words_and_figure(text: str, figure: Any, description: str) -> str:
    """Return HTML for a notebook: a paragraph for each line of a text, and then a matplotlib figure."""
    words = "".join(f"<p>{html.escape(line)}</p>" for line in text.splitlines())
    picture = base64.b64encode(png_bytes(figure, 80)).decode()
    return f'{words}<img alt="{html.escape(description)}" src="data:image/png;base64,{picture}">'


@functools.cache
def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that results depend on."""
    packages = {name: version(name) for name in ("mesa-ecology", "mesa", "numpy", "numba", "scipy", "pandas")}
    return {"python": platform.python_version(), **packages}


def stamp(kind: str, format_version: int) -> dict[str, Any]:
    """Return the head of a stored record: what it is, and what wrote it."""
    return {"format": kind, "format_version": format_version, "versions": dict(versions())}


def read_stamped(text: str, newest: Mapping[str, int], origin: object) -> dict[str, Any]:
    """Return a stored record, once it is known to be of a format and version that this release reads."""
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is damaged: it is not valid JSON ({error}).") from None
    found = str(record.get("format")) if isinstance(record, dict) else ""
    if found not in newest or type(record.get("format_version")) is not int:
        kind = next(iter(newest))
        raise InputError(f'{origin} is not a {kind} file: it needs "format": "{kind}" and a "format_version".')
    if record["format_version"] > newest[found]:
        raise InputError(
            f"{origin} has format version {record['format_version']}, and this release reads up to "
            f"{newest[found]}. Upgrade mesa-ecology."
        )
    return record
