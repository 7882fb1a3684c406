"""The agent engine of patch migration."""

from collections.abc import Mapping

import numpy as np

from .hosts import agents_of
from .patches import PatchHost, Resident

_FLOATING = -1


class AgentPatches:
    """Residents that act when their clocks ring."""

    def __init__(self, model: PatchHost, counts: np.ndarray) -> None:
        self._model, self._resident = model, model.agent_class(Resident)
        for patch, rates, count in zip(model.patches, model.system.entries("migration"), counts, strict=True):
            patch.exits = [(rate, target) for rate, target in zip(rates.tolist(), model.patches, strict=True) if rate]
            for cell in model.random.sample(patch.cells, int(count)):
                self._resident(model, patch, cell)

    def advance(self) -> None:
        for patch in self._model.patches:  # an order that a checkpoint can repeat
            patch.floaters.sort(key=lambda resident: resident.unique_id)
        self._model.clocks.run([*agents_of(self._model, Resident), *self._model.patches])

    def observe(self) -> dict[str, float]:
        columns, cells = self._model.system.columns, len(self._model.cells)
        return {name: patch.population / cells for name, patch in zip(columns, self._model.patches, strict=True)}

    def snapshot(self) -> dict[str, np.ndarray]:
        places = [
            (agent.patch.index, _FLOATING if agent.cell is None else agent.cell.coordinate[1])
            for agent in agents_of(self._model, Resident)
        ]
        return {"places": np.array(places, dtype=np.int64).reshape(-1, 2)}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        places = arrays["places"].tolist()
        for patch in self._model.patches:  # counted full for now, so that floaters stay floaters
            patch.population = len(patch.cells)
        for index, place in places:
            patch = self._model.patches[index]
            self._resident(self._model, patch, None if place == _FLOATING else patch.cells[place])
        for patch in self._model.patches:
            patch.population -= len(patch.cells)
