"""Which layers a system takes, and whether each holds classes or amounts."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..base import System
from ..errors import InputError, unknown_name, warn
from ..lattice.layers import MAX_LAYERS
from ..lattice.system import environment_of
from ..tables.raw_grid import RawGrid
from .bands import bands
from .coarsening import coarsened, commonest_class, mean_of_data

_MOST_CLASSES = 50  # CORINE land cover has 44, and a percentage 101 values


def require_known_layers(names: Collection[str], system: System, keyword: str = "layers") -> None:
    """Raise `InputError` unless the system has each of these layers, and not too many in all."""
    known = environment_of(system)
    if len(known) > MAX_LAYERS:
        raise InputError(f"{type(system).__name__}.environment has {len(known)} layers; the limit is {MAX_LAYERS}.")
    for name in names:
        if name not in known:
            raise InputError(
                f"{keyword}: {unknown_name('layer', name, known)}"
                if known
                else f"{keyword}: {type(system).__name__} has no layer {name!r}. Name each in its environment."
            )


def coarsened_layer(name: str, grid: RawGrid, factor: int, is_categorical: bool | None) -> np.ndarray:
    """Return a layer's commonest class in each block, or its mean. The file decides, unless the user has said."""
    if is_categorical is None:
        classes = _classes_of(grid.values)
        is_categorical = _names_every_value(grid) or (grid.has_palette and classes is not None)
        if not is_categorical and (grid.has_palette or classes is not None):
            means = coarsened(grid.values, factor, mean_of_data)
            if classes is None or not (np.isin(means, classes) | np.isnan(means)).all():
                reason = "a palette" if classes is None else f"only {len(classes)} whole numbers"
                warn(
                    f"layers, {name}: coarsen averages it, though it has {reason}, as a map of classes does. Give "
                    f"categorical=[{name!r}] to keep its classes, or categorical={{{name!r}: False}} for an amount."
                )
            return means
    return coarsened(grid.values, factor, commonest_class if is_categorical else mean_of_data)


def _names_every_value(grid: RawGrid) -> bool:
    """A map of amounts may name a few flags, such as cloud."""
    parts = (grid.values[rows] for rows in bands(grid.values.shape))
    named = [*grid.class_names, 0]  # the background often has no name
    return bool(grid.class_names) and all((np.isin(part, named) | np.isnan(part)).all() for part in parts)


def _classes_of(values: np.ndarray) -> np.ndarray | None:
    """Return a layer's values, if they are a few whole numbers."""
    found = np.zeros(0)
    for rows in bands(values.shape):
        part = values[rows]
        for sites in (part[:1], part):  # the first row often settles it
            found = np.union1d(found, pd.unique(sites.ravel().astype(float)))
            if len(found := found[~np.isnan(found)]) > _MOST_CLASSES or (found != np.rint(found)).any():
                return None
    return found
