"""Pair approximations: equations for the chance of each two states at the ends of a bond."""

import numpy as np

from ...systems.lattice.rules import NO_PARTNER
from ...systems.lattice.system import LatticeSystem, LatticeSystemT
from ..solvers.flow import RARE
from .flow import LatticeFlow, orderings


class PairFlow(LatticeFlow[LatticeSystemT]):
    """Its variables are the shares of bonds with each unordered pair of states."""

    def __init__(self, system: LatticeSystemT) -> None:
        super().__init__(system)
        states = len(system.states)
        self._first, self._second = np.triu_indices(states)
        self._ways = np.where(self._first == self._second, 1.0, 2.0)
        self._variable = np.zeros((states, states), dtype=int)
        self._variable[self._first, self._second] = self._variable[self._second, self._first] = range(len(self._ways))

    def reactions(self, pairs: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Return the change of `pairs[a, b]` by events, where `near[a, b]` is q(b|a). Its symmetric part counts."""
        raise NotImplementedError

    def derivative(self, state: np.ndarray) -> np.ndarray:
        pairs = (state / self._ways)[self._variable]
        near = pairs / np.maximum(pairs.sum(axis=1, keepdims=True), 1e-300)
        # Either end of a bond swaps with one of its n − 1 other neighbours.
        mixing = 2 * (self.system.degree - 1) * self.rules.mixing * (pairs @ near - pairs)
        change = self.reactions(pairs, near) + mixing
        return (change + change.T)[self._first, self._second] * self._ways / 2

    def state_of(self, kinds: np.ndarray) -> np.ndarray:
        return kinds[self._first] * kinds[self._second] * self._ways

    def kinds_of(self, states: np.ndarray) -> np.ndarray:
        return (states / self._ways)[..., self._variable].sum(axis=-1)

    def _invasion_rates(self, state: np.ndarray) -> np.ndarray:
        """A rare invader shapes its own surroundings, so its growth rate is read once those have settled."""
        kinds = self.kinds_of(state)
        arrived = self.state_of(np.where(kinds > 0, kinds, 1e-3))
        absent = state == 0

        def growth(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            shares = np.exp(np.maximum(logs - logs.max(), -200))
            invaded = state.copy()
            invaded[absent] = RARE * shares
            return self.derivative(invaded)[absent] / invaded[absent], shares

        logs = self._odeint(lambda logs: growth(logs)[0], np.log(arrived[absent]), np.array([1e4 / self.pace]))[0]
        rates, shares = growth(logs)
        return np.array([rates @ shares / shares.sum()])


class Pair(PairFlow[LatticeSystem]):
    """Derived from the events, with a site's neighbours independent of each other given that site."""

    method = "pair"
    meaning = "tracks neighbouring pairs"

    def __init__(self, system: LatticeSystem) -> None:
        super().__init__(system)
        states, counts = len(system.states), self.rules.counts[:, : len(system.states)]
        row_of = {tuple(row): index for index, row in enumerate(counts.tolist())}
        # The other n − 1 neighbours of a site, when one neighbour is known.
        self._others = counts[counts[:, 0] > 0] - np.eye(states, dtype=int)[0]
        with_known = [
            [row_of[tuple(row)] for row in (self._others + one).tolist()] for one in np.eye(states, dtype=int)
        ]
        rates = self.rules.rates[np.array(with_known)] * orderings(self._others)[:, None]  # known, others, transition
        transitions = np.array([t[1:] for t in self.rules.transitions], dtype=int).reshape(-1, 4)
        self._centre, partner, new_centre, new_partner = transitions.T
        paired, indicator = partner != NO_PARTNER, np.eye(states)
        self._partner, every = np.maximum(partner, 0), np.arange(len(partner))
        self._elsewhere = (rates * np.where(paired, self._others[:, self._partner], 1)).transpose(2, 0, 1)
        self._on_bond = rates[self._partner, :, every] * paired[:, None]
        self._centre_change = (indicator[new_centre] - indicator[self._centre]).T
        self._partner_change = (indicator[new_partner] - indicator[self._partner]).T
        self._bond_change = np.zeros((states, states, len(partner)))
        self._bond_change[new_centre, new_partner, every] += 1
        self._bond_change[self._centre, self._partner, every] -= 1

    def reactions(self, pairs: np.ndarray, near: np.ndarray) -> np.ndarray:
        chances = (near[:, None, :] ** self._others).prod(axis=2)[
            self._centre
        ]  # of the other neighbours, by transition
        # An event changes the bond that it happens on, the other bonds of its centre, and those of its partner.
        on_bond = pairs[self._centre, self._partner] * (self._on_bond * chances).sum(axis=1)
        at_centre = pairs[self._centre] * (self._elsewhere @ chances[:, :, None])[:, :, 0]
        at_partner = (self.system.degree - 1) * on_bond[:, None] * near[self._partner]
        return 2 * (self._bond_change @ on_bond + self._centre_change @ at_centre + self._partner_change @ at_partner)
