"""Mesa's discrete space for each kind of lattice."""

from random import Random
from typing import Any

from mesa.discrete_space import Cell, OrthogonalMooreGrid, OrthogonalVonNeumannGrid
from mesa.discrete_space.grid import Grid

from ...systems.lattice.geometry import OFFSETS


class Site(Cell):
    """A cell that writes to the grid's `empty` layer only when that changes. Mixing spends most of its time here."""

    __slots__ = ()

    def add_agent(self, agent: Any) -> None:
        if not self._agents:
            self.empty = False
        self._agents.append(agent)

    def remove_agent(self, agent: Any) -> None:
        self._agents.remove(agent)
        if not self._agents:
            self.empty = True


class AxialHexGrid(OrthogonalVonNeumannGrid):
    """A hex grid in axial coordinates. Mesa's own `HexGrid` is not symmetric on a torus of odd size."""

    def _connect_cells_2d(self) -> None:
        offsets: Any = list(OFFSETS["hex"])
        for cell in self.all_cells:
            self._connect_single_cell_2d(cell, offsets)


def mesa_grid(kind: str, shape: tuple[int, ...], periodic: bool, random: Random) -> Grid[Cell]:
    """Return a Mesa grid whose cells are connected as the lattice's sites are."""
    grid_class = {"moore": OrthogonalMooreGrid, "hex": AxialHexGrid}.get(kind, OrthogonalVonNeumannGrid)
    return grid_class(shape, torus=periodic, random=random, cell_klass=Site)
