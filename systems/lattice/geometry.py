"""Which sites are neighbours on each kind of lattice."""

from typing import Literal

import numpy as np

DESTROYED = -1
"""A destroyed site, in the arrays that users give and get."""

LatticeKind = Literal["ring", "square", "moore", "hex", "cubic"]

# One of each two opposite directions. Hex sites use axial coordinates (each row sits half a site to the right of the
# row above), so every site has the same offsets and a torus of any size is symmetric.
_FORWARD: dict[str, tuple[tuple[int, ...], ...]] = {
    "ring": ((1,),),
    "square": ((0, 1), (1, 0)),
    "moore": ((0, 1), (1, 0), (1, 1), (1, -1)),
    "hex": ((0, 1), (1, 0), (1, -1)),
    "cubic": ((0, 0, 1), (0, 1, 0), (1, 0, 0)),
}

OFFSETS: dict[str, tuple[tuple[int, ...], ...]] = {
    kind: (*forward, *(tuple(-step for step in offset) for offset in forward)) for kind, forward in _FORWARD.items()
}
"""The offsets to a site's neighbours. The second half are the opposites of the first."""


def dimensions(kind: str) -> int:
    """Return how many axes a lattice of this kind has."""
    return len(OFFSETS[kind][0])


def squared_lengths(kind: str, offsets: np.ndarray) -> np.ndarray:
    """Return the squared length of offsets along the last axis, in units of the distance between neighbours."""
    return (offsets**2).sum(axis=-1) + (offsets.prod(axis=-1) if kind == "hex" else 0)
