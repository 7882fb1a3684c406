"""The derivative of the equations in places, which is never written out unless it is asked for."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...systems.lattice.expressions import Input
from ...systems.places.links import Links
from .programs import Slopes

_ENTRIES_AT_ONCE = 2**20


class LinearMove(NamedTuple):
    """A move's flux for each unit of weight, and its chance of settling, each by place and with its derivatives."""

    state: int
    leaving: np.ndarray
    leaving_slopes: Slopes
    chance: np.ndarray
    chance_slopes: Slopes


class LinearMap:
    """A square matrix that is known by its products.

    Attributes:
        size: The number of its rows.
    """

    size: int

    def times(self, vectors: np.ndarray) -> np.ndarray:
        """Return its product with each vector along the last axis."""
        raise NotImplementedError

    def dense(self, among: np.ndarray | None = None) -> np.ndarray:
        """Return it written out; or only the rows and columns with these numbers."""
        among = np.arange(self.size) if among is None else among
        parts = np.array_split(among, 1 + len(among) * self.size // _ENTRIES_AT_ONCE)
        return np.vstack([self.times(1.0 * (part[:, None] == np.arange(self.size)))[:, among] for part in parts]).T

    def sparse_part(self, with_links: bool = True) -> sparse.csr_array:
        """Return a part of it that is cheap to factorise, to speed up iterations."""
        return sparse.csr_array((self.size, self.size))


class Jacobian(LinearMap):
    """A matrix whose rows and columns are the counts, place by place and in each place state by state.

    A product with it costs one pass over the links, and even links and `here.overall` cost one over the places.

    Args:
        links: Between the places.
        extent: What a total is divided by to give `here.overall`.
        seen: Each input that depends on the counts, with its state.
        local: For each of those, the derivative of the change by place and state with respect to its value there.
        moves: The rest, which passes along the links.
    """

    def __init__(
        self,
        links: Links,
        extent: float,
        seen: Mapping[Input, int],
        local: Mapping[Input, np.ndarray],
        moves: list[LinearMove],
    ) -> None:
        self._links, self._extent, self._seen, self._moves = links, extent, seen, moves
        self._shape = next(iter(local.values())).shape
        self._local = {one: slopes for one, slopes in local.items() if slopes.any()}
        self._used = {*self._local, *(one for move in moves for one in (*move.leaving_slopes, *move.chance_slopes))}
        self.size = self._shape[0] * self._shape[1]

    def times(self, vectors: np.ndarray) -> np.ndarray:
        counts, links, shifts = vectors.reshape(*vectors.shape[:-1], *self._shape), self._links, {}
        for one in self._used:
            own = counts[..., self._seen[one]]
            if one.kind == "overall":
                shifts[one] = own.sum(axis=-1, keepdims=True) / self._extent
            else:
                shifts[one] = links.from_sources(own) if one.kind == "linked" else own

        def shift_of(slopes: Slopes) -> Any:
            return sum(slope * shifts[one] for one, slope in slopes.items())

        product = np.zeros(counts.shape)
        for one, slopes in self._local.items():
            product += slopes * shifts[one][..., None]
        for move in self._moves:
            product[..., move.state] += move.chance * links.from_sources(shift_of(move.leaving_slopes))
            if move.chance_slopes:
                shift = np.broadcast_to(shift_of(move.chance_slopes), counts.shape[:-1])
                product[..., move.state] -= move.leaving * links.over_targets(shift)
        return product.reshape(vectors.shape)

    def transposed_times(self, vectors: np.ndarray) -> np.ndarray:
        """Return the product of its transpose with each vector along the last axis."""
        weights, links = vectors.reshape(*vectors.shape[:-1], *self._shape), self._links
        by_input = {one: np.zeros(weights.shape[:-1]) for one in self._used}
        for one, slopes in self._local.items():
            by_input[one] += (slopes * weights).sum(axis=-1)
        for move in self._moves:
            own = weights[..., move.state]
            for one, slope in move.leaving_slopes.items():
                by_input[one] += slope * links.over_targets(move.chance * own)
            for one, slope in move.chance_slopes.items():
                by_input[one] -= slope * links.from_sources(move.leaving * own)
        product = np.zeros(weights.shape)
        for one, weight in by_input.items():
            if one.kind == "overall":
                product[..., self._seen[one]] += weight.sum(axis=-1, keepdims=True) / self._extent
            else:
                product[..., self._seen[one]] += links.over_targets(weight) if one.kind == "linked" else weight
        return product.reshape(vectors.shape)

    def sparse_part(self, with_links: bool = True) -> sparse.csr_array:
        """Return it without `here.overall` and even links, which are of low rank; or only what acts within places."""
        (places, states), weights = self._shape, self._links.matrix if with_links else None
        everything = sparse.csr_array(sparse.eye_array(self.size))
        of_state = [everything[state::states] for state in range(states)]
        shifts = {one: of_state[state] for one, state in self._seen.items() if one.kind == "count"}
        if weights is not None:
            shifts |= {one: weights.T @ of_state[self._seen[one]] for one in self._used if one.kind == "linked"}

        def shift_of(slopes: Slopes) -> Any:
            known = (shifts[one] * np.reshape(slope, (-1, 1)) for one, slope in slopes.items() if one in shifts)
            return sum(known, sparse.csr_array((places, self.size)))

        matrix = sparse.csr_array((self.size, self.size))
        for one in self._local.keys() & shifts.keys():
            matrix += shifts[one][np.arange(self.size) // states] * self._local[one].reshape(-1, 1)
        if weights is None:
            return sparse.csr_array(matrix)
        for move in self._moves:
            arriving = (weights.T @ shift_of(move.leaving_slopes)) * move.chance[:, None]
            held_back = (weights @ shift_of(move.chance_slopes)) * move.leaving[:, None]
            matrix += of_state[move.state].T @ (arriving - held_back)
        return sparse.csr_array(matrix)
