"""GeoTIFF and GDAL's other formats, through the optional rasterio."""

import importlib.util
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, unknown_name
from ..lattice.georeference import Georeference
from ..lattice.layers import FEW_VALUES
from ..tables.raw_grid import RawGrid
from .bands import bands, require_room

_CACHE_BYTES = 2**26  # GDAL would otherwise keep a second copy, up to 5% of the machine's memory

Coding = Callable[[RawGrid], np.ndarray]
"""Gives a byte for each site of some rows, so that the raster's own values need never be held whole."""


def read_raster(path: Path, column: str | None, coding: Coding | None = None, for_layer: bool = False) -> RawGrid:
    """Return one band of a raster, north first and west first. `column` is the band's name, or its number from 1.

    A layer keeps many values in single precision, so `for_layer` reads them so, in half the memory.
    """
    if importlib.util.find_spec("rasterio") is None:
        raise InputError(
            f"{path} is not a kind of map that can be read without rasterio. For GeoTIFF and other rasters, run "
            'pip install ".[gis]" in the folder of mesa-ecology\'s source. Tables, .asc, .png and .npy need no more.'
        )
    import rasterio
    from rasterio._err import CPLE_BaseError  # pyright: ignore[reportMissingImports]
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path.absolute()) as raster:  # absolute, so that no name passes for an address
                if raster.count or not raster.subdatasets:
                    return _band(raster, path, column, coding, for_layer)
                parts = raster.subdatasets
            names = [part.rpartition(":")[2].strip("/") for part in parts]
            with rasterio.open(parts[_chosen(path, "variable", names, column)]) as raster:
                return _band(raster, path, None, coding, for_layer)
    except InputError:
        raise
    except (RasterioError, CPLE_BaseError, ValueError) as error:
        raise InputError(
            f"{path} is not a kind of map that can be read, or is damaged ({error.__cause__ or error}). "
            "Save it as a GeoTIFF, a table, .asc, .png or .npy."
        ) from None


def same_system(one: str, other: str) -> bool:
    """Tell whether two coordinate systems may be the same. One system can be written in many ways."""
    if one == other or not (one and other) or importlib.util.find_spec("rasterio") is None:
        return True
    from rasterio.crs import CRS  # pyright: ignore[reportMissingImports]

    try:
        first, second = CRS.from_wkt(one), CRS.from_wkt(other)
    except ValueError:
        return False
    return first == second or first.to_dict() == second.to_dict() != {} or first.to_epsg() == (second.to_epsg() or 0)


def _chosen(path: Path, kind: str, names: Sequence[str], column: str | None) -> int:
    numbers = [str(number + 1) for number in range(len(names))]
    if not names:
        raise InputError(f"{path} holds no raster.")
    if len(names) == 1:
        return 0
    if column is None:
        raise InputError(f"{path} has {len(names)} {kind}s: {', '.join(names[:20])}. Name the one to use with column=.")
    if column not in (*names, *numbers):
        raise InputError(f"{path}: " + unknown_name(kind, column, names[:20]))
    return names.index(column) if column in names else numbers.index(column)


def _strips(raster: Any, index: int) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Yield some rows at a time, with their values and where they have no data."""
    for rows in bands(raster.shape, multiple_of=raster.block_shapes[index - 1][0]):
        window = ((rows.start, rows.stop), (0, raster.width))
        stored = raster.read(index, window=window)
        yield rows, stored, (raster.read_masks(index, window=window) == 0) | np.isnan(stored)


def _has_many_values(raster: Any, index: int) -> bool:
    seen = np.zeros(0)
    for _, stored, gaps in _strips(raster, index):
        if len(seen := np.union1d(seen, stored[~gaps])) > FEW_VALUES:
            return True
    return False


def _band(raster: Any, path: Path, column: str | None, coding: Coding | None, for_layer: bool) -> RawGrid:
    indexes = [index for index in raster.indexes if raster.colorinterp[index - 1].name != "alpha"]
    names = [raster.descriptions[index - 1] or str(index) for index in indexes]
    index = indexes[_chosen(path, "band", names, column)]
    if raster.dtypes[index - 1].startswith("complex"):
        raise InputError(f"{path} holds complex numbers. Save one real number for each site.")
    scale, offset = raster.scales[index - 1], raster.offsets[index - 1]
    is_scaled = (scale, offset) != (1, 0)
    kind = np.dtype(raster.dtypes[index - 1])
    if is_scaled or (for_layer and kind == np.float64 and _has_many_values(raster, index)):
        kind = np.dtype(np.float32)
    require_room(path, raster.shape, 0 if coding else kind.itemsize)
    values, missing = np.empty(raster.shape, np.int8 if coding else kind), np.empty(raster.shape, bool)
    for rows, stored, gaps in _strips(raster, index):
        missing[rows] = gaps
        stored = (stored.astype(float) * scale + offset).astype(kind) if is_scaled else stored
        with np.errstate(over="ignore"):  # the code for no data may be the lowest double
            values[rows] = coding(RawGrid(stored, (), gaps)) if coding else stored
    if raster.transform.is_identity:  # GDAL's way to say that the file has no place
        return RawGrid(values, (), missing, None, str(path))
    a, b, c, d, e, f = raster.transform[:6]
    if not (np.isfinite([a, b, c, d, e, f]).all() and a * e != b * d):
        raise InputError(f"{path} is damaged: its cells have no size or no place.")
    if e > 0:
        values, missing = values[::-1], missing[::-1]
        b, c, e, f = -b, c + b * raster.height, -e, f + e * raster.height
    if a < 0:
        values, missing = values[:, ::-1], missing[:, ::-1]
        a, c, d, f = -a, c + a * raster.width, -d, f + d * raster.width
    place = Georeference((a, b, c, d, e, f), raster.crs.to_wkt() if raster.crs else "")
    return RawGrid(values, (), missing, place, str(path))
