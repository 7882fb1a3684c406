"""Mesa's discrete space for each kind of lattice, made to survive copying and to notice what users do to it."""

import copyreg
from collections.abc import Mapping
from random import Random
from typing import Any, ClassVar, SupportsIndex, cast

import numpy as np
from mesa.discrete_space import Cell, OrthogonalMooreGrid, OrthogonalVonNeumannGrid, PropertyLayer
from mesa.discrete_space.grid import Grid

from ...systems.errors import InputError
from ...systems.lattice.geometry import OFFSETS

Place = tuple[int, ...]


class Site(Cell):
    """A cell that writes to the grid's `empty` layer only when that changes. Mixing spends most of its time here.

    A destroyed site has no agents, and is not empty either, so that Mesa never offers it to a newcomer.
    """

    __slots__ = ("is_destroyed",)
    owner: ClassVar["SiteGrid | None"] = None  # Mesa makes a subclass for each grid

    @property
    def is_empty(self) -> bool:
        return not self._agents and not self.is_destroyed

    def set_destroyed(self, destroyed: bool) -> None:
        """Destroy the site, or restore it."""
        self.is_destroyed = destroyed
        self.empty = self.is_empty

    def add_agent(self, agent: Any) -> None:
        if not self._agents:
            self.empty = False
        self._agents.append(agent)

    def remove_agent(self, agent: Any) -> None:
        self._agents.remove(agent)
        if not self._agents:
            self.empty = not self.is_destroyed

    def swap_with(self, other: "Site") -> None:
        """Exchange agents with another site."""
        leaving, arriving = self._agents[:], other._agents[:]
        for agent in leaving:
            agent.cell = other
        for agent in arriving:
            agent.cell = self

    def connect(self, other: Cell, key: Place | None = None) -> None:
        super().connect(other, key)
        self._note_rewiring()

    def disconnect(self, other: Cell) -> None:
        super().disconnect(other)
        self._note_rewiring()

    def _note_rewiring(self) -> None:
        if self.owner is not None:
            self.owner.rewired.add(self.coordinate)
            self.owner.rewirings += 1

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _site_at, (self.owner, self.coordinate)


def _site_at(grid: "SiteGrid", place: Place) -> Site:
    return grid.sites[place]


class SiteGrid(Grid[Site]):
    """What the grids of all kinds of lattice share.

    Attributes:
        sites: Every cell by its coordinate, those that were removed included.
        rewired: The places whose connections a user has changed.
        rewirings: How many such changes there have been.
    """

    def __init__(self, dimensions: Place, torus: bool, random: Random) -> None:
        super().__init__(dimensions, torus=torus, random=random, cell_klass=Site)
        # Mesa's way of pickling a cell loses its grid, and its entry here would keep every grid alive.
        vars(copyreg)["dispatch_table"].pop(self.cell_klass, None)
        self.sites, self.rewired, self.rewirings = dict(self._cells), set[Place](), 0
        for site in self.sites.values():
            site.is_destroyed = False
        cast("type[Site]", self.cell_klass).owner = self
        self._first_wiring = self._wiring()
        self._builtin = {*vars(self), "_builtin", "all_cells"}

    @property
    def layers(self) -> dict[str, PropertyLayer]:
        """The property layers that were added to Mesa's own."""
        return {name: layer for name, layer in self._mesa_property_layers.items() if name != "empty"}

    def find_rewiring(self) -> set[Place]:
        """Return `rewired`, with the places whose `connections` were edited as a dict, of which no method hears."""
        places = list(self.sites)
        if (
            unnoticed := {places[index] for index in np.flatnonzero(self._wiring() != self._first_wiring)}
            - self.rewired
        ):
            self.rewired |= unnoticed
            self.rewirings += 1
        return self.rewired

    def _wiring(self) -> np.ndarray:
        return np.array(
            [hash(tuple(other.coordinate for other in site.connections.values())) for site in self.sites.values()]
        )

    def select_random_empty_cell(self) -> Site:
        if not self._mesa_property_layers["empty"].data.any():  # Mesa would search for ever
            raise InputError("No habitable cell is without an agent. On a LatticeModel, set model.states instead.")
        return super().select_random_empty_cell()

    def edits(self) -> dict[str, Any]:
        """Return, as plain data, what users have done to the cells and their connections."""
        return {
            "connections": {
                place: {key: other.coordinate for key, other in self.sites[place].connections.items()}
                for place in sorted(self.find_rewiring())
            },
            "removed": [place for place in self.sites if place not in self._cells],
            "properties": {place: site.properties for place, site in self.sites.items() if site.properties},
            "attributes": {place: own for place, site in self.sites.items() if (own := _attributes(site))},
        }

    def redo(self, edits: Mapping[str, Any]) -> None:
        """Do to a new grid what `edits` gave."""
        for place in self.rewired - edits["connections"].keys():
            raise InputError(f"the new model's cell {place} has other connections than the saved one's.")
        for place in edits["removed"]:
            if place in self._cells:
                self.remove_cell(self.sites[place])
        for place, connections in edits["connections"].items():
            site = self.sites[place]
            for other in list(site.connections.values()):
                site.disconnect(other)
            for key, other in connections.items():
                site.connect(self.sites[other], key)
        for place, properties in edits["properties"].items():
            self.sites[place].properties = properties
        for place, attributes in edits["attributes"].items():
            vars(self.sites[place]).update(attributes)

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        state = {
            "edits": self.edits(),
            "rewirings": self.rewirings,
            "layers": self._mesa_property_layers,
            "contents": [(site.agents, site.is_destroyed) for site in self.sites.values()],
            "attributes": {name: value for name, value in vars(self).items() if name not in self._builtin},
        }
        return type(self), (self.dimensions, self.torus, self.random), state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.remove_property_layer("empty")
        for layer in state["layers"].values():
            self.add_property_layer(layer)
        for site, (agents, destroyed) in zip(self.sites.values(), state["contents"], strict=True):
            site._agents[:], site.is_destroyed = agents, destroyed
        self.redo(state["edits"])
        self.rewirings = state["rewirings"]
        vars(self).update(state["attributes"])


def _attributes(site: Site) -> dict[str, object]:
    return {name: value for name, value in getattr(site, "__dict__", {}).items() if name != "neighborhood"}


class VonNeumannGrid(SiteGrid, OrthogonalVonNeumannGrid[Site]):
    """The ring, and the square and cubic lattices."""


class MooreGrid(SiteGrid, OrthogonalMooreGrid[Site]):
    """Eight neighbours."""


class AxialHexGrid(VonNeumannGrid):
    """A hex grid in axial coordinates. Mesa's own `HexGrid` is not symmetric on a torus of odd size."""

    def _connect_cells_2d(self) -> None:
        offsets = cast("list[tuple[int, int]]", list(OFFSETS["hex"]))
        for cell in self.all_cells:
            self._connect_single_cell_2d(cell, offsets)


def mesa_grid(kind: str, shape: Place, periodic: bool, random: Random) -> SiteGrid:
    """Return a Mesa grid whose cells are connected as the lattice's sites are."""
    return {"moore": MooreGrid, "hex": AxialHexGrid}.get(kind, VonNeumannGrid)(shape, periodic, random)
