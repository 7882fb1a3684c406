"""Taking a model through its steps, and collecting their rows."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal

import mesa
import numpy as np

from ...agents.hosts import Host
from ...agents.own_step import warn_of_idle_steps
from ...spaces.engine import Engine
from ...systems.base import SetupT, SystemT
from ...systems.errors import InputError, warn
from ..records.record import Record
from .costs import warn_of_too_many_rows
from .interrupts import between_steps
from .mesa_versions import PortableModel

_STEPS_BETWEEN_LEAPS = 32


class SteppingModel(PortableModel, Host[SystemT, SetupT]):
    """The part of a model that steps its engine."""

    engine: Literal["agents", "fast"]
    datacollector: mesa.DataCollector
    _engine: Engine
    _run_record: Record
    _now: float
    _mid_step: bool
    _turn_lock: "threading.RLock"
    _rules_may_drift = True  # not if an earlier run has checked them, and no code of the user's has run since

    def step(self) -> None:
        """Simulate one unit of time, or one generation, and collect a row of data if one is due."""
        own = vars(self)  # written directly, because `__setattr__` would cost a tenth of a small model's step
        with self._turn_lock:
            steps = self.steps
            if self._mid_step:
                self._require_whole_step()
            if self._agents_by_type and self._now:  # by the second step, a user who steps the agents has done so
                warn_of_idle_steps(list(self._agents_by_type), self.stepped_kinds)
            if not steps & 63 or not steps & (steps - 1):  # at powers of two, and every 64 steps
                self._check_for_drift()
            self._require_possible_step()
            own["_mid_step"] = True
            self._engine.advance()
            own["_now"] = now = float(steps)
            own["observed"] = {"time": now, **self._engine.observe()}
            if not steps % self.setup.collect_every:
                collector = self._run_record.collector
                collector.add_row(self)
                if self.datacollector is not collector:
                    self.datacollector.collect(self)
            own["_mid_step"] = False

    def run_for(self, duration: float) -> None:
        """Take `duration` steps: units of time, or generations. It stops early if `running` is set to False."""
        if not (duration >= 0 and float(duration).is_integer()):
            raise InputError(f"duration must be a whole number of steps, at least 0; got {duration!r}.")
        if duration and not self.running:
            warn("model.running is False, so run_for takes no step. Set it to True to go on.")
        warn_of_too_many_rows(duration / self.setup.collect_every, len(self.observed))
        self._check_for_drift()
        with between_steps() as interruption:
            left = int(duration)
            while left and self.running and not interruption.signal:
                if taken := self._leap(left):
                    left -= taken
                    continue
                for _ in range(single := min(left, _STEPS_BETWEEN_LEAPS)):
                    if interruption.signal or not self.running:
                        break
                    self.step()
                left -= single

    def run_until(self, end_time: float) -> None:
        """Step until `time` is `end_time`."""
        if not end_time >= self.time:
            raise InputError(f"end_time must be at least the model's time, {self.time:g}; got {end_time!r}.")
        self.run_for(end_time - self.time)

    def __getstate__(self) -> dict[str, Any]:
        self._require_whole_step()
        return {name: value for name, value in vars(self).items() if name != "_turn_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _turn_lock=threading.RLock())

    def _check_for_drift(self) -> None:
        if self._rules_may_drift:
            self._check_rules()

    def _check_rules(self) -> None:
        """Warn if the user's rules no longer give the rates that the engine runs."""

    def _require_possible_step(self) -> None:
        """Refuse a step before it has begun, so that the model can be changed and go on."""
        try:
            if check := getattr(self._engine, "check_step", None):
                check()
        except InputError:
            self._set_clock(int(self._now))
            raise

    def _observe(self) -> None:
        vars(self)["observed"] = {"time": self._now, **self._engine.observe()}

    def _leap(self, steps: int) -> int:
        """Take up to some steps at once, if no code of the user's could tell the difference. Return how many."""
        leap, collector, own = getattr(self._engine, "leap", None), self._run_record.collector, vars(self)
        watched = self.datacollector is not collector or not collector.has_only(self.observed)
        if leap is None or watched or not self._steps_only_by(SteppingModel.step) or self.steps != self._now:
            return 0
        with self._between_steps():
            own["_mid_step"] = True
            if (columns := leap(steps)) is None:
                own["_mid_step"] = False
                return 0
            taken, every = len(next(iter(columns.values()))), self.setup.collect_every
            columns = {"time": self._now + np.arange(1.0, taken + 1), **columns}
            due = slice(-(self.steps + 1) % every, None, every)
            collector.add_rows({name: values[due].tolist() for name, values in columns.items()})
            self._set_clock(self.steps + taken)
            own["_now"] = float(self.steps)
            self._observe()
            own["_mid_step"] = False
        self._check_for_drift()
        return taken

    def _require_whole_step(self) -> None:
        if self._mid_step:
            raise InputError(
                "A step of this model is under way, or was cut short, so it cannot go on exactly or be changed. "
                "Its data are still good."
            )

    @contextmanager
    def _between_steps(self) -> Iterator[None]:
        with self._turn_lock:
            self._require_whole_step()
            yield
