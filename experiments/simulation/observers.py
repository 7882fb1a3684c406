"""Observers that any command can use."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...models.core.base import EcologyModel
from ...models.core.changing import step_seconds
from ...models.core.costs import LONG_WAIT, announce_wait
from ..workers.progress import progress_bar
from .loop import Observer

_STRETCH = 0.05  # seconds between looks at the progress and the signals
_TIME_TO_JUDGE_THE_PACE = 2


class Progress(Observer):
    """Keeps the stretches short, moves a bar, and says if the wait will be long."""

    def __init__(self, model: EcologyModel, until: int, move_bar: Callable[[int], None]) -> None:
        self._until, self._move_bar, self._stretch = until, move_bar, 1
        self._started = self._clock = time.monotonic()
        self._steps = model.steps
        self._paces = deque([0.0], maxlen=3)  # the quickest of three, as a stretch may have waited for the compiler
        estimate = step_seconds(model) * (until - model.steps)
        self._announced = announce_wait("This run will take roughly", estimate, 10 * LONG_WAIT)

    def before_steps(self, model: EcologyModel) -> float:
        self._clock, self._steps = time.monotonic(), model.steps
        return self._stretch

    def after_steps(self, model: EcologyModel) -> bool:
        now, steps = time.monotonic(), max(model.steps - self._steps, 1)
        self._move_bar(steps)
        self._stretch = 2 * steps if now - self._clock < _STRETCH else max(1, steps // 2)
        self._paces.append((now - self._clock) / steps)
        if not self._announced and now - self._started > _TIME_TO_JUDGE_THE_PACE:
            self._announced = announce_wait("This run will take about", min(self._paces) * (self._until - model.steps))
        return False


@contextmanager
def progress_of(model: EcologyModel, until: int, shown: bool) -> Iterator[Progress]:
    """Yield the `Progress` of a run, with its bar."""
    with progress_bar("Simulating", until - model.steps, shown) as move_bar:
        yield Progress(model, until, move_bar)


class Course(Observer):
    """Keeps some columns after every step, whatever the model itself collects."""

    def __init__(self, columns: Sequence[str]) -> None:
        self.columns, self._rows = columns, []

    def before_steps(self, model: EcologyModel) -> float:
        return 1

    def after_steps(self, model: EcologyModel) -> bool:
        self._rows.append([model.observed[column] for column in self.columns])
        return False

    @property
    def values(self) -> np.ndarray:
        """A row for each step, with a value for each column."""
        return np.array(self._rows, dtype=float).reshape(-1, len(self.columns))
