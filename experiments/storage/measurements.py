"""The folder of a measurement, such as `hysteresis`: its tables, its figure and the run.json that repeats it."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...systems.errors import InputError
from ...systems.parameters.fields import plain_numbers
from ...systems.tables.text_files import read_text
from .files import csv_bytes, json_bytes, png_bytes, read_stamped, require_free, stamp, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASUREMENT = "mesa-ecology measurement"
MEASUREMENT_VERSION = 1


def require_free_folder(folder: str | Path | None, kind: str, overwrite: bool, tables: Iterable[str] = ()) -> None:
    """Refuse a folder that is taken or cannot be written. Call it before the work; None is no folder."""
    if folder is None:
        return
    record = Path(folder) / "run.json"
    if record.is_file() and command_of(record) != kind:  # overwriting would leave that work's files without a record
        raise InputError(f"{folder} holds the results of something other than {kind}. Choose another place.")
    require_free(Path(folder), ["run.json", f"{kind}.png", *map(_csv_name, tables)], overwrite)


def write_measurement(
    folder: str | Path,
    kind: str,
    recipe: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    figure: "Figure",
    overwrite: bool,
) -> None:
    """Write each table as NAME.csv, the figure as KIND.png, and last of all run.json.

    Args:
        folder: Where; it is made if need be.
        kind: The command's name.
        recipe: All that repeats it, as JSON can hold it: `model`, `parameters` (see `Source.spelled_out`), `seed`
            and the command's own settings.
        tables: The frames, by name.
        figure: The result's plot.
        overwrite: Whether to replace earlier results of the same command.
    """
    require_free_folder(folder, kind, overwrite, tables)
    record = stamp(MEASUREMENT, MEASUREMENT_VERSION) | {"command": kind}
    record |= {name: plain_numbers(value) for name, value in recipe.items()}
    contents = {_csv_name(name): csv_bytes(table) for name, table in tables.items()}
    write_files(Path(folder), contents | {f"{kind}.png": png_bytes(figure), "run.json": json_bytes(record)})


def read_measurement(path: Path, kind: str) -> dict[str, Any]:
    """Return the recipe that `write_measurement` stored for this command."""
    record = read_stamped(read_text(path), MEASUREMENT, MEASUREMENT_VERSION, path)
    if record.get("command") != kind:
        raise InputError(f"{path} is the record of the command {record.get('command')!r}, not of {kind}.")
    return {key: one for key, one in record.items() if key not in ("format", "format_version", "versions", "command")}


def command_of(path: Path) -> str | None:
    """Return the command whose measurement a file records, or None if it is any other file."""
    if path.suffix.lower() != ".json":
        return None
    text = read_text(path)
    try:
        record = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return str(record.get("command")) if isinstance(record, dict) and record.get("format") == MEASUREMENT else None


def _csv_name(name: str) -> str:
    return name.removesuffix(".csv") + ".csv"
