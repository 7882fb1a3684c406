"""Maps in PNG pictures."""

import struct
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngImageFile

from ..errors import InputError, warn
from ..tables.raw_grid import RawGrid
from .bands import bands, require_room

_MOST_COLOURS = 256
_PLACE_OF_BIT_DEPTH = 24


def read_picture(path: Path) -> RawGrid:
    """Return a picture's grey levels, or its colours by names such as "#56B4E9". Transparent is no data."""
    try:
        with path.open("rb") as file:
            is_deep = file.read(_PLACE_OF_BIT_DEPTH + 1)[_PLACE_OF_BIT_DEPTH:] == b"\x10"
            file.seek(0)
            image = PngImageFile(file)  # Image.open refuses by a count of pixels; here memory decides
            require_room(path, (image.height, image.width), 2 if image.mode in ("1", "L", "P") else 5)
            image.load()
        if is_deep and not image.mode.startswith("I"):
            warn(f"{path}: only the upper 8 of its 16 bits are read. Save it in greys with no alpha, or as a GeoTIFF.")
            if "transparency" in image.info:
                image.info["transparency"] = tuple(level >> 8 for level in image.info["transparency"])
        return _greys(image, path) or _colours(image, path)
    except InputError:
        raise
    except (OSError, SyntaxError, ValueError, EOFError, struct.error, Image.DecompressionBombError) as error:
        raise InputError(f"{path} is not a readable PNG picture ({error}).") from None


def greys_as_colours(grid: RawGrid) -> RawGrid:
    """Return a picture in greys with each level as the name of its colour."""
    names = tuple(f"#{level:02X}{level:02X}{level:02X}" for level in range(256))
    if grid.values.dtype == np.uint8:
        return grid._replace(names=names)
    levels = np.arange(2**16)
    shallow = np.where(levels > 255, np.maximum(levels >> 8, 128), levels).astype(np.uint8)  # only 0 is black
    values = np.empty(grid.values.shape, np.uint8)
    for rows in bands(values.shape):
        values[rows] = shallow[grid.values[rows]]
    return grid._replace(values=values, names=names)


def _strip(image: Image.Image, rows: slice) -> Image.Image:
    return image.crop((0, rows.start, image.width, rows.stop))


def _greys(image: Image.Image, path: Path) -> RawGrid | None:
    shape, is_deep = (image.height, image.width), image.mode.startswith("I")
    levels, missing = np.empty(shape, np.uint16 if is_deep else np.uint8), np.empty(shape, bool)
    for rows in bands(shape):
        if is_deep:  # convert() would clip it
            levels[rows] = np.asarray(_strip(image, rows))
            missing[rows] = levels[rows] == image.info.get("transparency", -1)
            continue
        red, green, blue, alpha = map(np.asarray, _strip(image, rows).convert("RGBA").split())
        levels[rows], missing[rows] = red, alpha == 0
        if (((red != green) | (red != blue)) & (alpha > 0)).any():
            return None
    return RawGrid(levels, (), missing, None, str(path))


def _colours(image: Image.Image, path: Path) -> RawGrid:
    shape = (image.height, image.width)
    places, missing, seen = np.empty(shape, np.uint8), np.empty(shape, bool), dict[int, int]()
    for rows in bands(shape):
        pixels = np.asarray(_strip(image, rows).convert("RGBA")).view(">u4")[..., 0].astype(np.uint32)
        missing[rows] = (pixels & 255) == 0
        found = np.unique((pixels >> 8)[~missing[rows]])
        own_places = [seen.setdefault(colour, len(seen)) for colour in found.tolist()]
        if len(seen) > _MOST_COLOURS:
            raise InputError(
                f"{path} is in colour, with over {_MOST_COLOURS} of them. Use one colour for each class, unblended, "
                "or save it in shades of grey."
            )
        places[rows] = np.array([*own_places, 0], np.uint8)[np.searchsorted(found, pixels >> 8)]
    return RawGrid(places, tuple(f"#{colour:06X}" for colour in seen), missing, None, str(path))
