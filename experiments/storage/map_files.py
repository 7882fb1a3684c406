"""A run's last state and occupancy as files: GeoTIFFs where the map has a place on the ground, or else `.npy`."""

import io
from collections.abc import Mapping, Sequence

import numpy as np

from ...systems.base import Setup
from ...systems.errors import warn
from ...systems.lattice.georeference import Georeference
from ...systems.tables.files.projections import has_rasterio, with_usable_system

_NO_STATE = 255  # a destroyed site's -1, as the unsigned byte that every GIS reads


def writable_place(setup: Setup) -> Georeference | None:
    """Return where a set-up's maps lie if GeoTIFFs can be written for it, and warn if only rasterio is lacking."""
    if (place := getattr(setup, "georeference", None)) is None:
        return None
    if not has_rasterio():
        warn(
            "The maps will be written as .npy, without their coordinates. For GeoTIFFs, install the gis extra, "
            "or: pip install rasterio"
        )
        return None
    return with_usable_system(place, "the map")  # a record of release 0.2 may hold a damaged one


def map_files(
    last: np.ndarray | Mapping[str, np.ndarray],
    means: Mapping[str, Mapping[str, np.ndarray]],
    arrival: np.ndarray | None,
    place: Georeference | None,
) -> dict[str, bytes]:
    """Return the files' contents by name.

    Args:
        last: A lattice's states, or each state's counts.
        means: By the name of a file, its map for each population.
        arrival: When each cell was first reached, if that is known.
        place: Where they lie.
    """
    is_lattice = isinstance(last, np.ndarray)
    bands = {"state": last} if isinstance(last, np.ndarray) else last
    if place is None or next(iter(bands.values())).ndim != 2:
        states = bands["state"] if is_lattice else np.stack(list(bands.values()), axis=-1)
        arrays = {"last_state": states, **{name: list(one.values()) for name, one in means.items() if one}}
        arrays |= {} if arrival is None else {"arrival": arrival}
        return {f"{name}.npy": _npy(array) for name, array in arrays.items()}
    means = {**means, "arrival": {} if arrival is None else {"generation": arrival.astype(np.float32)}}
    bands = {name: band.astype(np.uint8 if is_lattice else float) for name, band in bands.items()}
    files = {"last_state.tif": _geotiff(bands, _NO_STATE if is_lattice else np.nan, place)}
    return files | {f"{name}.tif": _geotiff(one, np.nan, place) for name, one in means.items() if one}


def _npy(array: np.ndarray | Sequence[np.ndarray]) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _geotiff(bands: Mapping[str, np.ndarray], no_data: float, place: Georeference) -> bytes:
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    first = next(iter(bands.values()))
    grid = {"height": first.shape[0], "width": first.shape[1], "transform": Affine(*place.transform)}
    options = {"compress": "deflate", "interleave": "band", "photometric": "minisblack", "bigtiff": "if_safer"}
    with MemoryFile() as file:
        with file.open(
            driver="GTiff",
            count=len(bands),
            dtype=first.dtype,
            nodata=no_data,
            crs=place.crs or None,
            sharing=False,
            **grid,
            **options,
        ) as raster:
            for number, (name, band) in enumerate(bands.items(), start=1):
                raster.write(band, number)
                raster.set_band_description(number, name)
        return file.read()
