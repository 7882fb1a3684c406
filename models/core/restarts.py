"""Models at their start for many seeds, where building each would take longer than its run."""

from collections.abc import Callable
from random import Random

import numpy as np

from ..records.collector import histories
from .base import EcologyModel


class Restarter:
    """Gives the model that `build` would for a seed. It may be the last one again, so that one must be done with.

    A model is used again only if that is exact: it runs no agents, class or reporter of the user's, its start drew no
    random numbers, and nothing has changed it or gone wrong since.
    """

    def __init__(self, build: Callable[[int], EcologyModel]) -> None:
        self._build = build
        self._start: _Start | None = None

    def model_for(self, seed: int) -> EcologyModel:
        """Return a model at time 0, with this seed."""
        if self._start and not self._start.is_outdated:
            return self._start.restored(seed)
        model = self._build(seed)
        self._start = _Start(model) if _is_ours_alone(model) and not _has_drawn(model) else None
        return model


class _Start:
    """What a new model held."""

    def __init__(self, model: EcologyModel) -> None:
        self._model, self._row = model, dict(model.observed)
        self._attributes = dict(vars(model._engine))  # a snapshot need not have the engine's time
        self._arrays = {name: array.copy() for name, array in model._engine.snapshot().items()}

    @property
    def is_outdated(self) -> bool:
        """Whether it was changed, or a step that was cut short may have left something in the engine's work space."""
        model, record = self._model, self._model._run_record
        return bool(record.changes) or model.system is not record.first_system or model._mid_step

    def restored(self, seed: int) -> EcologyModel:
        model, engine = self._model, self._model._engine
        vars(engine).clear()
        vars(engine).update(self._attributes)
        engine.restore({name: array.copy() for name, array in self._arrays.items()})
        for past in histories(model._run_record.collector):
            del past[1:]
        vars(model).update(seed=seed, observed=dict(self._row), _now=0.0, _rules_may_drift=False)
        model._set_clock(0)
        model._reseed(seed)
        return model


def _is_ours_alone(model: EcologyModel) -> bool:
    is_our_class = type(model).__module__.startswith("mesa_ecology.")
    return is_our_class and model.engine == "fast" and model._run_record.collector.has_only(model.observed)


def _has_drawn(model: EcologyModel) -> bool:
    """A start that draws nothing from one seed draws nothing from any, and so is the same for all."""
    unused = np.random.default_rng(model.seed).bit_generator.state, Random(model.seed).getstate()
    return (model.rng.bit_generator.state, model.random.getstate()) != unused
