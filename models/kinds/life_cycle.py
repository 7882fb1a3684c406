"""Stated life cycles, as experiments see them."""

from typing import Any

import numpy as np

from ...systems.dispersal import Kernel
from ...systems.life_cycle.rules import rules_of
from ...systems.life_cycle.system import LifeCycleSystem
from ..in_places import engine_of
from ..life_cycle import LifeCycleModel, spread_of
from .in_places import InPlaces

_FREE_SHARE = 0.9  # of the way to the furthest habitat; beyond it the edge holds the front back


class LifeCycles(InPlaces):
    """Counts in places, generation by generation."""

    name = "life cycles"
    system_type = LifeCycleSystem
    model_type = LifeCycleModel
    tallies_any_cells = True

    def rules_digest(self, system: LifeCycleSystem) -> str:
        rules, events = rules_of(system), []
        for event in rules.events:
            dispersal = event.dispersal.fingerprint if isinstance(event.dispersal, Kernel) else event.dispersal
            events.append((event.before, event.after, event.is_brood, dispersal))
        return self.digest_of(system, rules, events)

    def room_to_spread(self, model: Any) -> float | None:
        rules: Any = engine_of(model).rules
        if (spread := spread_of(model)) is None or not rules.can_spread or not spread.origin.is_colony:
            return None
        return _FREE_SHARE * spread.origin.furthest

    def arrival(self, model: Any) -> np.ndarray | None:
        return model.arrival() if spread_of(model) else None
