"""The files of one run: its results once it has finished, and until then enough to go on."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ..models.core.base import EcologyModel, record_of
from ..models.core.interrupts import Interruption, Terminated
from ..systems.errors import InputError, warn
from .comparing.comparison import Comparison
from .figures.animation import Frames
from .recipes.recipe import Recipe
from .simulation.checkpoints import further_arrays, write_checkpoint
from .simulation.loop import Observer
from .simulation.occupancy import Occupancy
from .storage.files import png_bytes
from .storage.folder import OutputFolder, csv_files
from .storage.map_files import map_files, writable_place

RESULTS = ("series.csv", "comparison.csv", "comparison.png")
CHECKPOINT, ANIMATION = "checkpoint.npz", "animation.gif"
FIRST_SAVE, BETWEEN_SAVES = 10.0, 30.0  # seconds
_SHARE_SPENT_SAVING = 1 / 20
_TIME_TO_FINISH_A_STEP = 5  # seconds
_STEPS_WORTH_KEEPING = 10  # an earlier error is bad input, which should leave no trace


class RunFiles(Observer):
    """Saves a checkpoint now and then, and ends the run at a signal. With no folder, it does only that last.

    Attributes:
        is_at_rest: Whether the model is known to be between two steps.
    """

    def __init__(self, folder: OutputFolder | None, recipe: Recipe, is_resumed: bool = False) -> None:
        self._folder, self._has_begun, self._is_resumed = folder, is_resumed, is_resumed
        self._record = recipe.record() if folder and not is_resumed else {}  # a stopped run has no time for it
        self._place = writable_place(recipe.definition.setup) if folder else None
        self._has_counts = not recipe.source.kind.has_sites
        self._next_save, self._can_save, self.is_at_rest = time.monotonic() + FIRST_SAVE, True, False
        self._interruption, self._occupancy = Interruption(), None

    def saving_until(self, interruption: Interruption) -> Observer:
        """Return the observer for a run that this may stop."""
        self._interruption = interruption
        if self._folder:
            interruption.patience = _TIME_TO_FINISH_A_STEP
            interruption.notice = "Saving the run. Another Ctrl-C stops it at once."
        return self

    def after_steps(self, model: EcologyModel) -> bool:
        if self._folder and not self._interruption.signal and (started := time.monotonic()) >= self._next_save:
            self._save(model)
            spent = time.monotonic() - started
            self._next_save = time.monotonic() + max(BETWEEN_SAVES, spent / _SHARE_SPENT_SAVING)
        return bool(self._interruption.signal)

    @contextmanager
    def keeping(self, model: EcologyModel, occupancy: Occupancy | None) -> Iterator[None]:
        """Keep a run that stops or fails, with its counters. If a step was cut short, the last checkpoint stays."""
        self._occupancy = occupancy
        if self._folder and occupancy and self._is_resumed:
            occupancy.restore(further_arrays(self._folder.path / CHECKPOINT, "occupancy."))
        try:
            yield
        except BaseException as stop:
            has_data = model.observed["time"] >= _STEPS_WORTH_KEEPING and not isinstance(stop, OSError)
            if self._folder and (has_data or isinstance(stop, KeyboardInterrupt | Terminated)):
                if self.is_at_rest:
                    self._save(model)
                self._begun().write(csv_files({"series": record_of(model).frame()}))
                stop.add_note(f"The data to t = {model.observed['time']:g} and the seed are in {self._folder.path}.")
            raise

    def finish(self, report: Comparison, frames: Frames | None) -> None:
        """Write the results. The data go first: they are what took the time."""
        if not self._folder:
            return
        folder, tables = self._begun(), {"series": report.series, **report.collected}
        if len(report.changes):
            tables["changes"] = report.changes.astype({"before": str, "after": str})
        folder.write(csv_files(tables | {"comparison": report.table}))
        if report.patches is not None:
            folder.write(csv_files({"patches": report.patches.reset_index()}))
        elif report.last_state is not None:
            last = report.last_state
            if self._has_counts:
                last = dict(zip(report.system.columns, np.moveaxis(last, -1, 0), strict=True))
            maps = {"occupancy": report.occupancy, "mean_counts": report.mean_counts}
            folder.write(map_files(last, maps, report.arrival, self._place))
        if frames:
            folder.write({ANIMATION: frames.gif()})
        folder.write({"comparison.png": png_bytes(report.plot())})
        folder.remove(CHECKPOINT)

    def _begun(self) -> OutputFolder:
        assert self._folder is not None
        if not self._has_begun:
            self._folder.begin(self._record)
            self._has_begun = True
        return self._folder

    def _save(self, model: EcologyModel) -> None:
        try:
            if self._can_save:
                further = self._occupancy.snapshot() if self._occupancy else {}
                write_checkpoint(model, self._begun().claim(CHECKPOINT), further, overwrite=True)
        except InputError as error:
            self._can_save = False
            warn(f"If this run is stopped, it will have to start again. {error}")
