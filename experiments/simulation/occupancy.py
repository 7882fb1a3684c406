"""How often each site or place was occupied in a run's averaged rows, and by how many."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...models.core.base import EcologyModel
from ...models.core.change_checks import changed_fields
from ...models.kinds.change import Change
from ...models.kinds.protocol import Tally
from ...models.registry import kind_of
from ...spaces.limits import require_memory
from ...systems.base import System
from .loop import Observer
from .summary import averaged_from, phase_times

_WORKING_BYTES = 4  # a site: a copy of the states, and masks
_SHARE_BYTES = 8  # a site and population: the result, and its file


class Occupancy(Observer):
    """Sums up a model's `Tally` over its rows.

    Which rows `compare` averages is certain only when the run is over. So this counts those that it foresees, and
    `means` gives nothing if they turn out to be others.

    Args:
        model: The model to watch.
        tally: What to sum up.
        until: When its run is to end.
        changes: Those that will be made on the way.
        transient: As asked of `compare`.
        start: The time to count from, if that is already known.
    """

    def __init__(
        self,
        model: EcologyModel,
        tally: Tally,
        until: int,
        changes: Sequence[Change],
        transient: float | None = None,
        start: float | None = None,
    ) -> None:
        self._model, self._until, self._transient = model, until, transient
        self._planned = _times_with_effect([one for one in changes if model.steps <= one.time < until], model.system)
        self._kind, self._tally = kind_of(model.system), tally
        counter = np.dtype(float) if tally.is_of_counts else np.min_scalar_type(until // model.setup.collect_every + 1)
        require_memory(
            math.prod(tally.shape) * (len(tally.names) * (counter.itemsize + _SHARE_BYTES) + _WORKING_BYTES),
            "The share of time that each site is occupied",
            "Use a coarser map, with coarsen (--coarsen).",
        )
        self._counts = np.zeros((len(tally.names), *tally.shape), dtype=counter)
        self._known_start, self._start = start, 0.0
        self._first = self._rows = 0  # the time of the first row that was counted, and how many were
        self._absent: list[str] | None = None

    def before_steps(self, model: EcologyModel) -> float:
        """A row is counted as the model leaves it, because until then a change may redo it."""
        self._foresee_start()
        if model.steps < self._start:
            return math.ceil(self._start) - model.steps
        if not model.steps % model.setup.collect_every:
            self._first = self._first if self._rows else model.steps
            self._kind.add_to_tally(self._model, self._counts)
            self._rows += 1
        return 1

    def means(self, times: np.ndarray) -> dict[tuple[str, str], np.ndarray] | None:
        """Return each sum's mean over the rows at these times, NaN where there is no habitat; None if not counted."""
        past, dtype = times[times < self._model.steps], float if self._tally.is_of_counts else np.float32
        if len(past) and (past[0], len(past)) != (self._first, self._rows):
            return None
        means = self._counts.astype(dtype) if len(past) else np.zeros(self._counts.shape, dtype=dtype)
        if len(past) < len(times):
            self._kind.add_to_tally(self._model, means)
        means /= len(times) or np.nan
        np.copyto(means, np.nan, where=~self._kind.habitable(self._model))
        return dict(zip(self._tally.names, means, strict=True))

    def snapshot(self) -> dict[str, np.ndarray]:
        """Return what a checkpoint must keep."""
        return {"occupancy.counts": self._counts, "occupancy.rows": np.array([self._first, self._rows])}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Go on from a snapshot. Without one that fits, `means` will find that rows are missing."""
        counts, rows = arrays.get("occupancy.counts"), arrays.get("occupancy.rows")
        if counts is not None and rows is not None and (counts.shape, rows.shape) == (self._counts.shape, (2,)):
            self._counts[...] = counts
            self._first, self._rows = rows.tolist()

    def _foresee_start(self) -> None:
        """Move the start as `summarise` will, whenever a population goes or comes back."""
        model, end = self._model, self._until
        if self._known_start is not None:
            self._start = self._known_start
            return
        if model.steps % model.setup.collect_every:  # an extinction is dated by the rows
            return
        populations = model.system.populations.items()
        absent = [name for name, columns in populations if not any(model.observed[one] for one in columns)]
        if absent == self._absent:
            return
        phases = sorted({*phase_times(model), *self._planned})
        start = averaged_from(self._transient, phases, end, max(model.extinctions.values(), default=0))
        if self._rows and self._first < start:
            self._counts[...], self._rows = 0, 0
        self._absent, self._start = absent, start


def _times_with_effect(changes: Sequence[Change], system: System) -> list[int]:
    """A change to the values that hold already starts no phase."""
    times = []
    for change in changes:
        before, system = system, system.replace(**change.fields)
        if change.sets_states or change.layers or changed_fields(before, system):
            times.append(change.time)
    return times
