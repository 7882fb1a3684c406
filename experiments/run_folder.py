"""The folder of one run: its results once it has finished, and until then enough to go on."""

import json
import re
import time
from pathlib import Path

from ..models.core.base import EcologyModel, record_of
from ..systems.errors import InputError, warn
from ..systems.lattice.georeference import Georeference
from .comparing.comparison import Comparison
from .measuring.occupancy import Occupancy
from .storage.checkpoints import write_checkpoint
from .storage.files import csv_bytes, json_bytes, png_bytes, require_free, write_files
from .storage.map_files import map_files
from .storage.measurements import command_of
from .storage.scenario import Scenario

CHECKPOINT = "checkpoint.npz"
FIRST_SAVE, BETWEEN_SAVES = 10.0, 30.0  # seconds
_SHARE_SPENT_SAVING = 1 / 20
_RESULTS = ["series.csv", "comparison.csv", "comparison.png", "run.json"]
_FURTHER = re.compile(r"[\w-]+\.(csv|gif|npy|npz|tif)")


def require_room(folder: Path, gif: bool, overwrite: bool) -> None:
    """Refuse, before any work, a folder that holds other results."""
    if (folder / "runs").is_dir():
        raise InputError(f"{folder} holds a sweep. Choose another folder.")
    require_free(folder, [*_RESULTS, "animation.gif"] if gif else _RESULTS, overwrite)
    if (folder / "run.json").is_file() and (command := command_of(folder / "run.json")):
        raise InputError(f"{folder} holds the results of {command}. Choose another folder.")


def has_own_checkpoint(folder: Path) -> bool:
    """Tell whether the run in a folder left a checkpoint. One of that name may be the user's."""
    return CHECKPOINT in _listed_files(folder) and (folder / CHECKPOINT).exists()


def _csv_name(name: str) -> str:
    return re.sub(r"[^\w-]", "_", name) + ".csv"


def _listed_files(folder: Path) -> list[str]:
    """Return the further files that the run in a folder wrote. Any others there are the user's."""
    try:
        listed = json.loads((folder / "run.json").read_bytes()).get("files", [])
        return [name for name in listed if _FURTHER.fullmatch(name)]
    except (OSError, ValueError, AttributeError, TypeError):
        return []


class RunFolder:
    """Writes nothing until there is something worth keeping, so that bad input leaves no trace.

    Attributes:
        can_save: False once a checkpoint has been refused, for something that it cannot hold.
        occupancy: The counters of a run on a map, which go into its checkpoint.
    """

    def __init__(self, path: Path, record: Scenario, resumed: bool = False, place: Georeference | None = None) -> None:
        self.occupancy: Occupancy | None = None
        self._place = place
        self.path, self.can_save, self._record, self._claimed = path, True, json_bytes(record.record()), resumed
        self._next_save = time.monotonic() + FIRST_SAVE

    def save_if_due(self, model: EcologyModel) -> None:
        """Save a checkpoint now and then, so that a killed run loses little."""
        if (started := time.monotonic()) >= self._next_save:
            self._save(model)
            spent = time.monotonic() - started
            self._next_save = time.monotonic() + max(BETWEEN_SAVES, spent / _SHARE_SPENT_SAVING)

    def keep(self, model: EcologyModel, at_rest: bool) -> None:
        """Keep a stopped run. If its step was cut short, the last checkpoint stays."""
        self._claim()
        if at_rest:
            self._save(model)
        write_files(self.path, {"series.csv": csv_bytes(record_of(model).frame())})

    def finish(self, report: Comparison, further: dict[str, bytes]) -> None:
        """Write the results. The data go first: they are what took the time."""
        self._claim()
        frames = {"series": report.series, **report.collected}
        if len(report.changes):
            frames["changes"] = report.changes.astype({"before": str, "after": str})
        frames["comparison"] = report.table
        tables = {_csv_name(name): csv_bytes(frame) for name, frame in frames.items()}
        self._write(tables | further)
        if report.last_state is not None:
            self._write(map_files(report.last_state, report.occupancy, self._place))
        self._write({"comparison.png": png_bytes(report.plot())})
        if CHECKPOINT in (listed := _listed_files(self.path)):
            (self.path / CHECKPOINT).unlink(missing_ok=True)
            self._list(set(listed) - {CHECKPOINT})

    def _write(self, contents: dict[str, bytes]) -> None:
        contents = {self._free_name(name): content for name, content in contents.items()}
        self._also_list(contents.keys() - set(_RESULTS))
        write_files(self.path, contents)

    def _free_name(self, name: str) -> str:
        """Return a name like this one that no file of the user's has."""
        ours, free = {*_RESULTS, "animation.gif", *_listed_files(self.path)}, name
        while free not in ours and (self.path / free).exists():
            free = free.replace(".", "_.")
        if free != name:
            warn(f"{self.path / name} is not from a run, and is left as it is. This run's is {free}.")
        return free

    def _also_list(self, names: set[str]) -> None:
        if not names <= (listed := set(_listed_files(self.path))):
            self._list(listed | names)

    def _list(self, names: set[str]) -> None:
        record = json.loads((self.path / "run.json").read_bytes())
        record.pop("files", None)
        write_files(self.path, {"run.json": json_bytes(record | ({"files": sorted(names)} if names else {}))})

    def _claim(self) -> None:
        """Write the record, in place of all that an earlier run wrote here."""
        if not self._claimed:
            if (self.path / "run.json").exists():
                for name in (*_listed_files(self.path), *_RESULTS):
                    (self.path / name).unlink(missing_ok=True)
            write_files(self.path, {"run.json": self._record})
            self._claimed = True

    def _save(self, model: EcologyModel) -> None:
        self._claim()
        try:
            if self.can_save:
                if (self.path / CHECKPOINT).exists() and CHECKPOINT not in _listed_files(self.path):
                    raise InputError(f"{self.path / CHECKPOINT} is not from this run, and is left as it is.")
                self._also_list({CHECKPOINT})
                further = self.occupancy.snapshot() if self.occupancy else {}
                write_checkpoint(model, self.path / CHECKPOINT, further, overwrite=True)
        except InputError as error:
            self.can_save = False
            warn(f"If this run is stopped, it will have to start again. {error}")
