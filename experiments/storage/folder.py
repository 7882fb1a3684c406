"""The one writer of results. It holds its folder from before the work, and touches no file that is not its own."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from filelock import FileLock, Timeout

from ...systems.errors import InputError, warn
from .files import csv_bytes, json_bytes, png_bytes, remove_half_written, require_free, write_files
from .records import StoredFile, read_file, stamped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RECORD, _LOCK = "run.json", ".mesa-ecology.lock"


class OutputFolder:
    """A folder that one command holds. Nothing in it changes before `begin`, so that bad input leaves no trace.

    Attributes:
        earlier: The record that the same command left there before, if any.
    """

    def __init__(self, path: Path, command: str, usual: Sequence[str], also: Sequence[str]) -> None:
        self.path, self._command, self._usual, self._also = path, command, usual, also
        self.earlier: StoredFile | None = None
        with contextlib.suppress(InputError):  # a file that is no record of ours counts as any other
            self.earlier = read_file(path / _RECORD)
        if self.earlier and self.earlier.command != command:
            what = {"run": "a single run", "sweep": "a sweep"}.get(str(self.earlier.command))
            what = what or f"the results of {self.earlier.command}"
            raise InputError(
                f"{path} holds {what}: a different experiment, and something other than {command}. "
                "Choose another folder."
            )
        self._further = set(self.earlier.files if self.earlier else ())

    def begin(self, keys: Mapping[str, Any], keep: bool = False) -> None:
        """Write the record, in place of all that the command wrote here before, unless it is to `keep` that."""
        record = json_bytes(stamped(self._command, keys))
        if self.earlier and not keep:
            for name in (*self._further, *self._usual):
                (self.path / name).unlink(missing_ok=True)
            self._further = set()
        write_files(self.path, {_RECORD: record})
        remove_half_written(self.path)

    def write(self, contents: Mapping[str, bytes]) -> None:
        """Write files. One whose name a file of the user's has gets an underscore."""
        contents = {self._free_name(name): content for name, content in contents.items()}
        self._list(self._further | contents.keys() - set(self._usual))
        write_files(self.path, contents)

    def write_results(self, keys: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], figure: "Figure") -> None:
        """Write a measurement: its record, each table as NAME.csv, and the figure as COMMAND.png."""
        contents = csv_files(tables) | {f"{self._command}.png": png_bytes(figure)}
        self.begin(keys)
        self.write(contents)

    def claim(self, name: str) -> Path:
        """Return the place of a further file that must have this very name, and that the caller will write."""
        if name not in self._further and (self.path / name).exists():
            raise InputError(f"{self.path / name} is not from this run, and is left as it is.")
        self._list(self._further | {name})
        return self.path / name

    def has(self, name: str) -> bool:
        """Tell whether the command wrote a file of this name. One that is there may be the user's."""
        return name in (*self._further, *self._usual, *self._also) and (self.path / name).exists()

    def remove(self, name: str) -> None:
        """Remove a file, if the command wrote it."""
        if self.has(name):
            (self.path / name).unlink()
        self._list(self._further - {name})

    def _free_name(self, name: str) -> str:
        free = name
        while not self.has(free) and (self.path / free).exists():
            free = free.replace(".", "_.")
        if free != name:
            warn(f"{self.path / name} is not from a run, and is left as it is. This run's is {free}.")
        return free

    def _list(self, further: set[str]) -> None:
        """Note files in the record before they are written, so that none is ever taken for the user's."""
        if further != self._further:
            record = json.loads((self.path / _RECORD).read_bytes())
            record.pop("files", None)
            write_files(self.path, {_RECORD: json_bytes(record | ({"files": sorted(further)} if further else {}))})
            self._further = further


@contextlib.contextmanager
def output_folder(
    out: str | Path | None, command: str, usual: Sequence[str], overwrite: bool, also: Sequence[str] = ()
) -> Iterator[OutputFolder | None]:
    """Hold a folder against other commands, or refuse it. With no `out`, yield None.

    Args:
        out: The folder, which is made if need be, and removed again if nothing is written.
        command: The command's name.
        usual: The files that it always writes, besides run.json.
        overwrite: Whether those may be there already.
        also: Further files that it was asked for by name, which count likewise.
    """
    if out is None:
        yield None
        return
    with locked(path := Path(out)):
        folder = OutputFolder(path, command, usual, also)
        require_free(path, [*usual, _RECORD, *also], overwrite)
        yield folder


def csv_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    """Return tables as the contents of files, by names that any file system takes."""
    return {re.sub(r"[^\w-]", "_", name) + ".csv": csv_bytes(table) for name, table in tables.items()}


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other processes, or refuse it. A process that is killed lets go."""
    require_free(folder, [], overwrite=False)
    new = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
        is_held = (folder / _LOCK).exists()  # if not, another holder has just removed the file that we locked
    except Timeout:
        is_held = False
    except (NotImplementedError, OSError):
        warn(f"{folder} cannot be locked, so see to it that no other command writes there meanwhile.")
        is_held = True
    if not is_held:
        lock.release()
        raise InputError(f"Another process is writing to {folder}. Wait for it, or choose another folder.")
    try:
        yield
    finally:
        with contextlib.suppress(OSError):  # on Windows, releasing removes it
            (folder / _LOCK).unlink()
        lock.release()
        with contextlib.suppress(OSError):  # it is not empty
            for path in new:
                path.rmdir()
