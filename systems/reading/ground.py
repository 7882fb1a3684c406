"""How large a map's cells are on the ground, and whether they are square."""

import math

import numpy as np

from ..errors import warn
from ..lattice.georeference import SOME_DEGREES, Georeference, is_geographic
from ..tables.files.projections import has_rasterio

_METRES_IN_A_DEGREE = 111_195  # on a sphere of the Earth's mean radius
_MOST_DISTORTION = 1.05  # the equal-area projections of continents stay within this
_METRES_IN = {"metre": 1.0, "kilometre": 1000.0, "foot": 0.3048, "us survey foot": 0.3048, "foot us": 0.3048}
_SYMBOLS = {"metre": " m", "kilometre": " km", "degree": "°", "": " of the map's units, which it does not name"}


def describe_cells(place: Georeference, shape: tuple[int, ...]) -> str:
    """Say how large a site is, in the map's unit, and on the ground if that differs."""
    width, height = place.cell_size
    text = f"Each site is {width:.6g} × {height:.6g}{_SYMBOLS.get(place.unit, f' {place.unit}')}"
    if (sides := sides_if_distorted(place, shape)) is None:
        return f"{text}."
    return f"{text}, which is {sides[0]:,.4g} × {sides[1]:,.4g} m on the ground at the map's centre."


def sides_if_distorted(place: Georeference, shape: tuple[int, ...]) -> np.ndarray | None:
    """Return a cell's width and height in metres on the ground, if the map's own unit does not give them."""
    if (sides := _sides_in_metres(place, shape)) is None:
        return None
    lengths = np.hypot(*sides)
    ratio = math.sqrt(lengths.prod() / math.prod(place.cell_size)) / _METRES_IN.get(place.unit, math.nan)
    return None if 1 / _MOST_DISTORTION < ratio < _MOST_DISTORTION else lengths


def warn_unless_square(origin: str, place: Georeference | None, shape: tuple[int, ...]) -> None:
    """Warn if a map's cells are oblong or slanted on the ground, since neighbours and reaches take them as square."""
    if place is None or len(shape) != 2 or min(shape) == 1:
        return
    doubt = "if its coordinates are degrees, as they seem to be, " if _looks_like_degrees(place, shape) else ""
    place = place._replace(crs=SOME_DEGREES) if doubt else place
    on_the_map, on_the_ground = np.reshape(place.transform, (2, 3))[:, :2], _sides_in_metres(place, shape)
    if is_geographic(place.crs):  # a degree of longitude shrinks towards the poles, so the worst edge counts
        shrinking = [math.cos(math.radians(min(abs(y), 89))) for _, y in place.corners(shape)]
        elongation = max(np.linalg.cond(on_the_map * [[factor], [1]]) for factor in shrinking)
    else:
        elongation = np.linalg.cond(on_the_map if on_the_ground is None else on_the_ground)
    if elongation <= _MOST_DISTORTION:
        return
    options = f"--res {min(place.cell_size):.6g}"
    if on_the_ground is not None and (is_geographic(place.crs) or np.linalg.cond(on_the_map) <= _MOST_DISTORTION):
        longitude, latitude = _in_degrees(place, _centre(place, shape)[None])[0]
        zone = (32600 if latitude >= 0 else 32700) + int((longitude + 180) % 360 // 6) + 1  # of UTM
        side = float(f"{math.sqrt(abs(np.linalg.det(on_the_ground))):.2g}")
        options = f"--dst-crs EPSG:{zone} --res {side:g}"
    warn(
        f"{origin}: {doubt}its cells are up to {elongation:.3g} times as long as they are wide on the ground, but "
        "neighbours and reaches treat them as square. Project it onto square cells in a GIS, or with: "
        f"rio warp MAP square.tif {options} --resampling nearest"
    )


def _centre(place: Georeference, shape: tuple[int, ...]) -> np.ndarray:
    return np.mean(place.corners(shape), axis=0)


def _looks_like_degrees(place: Georeference, shape: tuple[int, ...]) -> bool:
    """A plot in metres can have small numbers too, but it starts from 0."""
    x, y = np.abs(place.corners(shape)).T
    is_in_range = x.max() <= 360 and y.max() <= 90
    return not place.crs and max(place.cell_size) < 0.5 and is_in_range and (x + y).min() >= max(place.cell_size)


def _sides_in_metres(place: Georeference, shape: tuple[int, ...]) -> np.ndarray | None:
    """Return the two sides of the central cell as columns, in metres east and north; None if they are not known."""
    if not place.crs or not (is_geographic(place.crs) or has_rasterio()):
        return None
    a, b, _, d, e, _ = place.transform
    points = _in_degrees(place, _centre(place, shape) + np.array([[0, 0], [a, d], [b, e]]))
    if not (np.isfinite(points).all() and abs(points[0, 1]) < 85):  # near a pole, east turns within one cell
        return None
    east, north = ((points[1:] - points[0] + 180) % 360 - 180).T
    return _METRES_IN_A_DEGREE * np.array([east * math.cos(math.radians(points[0, 1])), north])


def _in_degrees(place: Georeference, points: np.ndarray) -> np.ndarray:
    """Return the longitude and latitude of some points, or NaN where the coordinate system gives none."""
    if is_geographic(place.crs):
        return points
    import rasterio
    from rasterio._err import CPLE_BaseError  # pyright: ignore[reportMissingImports]
    from rasterio.warp import transform

    try:
        with rasterio.Env():
            return np.transpose(transform(rasterio.CRS.from_wkt(place.crs), "EPSG:4326", *points.T)[:2])
    except (ValueError, CPLE_BaseError):
        return np.full(points.shape, math.nan)


def describe_grid(units: str, shape: tuple[int, ...], habitable: int, place: Georeference | None, boundary: str) -> str:
    """Return the size, the habitat, the scale and the edges of some sites or cells, in words."""
    sides = " × ".join(f"{length:,}" for length in shape)
    axes = " (rows × columns)" if len(shape) == 2 else ""
    edges = "The edges are closed."
    if boundary == "periodic":
        edges = 'The edges wrap around, unless boundary="closed" (--boundary closed).'
    scale = f"{describe_cells(place, shape)} " if place and len(shape) == 2 else ""
    share = 100 * habitable / math.prod(shape)
    return f"{sides} {units}{axes}, of which {habitable:,} ({share:.4g}%) are habitable. {scale}{edges}"
