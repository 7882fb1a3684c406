"""Which sites a stroke on a lattice's picture covers."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...experiments.figures.scenes import site_picture

Points = Sequence[Sequence[float]]  # across and down, as shares of the picture's width and height
_SPACING = 0.2  # sites between the points at which a stroke is tried


def pixel_size(lattice: str) -> tuple[float, float]:
    """Return a pixel's width and height, in distances between neighbours."""
    return (0.5, math.sqrt(3) / 2) if lattice == "hex" else (1.0, 1.0)


def sites_under(points: Points, brush: float, shape: tuple[int, ...], lattice: str) -> list[tuple[int, ...]]:
    """Return the sites that a stroke crosses, and those whose centres are within a brush of this diameter."""
    shown, size = site_picture(shape, lattice), np.array(pixel_size(lattice))
    corners = np.array(points, dtype=float) * shown.shape[::-1] * size
    path = np.vstack([corners[:1], *(_between(*pair) for pair in itertools.pairwise(corners))])
    places = np.floor(path / size).astype(int)
    across, down = places[((places >= 0) & (places < shown.shape[::-1])).all(axis=1)].T
    crossed = shown[down, across]

    rows, columns = np.nonzero(shown >= 0)
    sites, owners, pixels = np.unique(shown[rows, columns], return_inverse=True, return_counts=True)
    centres = np.column_stack([np.bincount(owners, axis + 0.5) / pixels for axis in (columns, rows)]) * size
    distances, _ = KDTree(path).query(centres, distance_upper_bound=brush / 2)
    covered = np.union1d(sites[np.isfinite(distances)], crossed[crossed >= 0])
    return [tuple(site) for site in np.transpose(np.unravel_index(covered, shape)).tolist()]


def columns_under(points: Points, brush: float, width: int) -> list[tuple[int, ...]]:
    """Return a ring's sites under a stroke on its space against time. The past stays, so height means nothing."""
    return [site[1:] for site in sites_under([(across, 0.5) for across, _ in points], brush, (1, width), "square")]


def _between(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return np.linspace(start, end, math.ceil(math.dist(start, end) / _SPACING) + 1)
