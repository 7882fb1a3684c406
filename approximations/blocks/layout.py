"""A block's sites, the sites around it, and its configurations up to the lattice's symmetries."""

import functools
import itertools
from typing import NamedTuple

import numpy as np

from ...systems.lattice.geometry import OFFSETS, dimensions
from ..surroundings.terrain import Terrain

Site = tuple[int, ...]


class Window(NamedTuple):
    """The block, shifted just far enough to hold one outside site.

    Attributes:
        overlap: The sites that the two blocks share, as numbered in the shifted one.
        site: The outside site, likewise.
    """

    overlap: list[int]
    site: int


class Outside(NamedTuple):
    """A site beside the block. Those that a symmetry relates share a window.

    Attributes:
        window: Its number.
        overlap: The block's own sites that match the window's overlap, in order.
    """

    window: int
    overlap: list[int]


@functools.cache
def symmetries(lattice: str, side: int) -> tuple[np.ndarray, ...]:
    """Return the turns and reflections about its middle that keep both the block and the lattice, as matrices."""
    axes, offsets = dimensions(lattice), set(OFFSETS[lattice])
    every = (
        np.eye(axes, dtype=int)[list(order)] * signs
        for order in itertools.permutations(range(axes))
        for signs in itertools.product((1, -1), repeat=axes)
    )
    return tuple(one for one in every if {tuple((one @ offset).tolist()) for offset in offsets} == offsets)


class Layout:
    """A block with `side` sites along each axis, each of which shows one of some kinds.

    Configurations that a symmetry relates are equally likely, and make one *pattern*. A configuration's code is the
    number whose digits are its sites' kinds.

    Attributes:
        inside: For each site, its neighbours in the block.
        outside: For each site, its other neighbours.
        digits: By configuration and site, the kind.
        pattern_of: By configuration.
        patterns: The digits of one configuration of each pattern.
        codes: The codes of those.
        sizes: How many configurations each pattern has.
    """

    def __init__(self, lattice: str, side: int, kinds: int) -> None:
        self.side, self.kinds = side, kinds
        self.sites: list[Site] = list(itertools.product(range(side), repeat=dimensions(lattice)))
        self._number = {site: number for number, site in enumerate(self.sites)}
        self._symmetries = symmetries(lattice, side)
        self.places = kinds ** np.arange(len(self.sites))
        self.digits = (np.arange(kinds ** len(self.sites))[:, None] // self.places % kinds).astype(np.int8)

        self._moves = np.array(
            [[self._number[self._turned(one, site)] for site in self.sites] for one in self._symmetries]
        )
        images = np.array([self.digits @ self.places[move] for move in self._moves])
        self._to_pattern = images.argmin(axis=0)
        self.codes, self.pattern_of, self.sizes = np.unique(images.min(axis=0), return_inverse=True, return_counts=True)
        self.patterns = self.digits[self.codes].astype(int)

        around = [[tuple(np.add(site, offset).tolist()) for offset in OFFSETS[lattice]] for site in self.sites]
        self.inside = [[self._number[one] for one in near if one in self._number] for near in around]
        self.windows: list[Window] = []
        self._beside: dict[Site, Outside] = {}
        self.outside = [[self._outside(one) for one in near if one not in self._number] for near in around]

    def site_in_pattern(self, site: int) -> np.ndarray:
        """Return for each configuration where one of its sites lies in its entry of `patterns`."""
        return self._moves[self._to_pattern, site]

    def label_chances(self, terrain: Terrain) -> np.ndarray:
        """Return the chance of each block of labels, with an axis for each site. The map wraps."""
        labels, sites = terrain.count + terrain.has_destroyed, len(self.sites)
        if terrain.labels is None:
            return functools.reduce(np.multiply.outer, [terrain.shares[:labels]] * sites)
        codes = np.zeros(terrain.labels.shape, dtype=np.int32)
        for site in self.sites:
            codes *= labels
            codes += np.roll(terrain.labels, np.negative(site), tuple(range(codes.ndim)))
        chances = (np.bincount(codes.reshape(-1), minlength=labels**sites) / codes.size).reshape((labels,) * sites)
        thinning = (1 - terrain.thinned) * np.eye(labels) + terrain.thinned * np.eye(labels)[-1]
        for _ in self.sites:  # each product moves the first axis to the end
            chances = np.tensordot(chances, thinning, (0, 0))
        return chances

    def _turned(self, symmetry: np.ndarray, site: Site) -> Site:
        return tuple(((symmetry @ (2 * np.array(site) - self.side + 1) + self.side - 1) // 2).tolist())

    def _outside(self, site: Site) -> Outside:
        if site not in self._beside:
            nearest = np.clip(site, 0, self.side - 1)
            shifted = {one: tuple((one - (site - nearest)).tolist()) for one in self.sites}
            shared = [one for one in self.sites if shifted[one] in self._number]
            for symmetry in self._symmetries:
                overlap = [self._number[self._turned(symmetry, one)] for one in shared]
                self._beside.setdefault(self._turned(symmetry, site), Outside(len(self.windows), overlap))
            self.windows.append(
                Window([self._number[shifted[one]] for one in shared], self._number[tuple(nearest.tolist())])
            )
        return self._beside[site]


@functools.lru_cache(maxsize=4)
def layout_of(lattice: str, side: int, kinds: int) -> Layout:
    """Return a layout, which every value of a system's parameters shares."""
    return Layout(lattice, side, kinds)
