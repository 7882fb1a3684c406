"""Noticing a `step()` that a user wrote for an agent which its engine never steps.

The engine cannot call it for them: many call it themselves, before or after the model's step or only now and then.
"""

import functools
from collections.abc import Callable
from typing import Any

import mesa

from ..systems.errors import warn

_WATCHED = "watched_step"


class Unstepped(mesa.Agent):
    """An agent whose engine calls other methods than `step`."""

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.step is not mesa.Agent.step and callable(cls.step) and not hasattr(cls.step, _WATCHED):
            cls.step = _watched(cls.step)


def _watched(step: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(step)
    def noted(agent: Any, *arguments: object, **keywords: object) -> object:
        agent.model.stepped_kinds.add(type(agent))
        return step(agent, *arguments, **keywords)

    setattr(noted, _WATCHED, True)
    return noted


def warn_of_idle_steps(kinds: list[type], stepped: set[type]) -> None:
    """Warn of each kind of agent that has a `step()` of its own which nothing has called."""
    for kind in kinds:
        if kind not in stepped and hasattr(kind.step, _WATCHED):
            stepped.add(kind)  # so that this is said once
            warn(
                f"Nothing has called {kind.__name__}.step(): this model's agents do not take turns. Call "
                'self.agents.do("step") in a step() of your own model class, or add an action with a rate to actions().'
            )
