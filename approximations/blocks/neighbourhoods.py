"""The rates at a block's sites, averaged over their neighbours outside it."""

import itertools

import numpy as np

from ...systems.lattice.rules import RuleTable


def _multisets(size: int, states: int) -> np.ndarray:
    """Return every way to count `size` sites by state."""
    members = itertools.combinations_with_replacement(range(states), size)
    return np.array([[one.count(state) for state in range(states)] for one in members])


def _positions(counts: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Return the row of `among` that equals each row of `counts`."""
    position = {tuple(row): index for index, row in enumerate(among.tolist())}
    found = [position[tuple(row)] for row in counts.reshape(-1, counts.shape[-1]).tolist()]
    return np.array(found).reshape(counts.shape[:-1])


class Neighbourhoods:
    """Sites with equally many neighbours outside, which are independent of each other given the block.

    The last axis of every array runs over these sites in every pattern.

    Args:
        rules: The table.
        labels: Each site's label.
        events: By turn, the transitions that the site can start; one past the last where it has no more.
        inside: By state, the count of its neighbours in the block.
        cells: For each outside neighbour, its column in the table of chances.
        partners: By turn, the partner's state; None if no event that reaches outside changes its first site.
    """

    def __init__(
        self,
        rules: RuleTable,
        labels: np.ndarray,
        events: np.ndarray,
        inside: np.ndarray,
        cells: np.ndarray,
        partners: np.ndarray | None,
    ) -> None:
        states, self._cells = len(inside), cells
        self._partners = partners if len(cells) else None
        counts, one_more = [_multisets(size, states) for size in range(len(cells) + 1)], np.eye(states, dtype=int)
        grown = [_positions(few[:, None] + one_more, more) for few, more in itertools.pairwise(counts)]
        self._merges = [np.equal.outer(np.arange(one.max() + 1), one.reshape(-1)) * 1.0 for one in grown]
        _, first, which = np.unique(inside.T @ (inside.max() + 1) ** np.arange(states), True, True)
        rows = _positions(counts[-1][:, None] + inside.T[first], rules.counts[:, :states])[:, which]
        self._entries = (labels * len(rules.counts) + rows) * (len(rules.transitions) + 1) + events[:, None]
        if self._partners is not None:
            with_partner = grown[-1][:, self._partners].transpose(1, 0, 2)
            self._partner_entries = np.take_along_axis(self._entries, with_partner, axis=1)

    def use(self, rates: np.ndarray) -> None:
        """Take the rates by (label, row, transition), with a last transition that never happens."""
        self._rates = rates.take(self._entries)
        if self._partners is not None:
            self._partner_rates = rates.take(self._partner_entries)

    def mean_rates(self, chances: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """Return each turn's mean rate; and for each outside neighbour, that rate given that it is the partner."""
        outside = [chances.take(cells, axis=1) for cells in self._cells]
        mean = self._averaged(self._rates, outside)
        if self._partners is None:
            return mean, []
        others = (outside[:one] + outside[one + 1 :] for one in range(len(outside)))
        return mean, [self._averaged(self._partner_rates, rest) for rest in others]

    def _averaged(self, rates: np.ndarray, outside: list[np.ndarray]) -> np.ndarray:
        if not outside:
            return rates[:, 0]
        counted = outside[0]
        for merge, chances in zip(self._merges[1:], outside[1:], strict=False):
            counted = merge @ (counted[:, None] * chances).reshape(-1, chances.shape[1])
        return np.einsum("tcv,cv->tv", rates, counted)
