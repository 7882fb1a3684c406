"""Reading the habitat, layers and patches that a change in mid-run names."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..lattice.layers import Layer
from ..reading.landscape import later_layers, no_data_of_layers, with_maps_read
from .keywords import habitat_in_order, require_unlabelled_layers
from .patch_table import PatchTable
from .places import chosen_patches
from .setup import PlaceSetup
from .system import SystemInPlaces


def later_habitat(given: Any, reading: Mapping[str, Any], system: SystemInPlaces, setup: PlaceSetup) -> np.ndarray:
    """Return 1 for each habitable place of a new map, and 0 for each other. `reading` says how to read it."""
    shape, given = setup.shape(system), habitat_in_order(given)
    maps = setup.as_on_a_lattice().replace(habitat=given, size=shape, **{"layers": None, "no_data": None, **reading})
    habitat = np.asarray(with_maps_read(system, maps, setup.lattice(system)).habitat)
    if habitat.shape != shape:
        raise InputError(f"habitat needs a 1 or a 0 for each place, in the shape {shape}; got shape {habitat.shape}.")
    return habitat


def later_place_layers(
    given: Any, reading: Mapping[str, Any], system: SystemInPlaces, setup: PlaceSetup
) -> dict[str, Layer]:
    """Return new layers by name, each with a value for each place or one for all."""
    require_unlabelled_layers(given)
    first = setup.as_on_a_lattice().replace(size=setup.shape(system))
    maps = first.replace(layers=dict(given) if isinstance(given, Mapping) else given)
    maps = maps.replace(**{"no_data": no_data_of_layers(first, maps.layers or ()), **reading})
    return later_layers(maps.layers or {}, system, maps, setup.lattice(system))


def named_patches(keyword: str, names: tuple[str, ...], system: SystemInPlaces, setup: PlaceSetup) -> np.ndarray:
    """Return which patches have these names, or numbers."""
    if not isinstance(patches := setup.layout(system), PatchTable):
        raise InputError(f"{keyword} names patches, and this model has cells. Give a map as habitat or states instead.")
    return chosen_patches(keyword, names, patches.names, patches.count)
