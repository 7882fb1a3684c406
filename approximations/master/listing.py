"""The configurations of counts that can be reached from a start, and the rates between them."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ...systems.memory import TooLargeError
from ..solvers.budget import check_budget
from .jumps import Jumps

WAY_OUT = 'Use a smaller area or fewer places; for large counts, "linear_noise" gives the variances.'
_MOST_RATES = 1_200_000
_RATES_AT_ONCE = 200_000
_RATES_AHEAD = 20_000  # so many take little longer than one


@dataclass(frozen=True, eq=False)
class Listing:
    """Configurations, the first of which are those of the start, and the jumps between them.

    Attributes:
        counts: By configuration, place and state.
        start: The probability of each at time 0.
        sources: For each jump that can happen, the configuration that it leaves.
        kinds: Its number among `jumps`.
        targets: The configuration that it leads to.
        cut_off: For each state, whether a jump was left out for taking its total over the cut.
    """

    jumps: Jumps
    counts: np.ndarray
    start: np.ndarray
    sources: np.ndarray
    kinds: np.ndarray
    targets: np.ndarray
    cut_off: np.ndarray

    def rates(self, time: float | None = None) -> tuple[sparse.csr_array, np.ndarray]:
        """Return the rate from each row to each other column, and which configurations have an impossible rate."""
        rates, unsound = self.jumps.rates(self.counts, time)
        entries = rates[self.sources, self.kinds], (self.sources, self.targets)
        return sparse.csr_array(entries, shape=(len(self.counts),) * 2), unsound


def too_many(what: str) -> TooLargeError:
    """Return the refusal of a master equation."""
    return TooLargeError(f"The master equation is too large: {what}. {WAY_OUT}")


def list_reachable(jumps: Jumps, first: np.ndarray, chances: np.ndarray, cut: np.ndarray, most: int) -> Listing:
    """List what can be reached from the configurations `first` while each state's total stays within `cut`."""
    most = min(most, _MOST_RATES // max(len(jumps.changes), 1))
    counts = _search(jumps, first, cut, most)
    rates, unsound = jumps.rates(counts, None)
    jumps.require_sound(counts[unsound], 0.0)
    sources, kinds = np.nonzero(rates * jumps.changes.any(axis=(1, 2)))
    over = counts.sum(axis=1)[sources] + jumps.changes.sum(axis=1)[kinds] > cut
    sources, kinds = sources[~over.any(axis=1)], kinds[~over.any(axis=1)]
    keys = _keys(counts)
    order = np.argsort(keys)
    targets = order[np.searchsorted(keys[order], keys[sources] + _keys(jumps.changes)[kinds])]
    start = np.append(chances, np.zeros(len(counts) - len(chances)))
    return Listing(jumps, counts, start, sources, kinds, targets, over.any(axis=0))


def reached_from(rates: sparse.csr_array, origins: np.ndarray) -> np.ndarray:
    """Return which rows of a matrix of rates can be reached from some of them, those included."""
    count, (sources, targets), firsts = len(origins), rates.nonzero(), np.flatnonzero(origins)
    ends = np.append(sources, np.full(len(firsts), count)), np.append(targets, firsts)
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count + 1, count + 1))
    reached = np.zeros(count + 1, dtype=bool)
    reached[breadth_first_order(graph, count, return_predecessors=False)] = True
    return reached[:count]


def _keys(counts: np.ndarray) -> np.ndarray:
    """Return a hash that is linear in the counts. Among a million, two agree with a chance of about 1e-7."""
    size = counts.shape[1] * counts.shape[2]
    factors = np.random.default_rng(0).integers(2**64, size=size, dtype=np.uint64)
    return counts.reshape(-1, size).astype(np.uint64) @ factors


def _search(jumps: Jumps, first: np.ndarray, cut: np.ndarray, most: int) -> np.ndarray:
    """Search breadth first. From few configurations, each jump is repeated many times, or long chains would be slow."""
    changes, width = jumps.changes, max(len(jumps.changes), 1)
    found, known, steps, waiting = [first], np.sort(_keys(first)), _keys(changes), deque([first])
    while waiting and len(changes):
        check_budget()
        counts, at_once = waiting.popleft(), _RATES_AT_ONCE // width + 1
        if len(counts) > at_once:
            waiting.appendleft(counts[at_once:])
            counts = counts[:at_once]
        repeats = np.arange(1, max(_RATES_AHEAD // (len(counts) * width**2), 1) + 1)
        if len(repeats) == 1:
            possible = jumps.rates(counts, None)[0][:, None] > 0
        else:
            ahead = counts[:, None, None] + (repeats - 1)[:, None, None, None] * changes
            rates = jumps.rates(np.maximum(ahead, 0).reshape(-1, *first.shape[1:]), None)[0]
            possible = rates.reshape(*ahead.shape[:3], width).diagonal(axis1=2, axis2=3) > 0
        for state, gains in enumerate(changes.sum(axis=1).T):
            possible &= counts[..., state].sum(axis=1)[:, None, None] + repeats[:, None] * gains <= cut[state]
        origin, repeat, kind = np.nonzero(np.logical_and.accumulate(possible, axis=1))
        keys, firsts = np.unique(
            _keys(counts)[origin] + repeats[repeat].astype(np.uint64) * steps[kind], return_index=True
        )
        places = np.searchsorted(known, keys)
        is_new = known[np.minimum(places, len(known) - 1)] != keys
        if len(known) + np.count_nonzero(is_new) > most:
            raise too_many(f"the counts can take more than {most:,} sets of values")
        if len(new := firsts[is_new]):
            known = np.insert(known, places[is_new], keys[is_new])
            found.append(counts[origin[new]] + repeats[repeat[new], None, None] * changes[kind[new]])
            waiting.append(found[-1])
    return np.concatenate(found)
