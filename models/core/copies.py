"""A copy of a running model whose cost does not grow with the length of its run."""

import copy
from typing import Generic, TypeVar

import mesa

from ..records.collector import histories
from .base import EcologyModel

ModelT = TypeVar("ModelT", bound=EcologyModel)
_BYTES_PER_AGENT = 2000  # with its cell


class Snapshot(Generic[ModelT]):
    """A model as it is now. It borrows its past from the original, which only ever adds to it."""

    def __init__(self, model: ModelT) -> None:
        record, pasts = model._run_record, histories(model._run_record.collector)
        if model.datacollector is not record.collector and isinstance(model.datacollector, mesa.DataCollector):
            pasts += histories(model.datacollector)
        pasts += [record.phases, record.changes]
        # The last entry of each is copied, because a change at the present time replaces it.
        self._pasts = [(past, max(len(past) - 1, 0), past[-1:]) for past in pasts]
        shared = {id(past): own for past, _, own in self._pasts} | {id(model.setup): model.setup}
        self._model = copy.deepcopy(model, shared)

    def restored(self) -> ModelT:
        """Return the copy, with its whole past."""
        while self._pasts:
            past, length, own = self._pasts.pop()
            own[:0] = past[:length]
        return self._model


def bytes_of_snapshot(model: EcologyModel) -> float:
    """Return about how much memory a `Snapshot` of a model takes."""
    if model.engine == "agents":
        return _BYTES_PER_AGENT * model._agents_needed()
    return model.bytes_needed(model.system, model.setup)
