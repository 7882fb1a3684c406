"""The time that a Markov chain spends in each configuration before it leaves them all.

Plain elimination finds the chance of leaving as a difference of nearly equal numbers, and loses every digit where that
is 1e-16 or less. Here each pivot is the sum of the rates that leave (Grassmann, Taksar and Heyman 1985), so nothing is
ever subtracted, and the smallest result is as accurate as the largest.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..results import SolverError
from ..solvers.budget import check_budget

LONGEST = 1e270
"""Longer times cannot be told apart."""
_LEAK = 1e-290  # from every configuration, so that no time overflows
_SMALL = 48  # a block that is inverted row by row
_ROUNDS, _STEPS = 12, 25
_SETTLED = 1e-12


def in_blocks(rates: sparse.csr_array) -> tuple[np.ndarray, list[slice]]:
    """Return an order of the rows, and blocks in that order of which each is linked only to those beside it."""
    linked = sparse.csr_array(rates + rates.T)
    order = reverse_cuthill_mckee(linked, symmetric_mode=True)
    furthest = np.arange(len(order))
    np.maximum.at(furthest, *linked[order][:, order].nonzero())
    furthest, ends = np.maximum.accumulate(furthest), [0]
    while ends[-1] < len(order):
        ends.append(min(max(int(furthest[ends[-1] - 1]) + 1 if ends[-1] else 0, ends[-1] + _SMALL), len(order)))
    return order, list(itertools.starmap(slice, itertools.pairwise(ends)))


class Elimination:
    """The factors of a chain with `rates` between its configurations, and `exits` from each to none of them."""

    def __init__(self, rates: sparse.csr_array, exits: np.ndarray) -> None:
        self._order, self._blocks = in_blocks(rates)
        rates, exits = rates[self._order][:, self._order], exits[self._order] + _LEAK
        self._inverses, self._onward, self._back = [], [], []
        for number, block in enumerate(self._blocks):
            check_budget()
            rows = rates[block]
            within = rows[:, block].toarray()
            if number:  # a visit to the earlier blocks ends in this one, or in leaving
                before = self._blocks[number - 1]
                self._back.append(rows[:, before].T)
                visits = self._back[-1].T @ self._inverses[-1]
                within += (self._onward[-1] @ visits.T).T
                exits[block] += visits @ exits[before]
            onward = rows[:, self._blocks[number + 1] if block.stop < len(exits) else slice(0)]
            self._onward.append(onward.T)
            self._inverses.append(_inverse(within, exits[block] + onward.sum(axis=1)))

    def times_from(self, start: np.ndarray) -> np.ndarray:
        """Return the mean time spent in each configuration, given the probability of starting in each."""
        check_budget()
        times, blocks = start[self._order], self._blocks
        for number, block in enumerate(blocks):
            if number:
                times[block] += self._onward[number - 1] @ times[blocks[number - 1]]
            times[block] = times[block] @ self._inverses[number]
        for number in reversed(range(len(blocks) - 1)):
            times[blocks[number]] += (self._back[number] @ times[blocks[number + 1]]) @ self._inverses[number]
        return times[np.argsort(self._order)]


def limiting_law(rates: sparse.csr_array, exits: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Return the law that a chain approaches from a start, given that it has not left.

    This is inverse iteration. Where that is slow, it is shifted by a lower bound on the rate of decay (Noda 1971).
    """
    law, shift = start / start.sum(), 0.0
    for _ in range(_ROUNDS):
        factors, least = Elimination(rates, exits - shift), 0.0
        for _ in range(_STEPS):
            times = factors.times_from(law)
            known = times > 1e-280 * times.max()
            least = float((law[known] / times[known]).min())
            before, law = law, times / times.sum()
            decay = law @ exits
            if np.abs(law - before).sum() < _SETTLED and abs(decay - before @ exits) <= _SETTLED * decay + 1 / LONGEST:
                return law
        shift += 0.97 * least
    raise SolverError("master: the iteration for the quasi-stationary law did not converge.")


def _inverse(rates: np.ndarray, exits: np.ndarray) -> np.ndarray:
    """Return the mean time in each column from each row. The diagonal of `rates` plays no part."""
    size = len(exits)
    if size <= _SMALL:
        table = np.column_stack([rates, exits, np.eye(size)])
        for row in range(size):
            rest = table[row, row + 1 :] / table[row, row + 1 : size + 1].sum()
            table[:, row + 1 :] += table[:, row, None] * rest
            table[row, row + 1 :] = rest
        return table[:, size + 1 :]
    one, other = slice(size // 2), slice(size // 2, size)
    first = _inverse(rates[one, one], exits[one] + rates[one, other].sum(axis=1))
    arrivals, visits = first @ rates[one, other], rates[other, one] @ first
    second = _inverse(rates[other, other] + rates[other, one] @ arrivals, exits[other] + visits @ exits[one])
    returns = second @ visits
    return np.block([[first + arrivals @ returns, arrivals @ second], [returns, second]])
