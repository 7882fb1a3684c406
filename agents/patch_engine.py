"""The agent engine of patch migration."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from .clocks import Clocks
from .patches import Habitat, Resident

_FLOATING = -1


class AgentPatches:
    """It gives the model `space`, whose cells have coordinates (patch, place), and `cells`, `patches` and `clocks`."""

    def __init__(self, model: Any, sizes: np.ndarray, counts: np.ndarray) -> None:
        self._model, self._resident = model, model.agent_class(Resident)
        model.clocks, model.space, model.patches = Clocks(model.random), DiscreteSpace(random=model.random), []
        for index, size in enumerate(sizes.tolist()):
            cells = [Cell((index, place), random=model.random) for place in range(size)]
            model.patches.append(Habitat(model, index, cells))
        model.cells = [cell for patch in model.patches for cell in patch.cells]
        for cell in model.cells:
            model.space.add_cell(cell)
        for patch, rates, count in zip(model.patches, model.system.entries("migration"), counts, strict=True):
            patch.exits = [(rate, target) for rate, target in zip(rates.tolist(), model.patches, strict=True) if rate]
            for cell in model.random.sample(patch.cells, int(count)):
                self._resident(model, patch, cell)

    def advance(self) -> None:
        for patch in self._model.patches:  # an order that a checkpoint can repeat
            patch.floaters.sort(key=lambda resident: resident.unique_id)
        self._model.clocks.run([*self._model.agents, *self._model.patches])

    def observe(self) -> dict[str, float]:
        columns, cells = self._model.system.columns, len(self._model.cells)
        return {name: patch.population / cells for name, patch in zip(columns, self._model.patches, strict=True)}

    def snapshot(self) -> dict[str, np.ndarray]:
        places = [
            (agent.patch.index, _FLOATING if agent.cell is None else agent.cell.coordinate[1])
            for agent in self._model.agents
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
