"""Where patches go in a picture, and which of their links are drawn."""

import math

import numpy as np
from scipy import sparse

from ...systems.places.places import Places

_MOST_IN_A_CIRCLE = 16
_LINKS_PER_PATCH = 4
_ROUNDS = 80


def centres_of(places: Places) -> np.ndarray:
    """Return each patch's x and y, on one scale from 0 to 1. Patches without positions are always laid out alike."""
    count, matrix = len(places), places.links.matrix
    if places.positions is not None:
        points = places.positions
    elif count <= _MOST_IN_A_CIRCLE:
        angles = 2 * np.pi * np.arange(count) / count
        points = np.column_stack([-np.cos(angles), np.sin(angles)])
    elif matrix is not None and matrix.nnz:
        points = _by_springs(matrix.maximum(matrix.T).toarray())
    else:
        rows, columns = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
        points = np.column_stack([columns, -rows])
    points = points - points.min(axis=0)
    return points / (points.max() or 1)


def strongest_links(places: Places) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the two patches of each link to draw, its weight as a share of the greatest, and whether that is all."""
    if places.links.matrix is None and places.habitable > _MOST_IN_A_CIRCLE:
        return np.zeros((0, 2), dtype=int), np.zeros(0), not places.links.even
    matrix = places.links.written_out()
    pairs = sparse.coo_array(sparse.triu(matrix.maximum(matrix.T)))
    most = max(_LINKS_PER_PATCH * len(places), math.comb(_MOST_IN_A_CIRCLE, 2))
    weights = np.asarray(pairs.data, dtype=float)
    kept = np.argsort(-weights, kind="stable")[:most]
    ends = np.column_stack([pairs.row[kept], pairs.col[kept]])
    return ends, weights[kept] / weights.max(initial=0), len(kept) == pairs.nnz


def _by_springs(weights: np.ndarray) -> np.ndarray:
    """Fruchterman and Reingold's method: all patches repel each other, and links pull. Points are complex numbers."""
    count = len(weights)
    springs = weights * min(1 / weights.max(), 2 * _LINKS_PER_PATCH * count / weights.sum())
    order = np.arange(count)
    points = np.sqrt(order + 0.5) * np.exp(2.39996j * order)  # a sunflower's seeds, so that no two coincide
    for longest in np.linspace(0.3, 0.003, _ROUNDS) * math.sqrt(count):
        apart = points[:, None] - points
        distances = np.maximum(np.abs(apart), 1e-3)
        # The pull to the middle keeps patches that have no links in the picture.
        force = (apart * (1 / distances**2 - springs * distances / 8)).sum(axis=1) - points
        points = points + force * longest / np.maximum(np.abs(force), longest)
    return np.column_stack([np.real(points), np.imag(points)])
