"""A metapopulation as a Markov chain from one start, with counts cut off where they have no bound."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...systems.memory import TooLargeError, require_memory
from ..results import SolverError
from .elimination import LONGEST, Elimination, in_blocks, limiting_law
from .jumps import Jumps
from .listing import WAY_OUT, Listing, list_reachable, reached_from, too_many
from .starts import first_cut

_WIDER, _WIDENINGS = 1.4, 16
_MAY_LAST = "The population may grow without limit, and then may last for ever."

Groups = Sequence[np.ndarray]
"""For each population, which states it has."""


class Limits(NamedTuple):
    """The most configurations, and the most work of an elimination: the sum of the cubes of its blocks' sizes."""

    configurations: int
    work: float


class Law(NamedTuple):
    """Counts by configuration, place and state, their probabilities, and the rate at which extinction then comes."""

    counts: np.ndarray
    probabilities: np.ndarray
    decay_rate: float


class Chain:
    """The configurations that can be reached from some first ones, which have these `chances`."""

    def __init__(self, jumps: Jumps, first: np.ndarray, chances: np.ndarray, limits: Limits) -> None:
        self._jumps, self._first, self._chances, self._limits = jumps, first, chances, limits
        self._cut = first_cut(jumps, first)
        self._listings = [self._listed(self._cut)]

    def settled(self, answer: Callable[[Listing], np.ndarray], tolerance: float, floor: float = 0.0) -> Listing:
        """Widen the cut until an answer stops changing, and return the last listing that was asked."""
        last = None
        for widenings in range(_WIDENINGS + 1):
            try:
                listing = self._widened(widenings)
            except TooLargeError as error:
                raise TooLargeError(
                    f"{error} The counts have no bound, and a narrower cut did not give an answer that had stopped "
                    "changing."
                ) from None
            found = answer(listing)
            if not listing.cut_off.any() or (last is not None and np.allclose(found, last, tolerance, floor)):
                return listing
            last = found
        raise SolverError(
            f"master: the answer still changes as the cut on the counts is widened to {self._cut.max():,.0f}. "
            + _MAY_LAST
        )

    def extinction_time(self, groups: Groups, for_good: bool) -> float:
        """Return the mean time until the first of some populations is gone."""
        times = []

        def answer(listing: Listing) -> np.ndarray:
            _, rates, exits, start = _surviving(listing, groups, for_good)
            if not len(start):
                times.append(0.0)
            elif not reached_from(sparse.csr_array(rates.T), exits > 0).all():
                times.append(math.inf)
            else:
                times.append(float(Elimination(rates, exits).times_from(start).sum()))
                if times[-1] > LONGEST:
                    raise SolverError(
                        f"master: the mean time to extinction is above {LONGEST:.0e}, too long to work out."
                        + f" {_MAY_LAST}" * bool(listing.cut_off.any())
                    )
            return np.array(times[-1])

        self.settled(answer, 1e-9)
        return times[-1]

    def quasi_stationary(self, groups: Groups, for_good: bool) -> Law | None:
        """Return the law after a long time in which none of some populations has gone; None if one starts so."""
        laws = []

        def answer(listing: Listing) -> np.ndarray:
            counts, rates, exits, start = _surviving(listing, groups, for_good)
            if not len(start):
                return np.zeros(1)
            law = limiting_law(rates, exits, start)
            laws.append(Law(counts, law, float(law @ exits)))
            flat = counts.reshape(len(law), -1).astype(float)
            return np.concatenate([law @ flat, law @ flat**2, [1e-4 * math.log(laws[-1].decay_rate + 1 / LONGEST)]])

        self.settled(answer, 1e-9, 1e-12)
        return laws[-1] if laws else None

    def _widened(self, times: int) -> Listing:
        if times == len(self._listings):
            cut = np.where(self._listings[-1].cut_off, np.ceil(_WIDER * self._cut), self._cut)
            self._listings.append(self._listed(cut))
            self._cut = cut
        return self._listings[times]

    def _listed(self, cut: np.ndarray) -> Listing:
        listing = list_reachable(self._jumps, self._first, self._chances, cut, self._limits.configurations)
        count = len(listing.counts)
        links = sparse.csr_array((np.ones(len(listing.sources)), (listing.sources, listing.targets)), (count, count))
        sizes = np.array([block.stop - block.start for block in in_blocks(links)[1]], dtype=float)
        if (sizes**3).sum() > self._limits.work:
            raise too_many(f"its {count:,} sets of counts are linked too densely to be solved")
        require_memory(8 * ((sizes**2).sum() + 6 * sizes.max() ** 2), "The master equation", WAY_OUT)
        return listing


def _surviving(
    listing: Listing, groups: Groups, for_good: bool
) -> tuple[np.ndarray, sparse.csr_array, np.ndarray, np.ndarray]:
    """Return what comes before a loss: the counts, the rates among them, the rates of a loss, and the start."""
    rates, losses = listing.rates()[0], []
    for states in groups:
        present = listing.counts.sum(axis=1) @ states > 0
        losses.append(~(reached_from(sparse.csr_array(rates.T), present) if for_good else present))
    # What can never be there is not waited for, unless there is nothing else.
    lost = np.vstack([gone for gone in losses if not gone.all()] or losses).sum(axis=0) > 0
    living = sparse.diags_array(1.0 * ~lost)
    kept = reached_from(living @ rates @ living, (listing.start > 0) & ~lost)
    return listing.counts[kept], rates[kept][:, kept], (rates @ (1.0 * lost))[kept], listing.start[kept]
