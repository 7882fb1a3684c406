"""The ranges at which pairs of sites are tracked."""

from collections.abc import Sequence

import numpy as np

from ...systems.lattice.geometry import OFFSETS
from ...systems.lattice.reach import Stencil


class Ranges:
    """Sets of offsets that do not overlap: the neighbours, and then those that the same stencils cover.

    Attributes:
        offsets: Of each range.
        weights: By which a pair of that range is drawn from its offsets.
        whole: For each stencil, its weight in each range.
        single: For each stencil, its mean weight on the one pair drawn from each range.
    """

    def __init__(self, lattice: str, stencils: Sequence[Stencil]) -> None:
        near = np.array(OFFSETS[lattice])
        parts = [near, *(stencil.offsets for stencil in stencils)]
        offsets, places = np.unique(np.vstack(parts), axis=0, return_inverse=True)
        places = np.split(places.reshape(-1), np.cumsum([len(part) for part in parts])[:-1])
        table = np.zeros((len(offsets), len(stencils)))
        for column, stencil in enumerate(stencils):
            table[places[column + 1], column] = stencil.weights
        covering = (table > 0) @ 2 ** np.arange(len(stencils))
        covering[places[0]] = 0
        members = [covering == key for key in np.unique(covering)]
        weights = [np.ones(len(near)), *(table[member].sum(axis=1) for member in members[1:])]
        self.offsets, self.weights = [offsets[member] for member in members], [one / one.sum() for one in weights]
        whole = np.array([table[member].sum(axis=0) for member in members])
        single = np.array([one @ table[member] for one, member in zip(self.weights, members, strict=True)])
        self.whole, self.single = (dict(zip(stencils, one.T, strict=True)) for one in (whole, single))
