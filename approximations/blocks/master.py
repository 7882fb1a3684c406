"""The master equation of a block, closed by shifting the block over its own edge.

A site's *kind* is its label and state, label by label; destroyed sites are one last kind. A *cell* is a window with one
configuration of its overlap. A site's *turns* are the transitions that start from its state.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...systems.lattice.rules import NO_PARTNER, RuleTable
from ..surroundings.rates import Rates
from ..surroundings.terrain import Terrain
from .layout import Layout, Outside
from .neighbourhoods import Neighbourhoods

_Jumps = tuple[np.ndarray, np.ndarray, np.ndarray]  # by pattern: whether it jumps, its code's change, which rate


class MasterEquation:
    """How the chance of each pattern changes.

    Events inside the block are exact. A site outside has the distribution that the shifted block gives it, given the
    overlap; and so has the rate of an event that it starts.

    Attributes:
        states: By pattern and site, the state; one past the last for a destroyed site.
        labels: Likewise, the label.
        shares: By state and pattern, the share of the block's sites.
        fastest: The greatest rate at which a pattern was left, in the last call of `change`.
    """

    def __init__(self, rules: RuleTable, terrain: Terrain, layout: Layout) -> None:
        self._rules, self._layout, self._rates = rules, layout, Rates(rules, terrain)
        living = len(rules.states)
        self._seen = living + terrain.has_destroyed
        self._label, self._state = np.divmod(np.arange(layout.kinds), living)
        self._state[self._label == terrain.count] = living
        self.states, self.labels = self._state[layout.patterns], self._label[layout.patterns]
        self.shares = np.array([(self.states == state).mean(axis=1) for state in range(self._seen)])
        self.fastest = 0.0

        started = [[t for t, one in enumerate(rules.transitions) if one.centre == state] for state in range(self._seen)]
        turns = max(1, *map(len, started))
        self._turns = np.array([one + [len(rules.transitions)] * (turns - len(one)) for one in started]).T
        self._pair_events = [one for one in rules.transitions if one.partner != NO_PARTNER]
        self._first_cell = np.cumsum([0, *(layout.kinds ** len(one.overlap) for one in layout.windows)])
        self._group_sites(terrain.count)
        self._look_through_windows()
        self._list_jumps()
        self._varies = any(one.kind != "layer" for one in rules.inputs)
        if not self._varies:
            self._use_rates(np.ones(self._seen), 0.0)

    def change(self, chances: np.ndarray, time: float) -> np.ndarray:
        """Return the rate of change of each pattern's chance."""
        weights = np.maximum(chances, 0)  # a solver may overshoot, but the rates must stay rates
        densities = self.shares @ weights
        if self._varies:
            self._use_rates(densities, time)
        joint = (self._to_cells @ weights).reshape(self._seen, -1)
        overlaps = joint.sum(axis=0)
        if (unseen := overlaps < 1e-290).any():
            joint[:, unseen], overlaps[unseen] = densities[:, None], densities.sum()
        outside = joint / overlaps

        means, given = zip(*(group.mean_rates(outside) for group in self._groups), strict=True)
        at_sites = np.concatenate(means, axis=1)
        rates = [np.array([self._rules.mixing]), outside * self._rules.mixing, at_sites]
        if self._pair_events:
            weighted = (at_sites.reshape(len(at_sites), -1, len(weights)) * weights).reshape(at_sites.shape)
            rates += [(self._sites_to_cells @ turn).reshape(self._seen, -1) / overlaps for turn in weighted]
        for by_neighbour, partners in zip(given, self._partner_cells, strict=True):
            rates += [rate * outside.take(cells) for rate, cells in zip(by_neighbour, partners, strict=False)]
        flat = np.concatenate([one.reshape(-1) for one in rates])
        flat.take(self._which_rate, out=self._jumps.data, mode="clip")
        leaving = self._leaving @ flat
        self.fastest = float(leaving.max())
        return self._jumps @ chances - leaving * chances

    def _use_rates(self, densities: np.ndarray, time: float) -> None:
        living = densities[: len(self._rules.states)]
        stated = self._rates.at(living / living.sum(), time, {})[0, 0]
        rates = np.zeros((*stated.shape[:2], stated.shape[2] + 1))
        rates[..., :-1] = stated
        for group in self._groups:
            group.use(rates)

    def _cells(self, outside: Outside) -> np.ndarray:
        overlap = self._layout.patterns[:, outside.overlap]
        return self._first_cell[outside.window] + overlap @ self._layout.places[: len(outside.overlap)]

    def _group_sites(self, labels: int) -> None:
        layout, patterns = self._layout, len(self.states)
        partner_of = np.array([*(max(one.partner, 0) for one in self._rules.transitions), 0])
        self._reaches_out = any(one.new_centre != one.centre for one in self._pair_events)
        self._groups: list[Neighbourhoods] = []
        self._members: list[list[int]] = []
        self._partner_cells: list[np.ndarray] = []
        for count in sorted({len(one) for one in layout.outside}):
            sites = [site for site, one in enumerate(layout.outside) if len(one) == count]
            events = self._turns[:, self.states[:, sites].T.reshape(-1)]
            near = np.concatenate([self.states[:, layout.inside[site]] for site in sites])
            inside = np.array([(near == state).sum(axis=1) for state in range(self._seen)])
            cells = np.array(
                [[self._cells(layout.outside[site][one]) for site in sites] for one in range(count)], dtype=int
            ).reshape(count, len(sites) * patterns)
            label = np.minimum(self.labels[:, sites].T.reshape(-1), labels - 1)
            partners = partner_of[events] if self._reaches_out else None
            self._groups.append(Neighbourhoods(self._rules, label, events, inside, cells, partners))
            self._members.append(sites)
            self._partner_cells.append(partner_of[events] * self._first_cell[-1] + cells[:, None])
        self._rank = np.argsort(np.concatenate(self._members))

    def _look_through_windows(self) -> None:
        """Build the sums over the shifted blocks, by the outside site's state and the cell."""
        layout, patterns, rows, sites = self._layout, len(self.states), [], []
        for first, (overlap, site) in zip(self._first_cell, layout.windows, strict=False):
            cells = first + layout.digits[:, overlap] @ layout.places[: len(overlap)]
            rows.append(self._state[layout.digits[:, site]] * self._first_cell[-1] + cells)
            sites.append(self._rank[layout.site_in_pattern(site)])
        row, pattern = np.concatenate(rows), np.tile(layout.pattern_of, len(rows))
        weights, height = 1 / layout.sizes[pattern], self._seen * self._first_cell[-1]
        self._to_cells = sparse.csr_array((weights, (row, pattern)), (height, patterns))
        by_site = np.concatenate(sites) * patterns + pattern
        self._sites_to_cells = sparse.csr_array((weights, (row, by_site)), (height, self.states.size))

    def _list_jumps(self) -> None:
        """Number the rates in the order in which `change` works them out, and say which each jump has."""
        patterns, turns, self._numbered = len(self.states), len(self._turns), 1

        def numbers(*shape: int) -> np.ndarray:
            first, self._numbered = self._numbered, self._numbered + int(np.prod(shape))
            return np.arange(first, self._numbered).reshape(shape)

        swaps = numbers(self._seen, self._first_cell[-1])
        at_sites = numbers(turns, len(self._rank), patterns)
        inward = numbers(turns * bool(self._pair_events), *swaps.shape)
        found: list[tuple[np.ndarray, ...]] = []
        for sites in self._members:
            outward = numbers(len(self._layout.outside[sites[0]]) * self._reaches_out, turns, len(sites), patterns)
            for place, site in enumerate(sites):
                events = self._events_at(site, at_sites[:, self._rank[site]], inward, outward[:, :, place])
                for happens, step, rate in (*events, *self._swaps_at(site, swaps)):
                    source = np.flatnonzero(happens)
                    target = self._layout.pattern_of[(self._layout.codes + step)[source]]
                    moved = source != target
                    found.append((source[moved], target[moved], rate[source[moved]]))
        source, target, rate = np.concatenate([np.zeros((3, 0), dtype=int), *map(np.array, found)], axis=1)
        order = np.argsort(target, kind="stable")
        starts = np.searchsorted(target[order], np.arange(patterns + 1))
        self._which_rate = rate[order]
        self._jumps = sparse.csr_array(
            (np.zeros(len(rate)), source[order].astype(np.int32), starts.astype(np.int32)), (patterns, patterns)
        )
        self._leaving = sparse.csr_array((np.ones(len(rate)), (source, rate)), (patterns, self._numbered))

    def _events_at(self, site: int, own: np.ndarray, inward: np.ndarray, outward: np.ndarray) -> Iterator[_Jumps]:
        layout, here = self._layout, self.states[:, site]
        cells = [self._cells(one) for one in layout.outside[site]]
        for number, (_, centre, partner, new_centre, new_partner) in enumerate(self._rules.transitions):
            turn = self._turns[:, centre].tolist().index(number)
            step = np.array((new_centre - centre) * layout.places[site])
            if partner == NO_PARTNER:
                yield here == centre, step, own[turn]
                continue
            for other in layout.inside[site]:
                both = step + (new_partner - partner) * layout.places[other]
                yield (here == centre) & (self.states[:, other] == partner), both, own[turn]
            for rates in outward:
                yield here == centre, step, rates[turn]
            for cell in cells:
                yield here == partner, (new_partner - partner) * layout.places[site], inward[turn, centre, cell]

    def _swaps_at(self, site: int, swaps: np.ndarray) -> Iterator[_Jumps]:
        if not self._rules.mixing:
            return
        layout, here, living = self._layout, self.states[:, site], len(self._rules.states)
        for other in (other for other in layout.inside[site] if other > site):
            there = self.states[:, other]
            step = (there - here) * (layout.places[site] - layout.places[other])
            yield (here < living) & (there < living), step, np.zeros(len(here), dtype=int)
        for cells in map(self._cells, layout.outside[site]):
            for state in range(living):
                yield here < living, (state - here) * layout.places[site], swaps[state, cells]
