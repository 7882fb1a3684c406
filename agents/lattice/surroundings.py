"""What an agent sees beyond its neighbours, as live numbers."""

import functools
import itertools
from collections import Counter
from collections.abc import Collection, Iterator
from random import Random
from typing import Any

import numpy as np
from mesa.discrete_space import Cell

from ...spaces.lattice.mesa_grids import SiteGrid
from ...systems.lattice.reach import Reach, Stencil, Stencils
from ..clocks import Clocks


class Landscape:
    """The lattice as a whole.

    Attributes:
        counts: The occupants in each state, which they keep up to date themselves.
        habitable: The number of sites that are not destroyed.
        step_start: The time at which the present step began.
        stencils: Those of the reaches that the present rules use.
    """

    def __init__(self, lattice: str, grid: SiteGrid, clocks: Clocks, layer_names: Collection[str]) -> None:
        self.lattice, self.grid, self.clocks, self.layer_names = lattice, grid, clocks, layer_names
        self.counts: Counter[str] = Counter()
        self.habitable, self.step_start = 1, 0.0
        self.stencils = Stencils(lattice)
        self._running_weights: dict[Stencil, list[float]] = {}

    def around(self, cell: Cell) -> "View":
        """Return the surroundings of a cell."""
        return View(self, cell)

    def draw_from(self, reach: Reach, cell: Cell, random: Random) -> Cell | None:
        """Return a cell in reach, by weight; or None beyond a closed edge."""
        stencil = self.stencils.of(reach)
        if stencil not in self._running_weights:
            self._running_weights[stencil] = list(itertools.accumulate(stencil.weights.tolist()))
        (entry,) = random.choices(range(len(stencil.weights)), cum_weights=self._running_weights[stencil])
        return next(self.cells_at(cell, stencil.offsets[entry : entry + 1]))

    def cells_at(self, cell: Cell, offsets: np.ndarray) -> Iterator[Cell | None]:
        """Yield the cell at each offset; None beyond a closed edge."""
        places = offsets + cell.coordinate
        if self.grid.torus:
            places %= self.grid.dimensions
        return map(self.grid.sites.get, map(tuple, places.tolist()))


class View:
    """One cell's surroundings. Its numbers are NumPy's, so that a division by 0 inside `np.where` does no harm."""

    def __init__(self, landscape: Landscape, cell: Cell) -> None:
        self._landscape, self._cell, self.layer_names = landscape, cell, landscape.layer_names

    def time(self) -> float:
        return np.float64(self._landscape.step_start + self._landscape.clocks.elapsed)

    def overall(self, state: str) -> float:
        return np.float64(self._landscape.counts[state] / self._landscape.habitable)

    def layer(self, name: str) -> float:
        return np.float64(self._landscape.grid.layers[property_name(name)].data[self._cell.coordinate])

    def within(self, reach: Reach, state: str) -> float:
        stencil, found, whole = self._landscape.stencils.of(reach), 0.0, 0.0
        cells: Iterator[Any] = self._landscape.cells_at(self._cell, stencil.offsets)
        for cell, weight in zip(cells, stencil.relative_weights.tolist(), strict=True):
            if cell is not None:
                whole += weight
                found += weight * any(agent.state == state for agent in cell.agents)
        return np.float64(found / whole if whole else 0.0)


@functools.cache
def property_name(layer: str) -> str:
    """Return the name of a layer's Mesa property layer: its own, unless cells or grids already use that."""
    taken = {*dir(Cell), *dir(SiteGrid), *Cell.__slots__, "empty", "is_destroyed", "owner", "position"}
    return f"{layer}_" if layer in taken else layer
