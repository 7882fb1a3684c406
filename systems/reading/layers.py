"""Layers from the files that users bring."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from ..errors import InputError, unknown_name
from ..lattice.geometry import dimensions
from ..lattice.layers import MAX_LAYERS, Layer
from ..lattice.system import LatticeSystem, environment_of
from .map_text import read_text_numbers
from .maps import TEXT_SUFFIXES, load_npy, unknown_kind
from .text_files import read_bytes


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
    array = _from_file(source) if isinstance(source, Path) else source
    if array.dtype.kind not in "biuf" or not array.size:
        raise InputError(f"{source} must hold numbers.")
    return array.reshape(-1) if dimensions(system.lattice) == 1 and 1 in array.shape else array


def _from_file(path: Path) -> np.ndarray:
    readers = {".npy": load_npy, ".png": _grey_levels} | dict.fromkeys(TEXT_SUFFIXES, read_text_numbers)
    if path.suffix.lower() not in readers:
        raise unknown_kind(path)
    return readers[path.suffix.lower()](path)


def _grey_levels(path: Path) -> np.ndarray:
    """Read black as 0 and white as 255, or as 65,535 with 16 bits a pixel. Transparent is no data."""
    data = io.BytesIO(read_bytes(path))
    try:
        with Image.open(data, formats=["PNG"]) as image:
            if image.mode.startswith("I"):  # convert() would clip it
                levels = np.array(image)
                return np.where(levels == image.info.get("transparency", -1), np.nan, levels)
            pixels = np.array(image.convert("RGBA"))
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path} is not a readable PNG picture ({error}).") from None
    visible = pixels[..., 3] > 0
    if (pixels[visible, :3] != pixels[visible, :1]).any():
        raise InputError(f"{path} is in colour, which gives no one number for a site. Save it in shades of grey.")
    return np.where(visible, pixels[..., 0], np.nan)
