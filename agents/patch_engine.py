"""The agent engine of patch migration."""

from collections.abc import Mapping

import numpy as np

from ..systems.patches import PatchSystem
from .hosts import agents_of
from .patches import PatchHost, Resident

_FLOATING = -1


class AgentPatches:
    """Residents that act when their clocks ring."""

    def __init__(self, model: PatchHost, counts: np.ndarray) -> None:
        self._model, self._resident = model, model.agent_class(Resident)
        self.adopt(model.system)
        for patch, count in zip(model.patches, counts.tolist(), strict=True):
            for cell in model.random.sample(patch.cells, count):
                self._resident(model, patch, cell)

    @property
    def states(self) -> np.ndarray:
        return np.array([patch.population for patch in self._model.patches], dtype=np.int64)

    def set_states(self, states: np.ndarray) -> None:
        model, residents = self._model, agents_of(self._model, Resident)
        self._sort_floaters()
        for patch, count in zip(model.patches, states.tolist(), strict=True):
            here = [resident for resident in residents if resident.patch is patch]
            for resident in model.random.sample(here, max(0, len(here) - count)):
                resident.remove()
            for _ in range(count - len(here)):
                self._resident(model, patch)

    def adopt(self, system: PatchSystem) -> None:
        patches = self._model.patches
        births, deaths, migration = (system.entries(name).tolist() for name in ("birth", "death", "migration"))
        for patch, birth, death, rates in zip(patches, births, deaths, migration, strict=True):
            patch.birth, patch.death = birth, death
            patch.exits = [(rate, target) for rate, target in zip(rates, patches, strict=True) if rate]

    def advance(self) -> None:
        self._sort_floaters()
        self._model.clocks.run([*agents_of(self._model, Resident), *self._model.patches])

    def _sort_floaters(self) -> None:
        """Put them in an order that a checkpoint can repeat."""
        for patch in self._model.patches:
            patch.floaters.sort(key=lambda resident: resident.unique_id)

    def observe(self) -> dict[str, float]:
        columns, cells = self._model.system.columns, len(self._model.cells)
        return {name: patch.population / cells for name, patch in zip(columns, self._model.patches, strict=True)}

    def snapshot(self) -> dict[str, np.ndarray]:
        places = [
            (agent.patch.index, _FLOATING if agent.cell is None else agent.cell.coordinate[1])
            for agent in agents_of(self._model, Resident)
        ]
        rates = np.array([(patch.birth, patch.death) for patch in self._model.patches])  # a user may have set them
        return {"places": np.array(places, dtype=np.int64).reshape(-1, 2), "rates": rates}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        places = arrays["places"].tolist()
        for patch, rates in zip(self._model.patches, arrays.get("rates", ()), strict=False):  # version 1 had none
            patch.birth, patch.death = map(float, rates)
        for patch in self._model.patches:  # counted full for now, so that floaters stay floaters
            patch.population = len(patch.cells)
        for index, place in places:
            patch = self._model.patches[index]
            self._resident(self._model, patch, None if place == _FLOATING else patch.cells[place])
        for patch in self._model.patches:
            patch.population -= len(patch.cells)
