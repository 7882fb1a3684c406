"""The differences between Mesa 3.3 and later versions, all in one place."""

from typing import TYPE_CHECKING, Any

import mesa

from ...systems.errors import warn

_HAS_SCHEDULE = hasattr(mesa.Model, "schedule_event")
_HAS_CLOCK = tuple(map(int, mesa.__version__.split(".")[:2])) >= (3, 4)
RESETS_TO_SEED = _HAS_CLOCK
"""Whether `reset_rng()` goes back to the last seed. In Mesa 3.3 it draws a new one."""


class PortableModel(mesa.Model):
    """A `mesa.Model` with `time` on every supported Mesa, which is freed when dropped and goes on after an error."""

    def __init__(self, seed: int) -> None:
        super().__init__(rng=seed)
        self.agent_id_counter = 1
        if not hasattr(self, "time"):
            self.time = 0.0

    if hasattr(mesa.Agent, "_ids"):

        def register_agent(self, agent: Any) -> None:
            # Mesa 3.3 numbers agents from a class-level dict, which keeps every model alive for good.
            own = vars(self)
            if vars(mesa.Agent)["_ids"].pop(self, None):  # only a new agent has just drawn a number there
                agent.unique_id = own["agent_id_counter"]
                own["agent_id_counter"] += 1
            super().register_agent(agent)

    if _HAS_SCHEDULE and not TYPE_CHECKING:

        def schedule_event(self, function: Any, **when: Any) -> Any:
            event = super().schedule_event(function, **when)
            _warn_if_between_steps(event.time)
            return event

        def schedule_recurring(self, function: Any, schedule: Any, *rest: Any, **more: Any) -> Any:
            _warn_if_between_steps(schedule.start or 0, 0 if callable(schedule.interval) else schedule.interval)
            return super().schedule_recurring(function, schedule, *rest, **more)

    def _set_clock(self, steps: int) -> None:
        """Put the clock at a whole step, and have newer Mesa, which steps from a schedule, go on from there."""
        self.steps, self.time = steps, float(steps)
        if schedule := vars(self).get("_default_schedule"):
            from mesa.time import Schedule  # pyright: ignore  # only newer Mesa has it

            schedule.stop()
            # Mesa drops a cancelled event only when a step reaches it, which leaps and restarts may never do.
            pending = vars(self)["_event_list"]._events
            pending[:] = sorted(event for event in pending if not event.CANCELED)  # a sorted list is a heap
            step, times = getattr(self, "_do_step"), Schedule(interval=1.0, start=self.time + 1)  # noqa: B009
            self._default_schedule = type(schedule)(self, step, times, priority=schedule.priority).start()

    def _wrapped_step(self, *args: Any, **kwargs: Any) -> None:
        if not _HAS_CLOCK:
            own = vars(self)  # as Mesa does, less a log line that costs a tenth of a small model's step
            own["steps"] += 1
            own["time"] = float(own["steps"])
            return own["_user_step"](*args, **kwargs)
        try:
            super()._wrapped_step(*args, **kwargs)
        except BaseException:
            self._set_clock(self.steps)  # newer Mesa drops the schedule, and every later step would do nothing
            raise

    def _steps_only_by(self, step: object) -> bool:
        """Tell whether a step calls this function and nothing else: no override, wrapper or scheduled event."""
        outer, inner = (getattr(vars(self).get(name), "__func__", None) for name in ("step", "_user_step"))
        return outer is PortableModel._wrapped_step and inner is step and not self._has_scheduled_events()

    def _has_scheduled_events(self) -> bool:
        """Tell whether newer Mesa holds events of the user's, besides the next step."""
        if (schedule := vars(self).get("_default_schedule")) is None:
            return False
        pending = vars(self)["_event_list"]._events
        return any(not event.CANCELED and event is not schedule._current_event for event in pending)


def _warn_if_between_steps(*times: float) -> None:
    if not all(float(time).is_integer() for time in times):
        warn(
            "This model advances in whole steps, so an event scheduled between two of them sees and changes the state "
            "of the earlier one. Schedule it at a whole time; for finer times, divide all rates by ten."
        )
