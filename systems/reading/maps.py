"""Maps of habitat and of states, from arrays and files."""

import io
from pathlib import Path

import numpy as np
from PIL import Image, ImageColor

from ..errors import InputError, unknown_name
from ..lattice.geometry import DESTROYED, dimensions
from ..lattice.system import LatticeSystem
from ..palette import DESTROYED_COLOUR, state_colours
from .map_text import Legend, read_text_map
from .text_files import read_bytes

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".asc")
_HABITAT = Legend({"habitable": 1, "true": 1, "yes": 1, "destroyed": 0, "false": 0, "no": 0})


def habitat_map(source: np.ndarray | Path, system: LatticeSystem) -> np.ndarray:
    """Return 1 for each habitable site, and 0 for each site that is destroyed or has no data."""
    codes = _read("habitat", source, _HABITAT, {"#FFFFFF": 1, "#000000": 0}, system)
    return np.maximum(codes, 0)


def state_map(source: np.ndarray | Path, system: LatticeSystem, name: str = "initial") -> np.ndarray:
    """Return each site's state as its number, or `DESTROYED`."""
    legend = Legend({state: code for code, state in enumerate(system.states)} | {"destroyed": DESTROYED})
    colours = list(state_colours(system.states).values())
    by_colour = {colour: code for code, colour in enumerate(colours) if colours.count(colour) == 1}
    return _read(name, source, legend, by_colour | {DESTROYED_COLOUR: DESTROYED}, system)


def _read(
    name: str, source: np.ndarray | Path, legend: Legend, colours: dict[str, int], system: LatticeSystem
) -> np.ndarray:
    try:
        if isinstance(source, np.ndarray):
            codes = _from_array(source, legend, "the map")
        elif source.suffix.lower() == ".npy":
            codes = _from_array(load_npy(source), legend, str(source))
        elif source.suffix.lower() == ".png":
            codes = _from_picture(source, legend, colours)
        elif source.suffix.lower() in TEXT_SUFFIXES:
            codes = read_text_map(source, legend)
        else:
            raise unknown_kind(source)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    axes = dimensions(system.lattice)
    if axes == 1 and codes.ndim == 2 and 1 in codes.shape:
        codes = codes.reshape(-1)
    if codes.ndim != axes or not codes.size:
        raise InputError(f"{name}: the {system.lattice} lattice needs a map with {axes} axes; got shape {codes.shape}.")
    return codes


def unknown_kind(path: Path) -> InputError:
    """Return the error for a file whose suffix no reader has."""
    return InputError(f"{path} is not a kind of map that can be read: {', '.join(TEXT_SUFFIXES)}, .png or .npy.")


def load_npy(path: Path) -> np.ndarray:
    """Return the array in a file, which may not hold pickles."""
    data = io.BytesIO(read_bytes(path))
    try:
        return np.lib.format.read_array(data, allow_pickle=False)
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(f"{path} is not a .npy array of numbers or names ({error}).") from None


def _from_array(array: np.ndarray, legend: Legend, origin: str) -> np.ndarray:
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(float), np.nan)
    if (
        array.dtype.kind in "biu"
        and array.size
        and min(legend.codes) <= array.min() <= array.max() <= max(legend.codes)
    ):
        return array.astype(np.int8)
    values, places = np.unique(array if array.dtype.kind in "biuf" else array.astype(str), return_inverse=True)
    codes = [legend.code(str(value)) for value in values]
    if None in codes:
        bad = codes.index(None)
        raise InputError(
            f"{origin}, {_first(places == bad)}: " + unknown_name("value", str(values[bad]), legend.allowed)
        )
    return np.array(codes, dtype=np.int8)[places].reshape(array.shape)


def _from_picture(path: Path, legend: Legend, colours: dict[str, int]) -> np.ndarray:
    """Read the colours of the project's own pictures, or dark grey levels as numbers. Transparent is no data."""
    data = io.BytesIO(read_bytes(path))
    try:
        with Image.open(data, formats=["PNG"]) as image:
            if image.mode.startswith("I"):  # 16 bits a pixel, which convert() would clip
                levels = np.array(image)
                image = Image.fromarray(np.where(levels > 255, np.maximum(levels >> 8, 128), levels).astype(np.uint8))
            pixels = np.array(image.convert("RGBA"), dtype=np.int32)
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"{path} is not a readable PNG picture ({error}).") from None
    rgb, visible = pixels[..., :3], pixels[..., 3] > 0
    shown = rgb[visible]
    if shown.size and (shown == shown[:, :1]).all() and 0 < shown.max() <= max(legend.codes):
        return np.where(visible, rgb[..., 0], DESTROYED).astype(np.int8)
    codes, unread = np.full(visible.shape, DESTROYED, dtype=np.int8), visible.copy()
    for colour, code in colours.items():
        matches = visible & (rgb == ImageColor.getrgb(colour)).all(axis=-1)
        codes[matches], unread[matches] = code, False
    if unread.any():
        found = "#{:02X}{:02X}{:02X}".format(*rgb[unread][0])
        meanings = ", ".join(f"{colour} for {code}" for colour, code in colours.items())
        raise InputError(f"{path}, {_first(unread)}: the colour {found} has no meaning. Use {meanings}, unblended.")
    return codes


def _first(mask: np.ndarray) -> str:
    place = np.argwhere(mask)[0] + 1
    return ", ".join(f"{axis} {at}" for axis, at in zip(("layer", "row", "site")[-len(place) :], place, strict=False))
