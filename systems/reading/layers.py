"""Layers from the files that users bring."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError, unknown_name
from ..lattice.geometry import dimensions
from ..lattice.layers import MAX_LAYERS, Layer
from ..lattice.system import LatticeSystem, environment_of
from .maps import load_npy


def read_layers(given: Mapping[str, Layer | np.ndarray | Path], system: LatticeSystem) -> dict[str, Layer]:
    """Return the given layers, with their files read, once the system is known to have each."""
    known = environment_of(system)
    if len(known) > MAX_LAYERS:
        raise InputError(f"{type(system).__name__}.environment has {len(known)} layers; the limit is {MAX_LAYERS}.")
    layers = {}
    for name, source in given.items():
        if name not in known:
            raise InputError(
                f"layers: {unknown_name('layer', name, known)}"
                if known
                else f"layers: {type(system).__name__} has no layer {name!r}. Name each in its environment."
            )
        try:
            layers[name] = source if isinstance(source, Layer) else Layer.of(_numbers(source, system))
        except InputError as error:
            raise InputError(f"layers, {name}: {error}") from None
    return layers


def _numbers(source: np.ndarray | Path, system: LatticeSystem) -> np.ndarray:
    array = load_npy(source) if isinstance(source, Path) else source
    return array.reshape(-1) if dimensions(system.lattice) == 1 and 1 in array.shape else array
