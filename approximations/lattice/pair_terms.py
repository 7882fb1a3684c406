"""How events change pairs of sites at several ranges, where sites have labels and rates vary.

A site's *kind* is its label and state, numbered label by label. Destroyed sites are one last kind, which no event
changes. Subscripts: c a range, t a transition, l and m the labels of its centre and partner, b the state of the known
site, r a neighbourhood, and o the neighbours other than the known one.
"""

import itertools

import numpy as np

from ...systems.lattice.rules import NO_PARTNER, RuleTable
from ..surroundings.rates import InReach, Rates, orderings
from ..surroundings.terrain import Terrain
from .ranges import Ranges

TINY = 1e-300


def beside_a_known_site(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the other n − 1 neighbours of a site, and by (known state, others) the row that they make together."""
    row_of = {tuple(row): index for index, row in enumerate(counts.tolist())}
    ones = np.eye(counts.shape[1], dtype=int)
    others = counts[counts[:, 0] > 0] - ones[0]
    return others, np.array([[row_of[tuple(row)] for row in (others + one).tolist()] for one in ones])


class PairTerms:
    """The pair closure: given a site's kind, all other sites are independent of each other."""

    def __init__(self, rules: RuleTable, terrain: Terrain, ranges: Ranges) -> None:
        states, labels = len(rules.states), terrain.count
        self._states, self._labels, self._ranges = states, labels, ranges
        seen = states + terrain.has_destroyed
        self._rates = Rates(rules, terrain, seen)
        self._state = np.append(np.tile(np.arange(states), labels), [states] * terrain.has_destroyed).astype(int)
        self._by_state = np.eye(seen)[self._state]
        self._counts = rules.counts[:, :seen]
        self._others, self._with_known = beside_a_known_site(self._counts)
        self._orderings = orderings(self._counts), orderings(self._others)

        swaps = [(a, b, b, a) for a, b in itertools.permutations(range(states), 2) if rules.mixing]
        self._swap_rates = np.full(len(swaps), rules.mixing / 2)
        # A partner in reach may be one of the neighbours that the rate counts. That part is an event of its own.
        sent = {column: reach for column, reach in enumerate(rules.reaches) if reach}
        self._columns = [*range(len(rules.transitions)), *sent]
        to_one = [ranges.single[reach][0] for reach in sent.values()]
        self._parts = np.append(np.ones(len(rules.transitions)), to_one)
        table = np.array([*(rules.transitions[one][1:] for one in self._columns), *swaps], dtype=int).reshape(-1, 4)
        reaches, paired = [*rules.reaches, *[None] * (len(sent) + len(swaps))], table[:, 1] != NO_PARTNER
        self._far = np.array([reach is not None for reach in reaches], dtype=bool)[:, None]
        beside, self._partner_state = paired & ~self._far[:, 0], np.maximum(table[:, 1], 0)
        self._ways = [np.where(beside, rows[:, self._partner_state], 1) for rows in (self._counts, self._others)]
        self._whole = np.outer(np.eye(len(ranges.offsets))[0], beside)
        self._single = self._whole.copy()
        for column, reach in sent.items():
            self._whole[1:, column], self._single[1:, column] = ranges.whole[reach][1:], ranges.single[reach][1:]
        kinds = np.maximum(table.T, 0)[:, :, None] + states * np.arange(labels)
        self._centre, self._partner = kinds[:2]
        self._is = np.eye(len(self._state))[kinds]  # the kind before and after, of the centre and the partner
        self._centre_change, self._partner_change = (
            (self._is[new] - self._is[old]).reshape(-1, len(self._state)).T for old, new in ((0, 2), (1, 3))
        )

    def change(self, pairs: np.ndarray, time: float) -> np.ndarray:
        """Return the change of `pairs[range, kind, kind]`. Its symmetric part counts."""
        centre, partner, shape = self._centre, self._partner, (len(pairs), -1, pairs.shape[1])
        densities = np.maximum(pairs.sum(axis=2), TINY)
        near = pairs / densities[..., None]
        partners = near[:, centre[:, :, None], partner[:, None, :]]
        drawn = np.einsum("ct,ctlm->tlm", self._whole, partners)
        elsewhere, direct, total = self._per_site(pairs, near, partners.sum(axis=3), drawn.sum(axis=2), time)

        # An event changes the pair that it happens on, the other pairs of its centre, and those of its partner.
        on_pair = partners * (densities[:, centre] * direct)[..., None]
        at_centre = pairs[:, centre] * elsewhere[..., self._state]
        events = np.einsum("tl,tlm->tm", densities[0, centre] * total, drawn / (drawn.sum(2, keepdims=True) + TINY))
        chosen = events / densities[0, partner] - on_pair.sum(axis=2) / densities[:, partner]
        at_partner = pairs[:, partner] * np.maximum(chosen, 0)[..., None]
        before, after = (
            self._is[first].reshape(shape[1:]).T @ (on_pair @ self._is[first + 1]).reshape(shape) for first in (0, 2)
        )
        others = self._centre_change @ at_centre.reshape(shape) + self._partner_change @ at_partner.reshape(shape)
        return 2 * (after - before + others)

    def _per_site(
        self, pairs: np.ndarray, near: np.ndarray, partners: np.ndarray, drawn: np.ndarray, time: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a centre's rate of events that spare the known site, of those with it as partner, and of all."""
        around = near @ self._by_state
        rates = self._table(pairs, around, time)
        all_rows, other_rows = (
            (ways * (around[0, :, None] ** rows).prod(axis=2))[self._centre]
            for ways, rows in zip(self._orderings, (self._counts, self._others), strict=True)
        )
        given = rates[0][np.arange(around.shape[2])[:, None], :, self._with_known]
        elsewhere = np.empty((len(pairs), *self._centre.shape, around.shape[2]))
        elsewhere[0] = np.einsum("bolt,tlo->tlb", given, other_rows * self._ways[1].T[:, None])
        elsewhere[1:] = np.einsum("cblrt,tlr->ctlb", rates[1:], all_rows * self._ways[0].T[:, None])
        direct = np.take_along_axis(elsewhere, self._partner_state[None, :, None, None], axis=3)[..., 0]
        direct[0] = np.einsum("tol,tlo->tl", given[self._partner_state, :, :, np.arange(len(drawn))], other_rows)
        direct *= self._single[..., None]
        elsewhere *= np.where(self._far, np.maximum(drawn - self._single[..., None] * partners, 0), 1)[..., None]
        # Every range must imply the same densities, which a rate that is not linear in the known site would upset.
        total = (elsewhere * around[:, self._centre]).sum(axis=3) + direct * partners
        scale = np.divide(total[0], total, out=np.ones_like(total), where=total > 0)
        return elsewhere * scale[..., None], direct * scale, total[0]

    def _table(self, pairs: np.ndarray, around: np.ndarray, time: float) -> np.ndarray:
        """Return the rates by (range, known state, label, row, transition), the swaps of mixing last."""
        overall = (pairs[0].sum(axis=1) @ self._by_state)[: self._states]
        by_label = around[:, : self._labels * self._states].reshape(len(pairs), self._labels, self._states, -1)
        reach = {}
        for stencil in self._rates.stencils:
            single = self._ranges.single[stencil]
            rest = np.tensordot(self._ranges.whole[stencil], by_label, 1) - single[:, None, None, None] * by_label
            reach[stencil] = InReach(np.maximum(rest, 0) / (1 - single[:, None, None, None]), single)
        stated = self._rates.at(overall / overall.sum(), time, reach)[..., self._columns] * self._parts
        rates = np.empty((len(pairs), around.shape[2], *stated.shape[2:4], len(self._centre)))
        rates[..., : stated.shape[4]], rates[..., stated.shape[4] :] = stated, self._swap_rates
        return rates
