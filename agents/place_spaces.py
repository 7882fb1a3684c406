"""Patches and cells as Mesa spaces."""

import inspect
from random import Random
from typing import Any

import networkx as nx
import numpy as np
from mesa.discrete_space import DiscreteSpace, Network

from ..spaces.lattice.mesa_grids import Site, mesa_grid
from ..systems.errors import InputError
from ..systems.places.places import Places

_MOST_EDGES = 200_000


def mesa_space(places: Places, random: Random) -> DiscreteSpace[Any]:
    """Return a Mesa grid for cells, or for patches a network whose nodes are their numbers."""
    if places.cell_sides:
        return mesa_grid("square", places.shape, places.periodic, random)
    graph = nx.DiGraph()
    graph.add_nodes_from((number, {"name": name}) for number, name in enumerate(places.names or range(len(places))))
    options: dict[str, Any] = {}
    if "layout" in inspect.signature(Network).parameters:  # newer Mesa would search for a layout, by chance
        options["layout"] = nx.circular_layout if places.positions is None else dict(enumerate(places.positions))
    return Network(graph, random=random, **options)


def show_ground(space: DiscreteSpace[Any], places: Places) -> None:
    """Mark the cells that are no habitat, or connect the patches that are linked."""
    for cell, is_habitat in zip(space.all_cells, places.habitat.tolist(), strict=True):
        if isinstance(cell, Site):
            cell.set_destroyed(not is_habitat)
    if isinstance(space, Network):
        _connect(space, places)


def require_one_in_each(counts: np.ndarray, places: Places) -> None:
    """Raise `InputError` if a user's code has broken `one_per_patch`."""
    held = counts.sum(axis=1)
    for place in np.flatnonzero(held != places.habitat)[:1].tolist():
        raise InputError(
            f"With one_per_patch a place holds one individual, but {places.name_of(place)} has {held[place]}. "
            "Change an individual's state, and do not remove or move it."
        )


def _connect(space: Network, places: Places) -> None:
    """Show the links in the network, for users' own code and for drawing. The engine does not read them there."""
    edges = []
    if places.links.count <= _MOST_EDGES:
        matrix = places.links.written_out().tocoo()
        edges = list(zip(*(part.tolist() for part in (*matrix.coords, matrix.data)), strict=True))
    space.G.clear_edges()
    space.G.add_weighted_edges_from(edges)
    for cell in space.all_cells:
        for other in list(cell.connections.values()):
            cell.disconnect(other)
        for number in space.G.successors(cell.coordinate):
            cell.connect(space[number], number)
