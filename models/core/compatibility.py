"""The differences between Mesa 3.3 and later versions, all in one place."""

import copyreg
import weakref
from typing import Any

import mesa

from ...systems.errors import InputError
from .interrupts import between_steps

_HAS_CLOCK = hasattr(mesa.Model, "run_for")


class PortableModel(mesa.Model):
    """A `mesa.Model` with `time`, `run_for` and `run_until` on every supported Mesa, which is freed when dropped."""

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self.agent_id_counter = 1
        if not hasattr(self, "time"):
            self.time = 0.0

    def register_agent(self, agent: Any) -> None:
        # Mesa 3.3 numbers agents from a class-level dict, which keeps every model alive for good.
        if hasattr(mesa.Agent, "_ids"):
            vars(mesa.Agent)["_ids"].pop(self, None)
            agent.unique_id = self.agent_id_counter
            self.agent_id_counter += 1
        super().register_agent(agent)

    def run_for(self, duration: float) -> None:
        """Take `duration` steps: units of time, or generations."""
        if not (duration >= 0 and float(duration).is_integer()):
            raise InputError(f"duration must be a whole number of steps, at least 0; got {duration!r}.")
        with between_steps() as interrupted:
            for _ in range(int(duration)):
                self.step()
                if interrupted:
                    break

    def run_until(self, end_time: float) -> None:
        """Step until `time` is `end_time`."""
        if not end_time >= self.time:
            raise InputError(f"end_time must be at least the model's time, {self.time:g}; got {end_time!r}.")
        self.run_for(end_time - self.time)

    def _tick(self) -> None:
        """Bring `time` up to the step being taken, where Mesa does not."""
        if not _HAS_CLOCK:
            self.time = float(self.steps)

    def _set_clock(self, steps: int) -> None:
        """Move the clock of a new model to where a checkpoint left off."""
        self.steps, self.time = steps, float(steps)
        self._schedule_steps()
        if hasattr(collector := getattr(self, "datacollector", None), "_collection_steps"):
            vars(collector)["_collection_steps"] = [float(step) for step in range(steps + 1)]

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
        try:
            super()._wrapped_step(*args, **kwargs)
        except BaseException:
            self._schedule_steps()  # newer Mesa drops the schedule, and every later step would silently do nothing
            raise

    def _schedule_steps(self) -> None:
        """Have newer Mesa, which steps from a schedule, take its next step one unit from now."""
        if schedule := getattr(self, "_default_schedule", None):
            from mesa.time import Schedule  # pyright: ignore  # only newer Mesa has it

            schedule.stop()
            step, times = getattr(self, "_do_step"), Schedule(interval=1.0, start=self.time + 1)  # noqa: B009
            self._default_schedule = type(schedule)(self, step, times, priority=schedule.priority).start()

    def _has_scheduled_events(self) -> bool:
        """Tell whether newer Mesa holds events of the user's, besides the next step."""
        schedule = getattr(self, "_default_schedule", None)
        return schedule is not None and len(vars(self)["_event_list"]) > (schedule.next_scheduled_time > self.time)

    def _release_with_model(self, space: Any) -> None:
        """Mesa registers a new cell class for each grid with `copyreg`, and never takes it out."""
        if cell_class := getattr(space, "cell_klass", None):
            weakref.finalize(self, vars(copyreg)["dispatch_table"].pop, cell_class, None).atexit = False
