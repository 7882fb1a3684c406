"""The one loop that advances a model."""

import math
from collections import deque
from collections.abc import Sequence

from ...models.changes import make_change
from ...models.core.base import EcologyModel
from ...models.kinds.change import Change


class Observer:
    """Watches a run between its stretches of steps. Where the run is cut changes none of its numbers."""

    def before_steps(self, model: EcologyModel) -> float:
        """See the model with the present time's changes made. Return how many steps it may take unseen."""
        return math.inf

    def after_steps(self, model: EcologyModel) -> bool:
        """See the model where a stretch has left it. Return True to end the run there."""
        return False


def advance(
    model: EcologyModel, until: int, changes: Sequence[Change] = (), observers: Sequence[Observer] = ()
) -> None:
    """Run a model to a time, or until it sets `running` to False.

    Each change is made just before the step that starts at its time. Those before the model's own time are taken to
    have been made, so that a run can go on in a later call.
    """
    due = deque(change for change in changes if model.steps <= change.time < until)
    while model.steps < until and model.running:
        while due and due[0].time <= model.steps:
            make_change(model, due.popleft())
        left = (due[0].time if due else until) - model.steps
        steps = int(min([left, *(observer.before_steps(model) for observer in observers)]))
        if steps == 1:
            model.step()  # the checks of `run_for` would cost more than a small model's step
        else:
            model.run_for(steps)
        wishes_to_end = [observer.after_steps(model) for observer in observers]
        if any(wishes_to_end):
            return
