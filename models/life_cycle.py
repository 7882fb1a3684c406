"""The model that runs any `LifeCycleSystem`."""

import numpy as np

from ..agents.life_cycle.agent import LifeCycleAgent
from ..agents.life_cycle.census import LifeCycleHost
from ..agents.life_cycle.engine import AgentLifeCycle
from ..spaces.life_cycle.base import Colonisation, LifeCycleEngine
from ..spaces.life_cycle.engine import FastLifeCycle
from ..systems.errors import InputError, warn
from ..systems.life_cycle.front import held_cells
from ..systems.life_cycle.rules import rules_of
from ..systems.life_cycle.setup import LifeCycleSetup
from ..systems.life_cycle.system import LifeCycleSystem, LifeCycleSystemT
from ..systems.places.places import Places
from ..systems.reading.ground import sides_if_distorted
from .in_places import ModelInPlaces
from .keywords import LifeCycleKeywords


class LifeCycleModel(
    LifeCycleKeywords[LifeCycleSystemT],
    ModelInPlaces[LifeCycleSystemT, LifeCycleSetup],
    LifeCycleHost[LifeCycleSystemT],
):
    """Runs any `LifeCycleSystem`, exactly, in one patch, among patches, on a line or on a raster.

    A step is one generation. On a line or a grid the columns end with `front`: how far the furthest individual is
    from the cells that were held at the start.

    Args:
        system: The system, or its class.
        **kwargs: The places (`area`, `patches`, `links`, `size`, `cell_size`, `habitat`, `layers` and the like), the
            start (`initial`, `colony_at`, `colony_radius`), any of the system's fields to change, and what every model
            takes, such as `rng` and `engine`.

    Attributes:
        states: The counts, by place and then by state. It is a read-only copy; assign an array to change them.
        grid: On the agent engine, the Mesa space.

    Example:
        >>> model = LifeCycleModel(StageSpread, size=(50, 50), colony_radius=2, rng=1)
        >>> model.run_for(10)
        >>> model.states.shape
        (50, 50, 2)
    """

    command = "life-cycle"
    setup_type = LifeCycleSetup
    builtin_agents = (LifeCycleAgent,)
    _base_class = LifeCycleSystem
    _papers_models = "StageStructured"
    _users_of_links = 'has dispersal="links"'
    _engine: LifeCycleEngine

    def arrival(self) -> np.ndarray:
        """Return the generation in which each cell was first reached, in the cells' shape; NaN if it has not been.

        Example:
            >>> model = LifeCycleModel(StageSpread, size=(9,), colony_radius=0, rng=1)
            >>> float(model.arrival()[4])
            0.0
        """
        with self._turn_lock:
            if (spread := self._engine.spread) is None:
                raise InputError("arrival is for the cells of a line or a grid. Give size, or a map as habitat.")
            return spread.arrival().reshape(self.places.shape)

    def _is_small(self) -> bool:
        """Without crowding, a few individuals soon become too many agents."""
        is_regulated = any(one.kind in ("count", "overall", "linked") for one in rules_of(self.system).inputs)
        return (
            (is_regulated or self.system.one_per_patch) and len(self._start()[0]) <= self.SMALL and super()._is_small()
        )

    def _build_agents(self) -> AgentLifeCycle:
        self._warn_of_an_odd_start(*self._start())
        return AgentLifeCycle(self, *self._start())

    def _build_fast(self) -> FastLifeCycle:
        self._warn_of_an_odd_start(*self._start())
        return FastLifeCycle(self.system, self.setup, *self._start(), self.rng)

    def _warn_of_an_odd_start(self, places: Places, counts: np.ndarray) -> None:
        setup, held = self.setup, len(held_cells(counts, self.system.one_per_patch))
        if not held and setup.mean_counts(self.system, places)[:, int(self.system.one_per_patch) :].any():
            warn("The start rounds to no individual at all. Give a higher initial, a larger area or a wider colony.")
        if (place := setup.georeference) is None or len(places.shape) != 2:
            return
        if setup.cell_size is None and (sides := sides_if_distorted(place, places.shape)) is not None:
            warn(
                f"Distances and areas are in this map's own unit, in which a cell is {place.cell_size[0]:.4g} wide; "
                f"but on the ground it is {sides[0]:,.4g} × {sides[1]:,.4g} m. Project the map onto a local grid in "
                "metres, or give cell_size."
            )
        is_unwitting = "boundary" not in setup.model_fields_set and rules_of(self.system).can_spread
        if is_unwitting and held < places.habitable / 2:
            warn(
                "The edges of this map are joined, so whoever leaves it in the north arrives in the south. Give "
                'boundary="closed" (--boundary closed), or "periodic" if that is meant.'
            )


def spread_of(model: LifeCycleModel) -> Colonisation | None:
    """Return where a model on cells started, and when it reached each cell."""
    return model._engine.spread
