"""Pair approximations: equations for the chance of each two states at the ends of a bond."""

from typing import TYPE_CHECKING

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.rules import NO_PARTNER
from ...systems.lattice.system import LatticeSystem, LatticeSystemT
from ..solvers.flow import RARE
from ..surroundings.rates import orderings
from .flow import DerivedFlow
from .pair_terms import PairTerms, beside_a_known_site
from .ranges import Ranges

if TYPE_CHECKING:
    from ..formulas.written import Formulas

_LONG = 1e4  # in units of the fastest event
_LOST = 70  # the logarithm of how far a rare variable may fall behind the others


class PairFlow(DerivedFlow[LatticeSystemT]):
    """Its variables are the shares of pairs with each range and each unordered pair of kinds.

    A kind is a label with a state, or a destroyed site. Each range has an equal part of the whole, and labels that
    never meet have no variables.
    """

    takes_arclength = True

    def _derive(self) -> None:
        if self.system.discrete_time:
            raise InputError(
                f"{self.method}: these equations take events one at a time, but in a synchronous step both sites of a "
                'pair change at once, and often for the same cause. Use "mean_field".'
            )
        states, terrain = len(self.system.states), self.terrain
        stencils = (*self.rules.reaches, *(one.stencil for one in self.rules.inputs))
        self._ranges = ranges = Ranges(self.system.lattice, [one for one in dict.fromkeys(stencils) if one])
        meeting = np.array([terrain.pairs(*one) for one in zip(ranges.offsets, ranges.weights, strict=True)])
        kinds = terrain.count * states + terrain.has_destroyed
        label, state = np.divmod(np.arange(kinds), states)
        state[label == terrain.count] = states
        self._where = apart, first, second = np.nonzero(np.triu(meeting[:, label[:, None], label]))
        self._ways = np.where(first == second, 1.0, 2.0) / len(meeting)
        self._variable = np.zeros((len(meeting), kinds, kinds), dtype=int)
        self._variable[apart, first, second] = self._variable[apart, second, first] = range(len(apart))
        self._to_pairs = (meeting[:, label[:, None], label] > 0) / self._ways[self._variable]
        self._ends = state[first], state[second]
        self._scattered = meeting[apart, label[first], label[second]] * self._ways

        # The density of each kind that each range implies
        densities = np.einsum("va,vc->cav", np.eye(kinds)[first] + np.eye(kinds)[second], np.eye(len(meeting))[apart])
        densities *= len(meeting) / 2
        self._to_states = densities[0].T @ np.eye(states + 1)[state, :states] / terrain.shares[:-1].sum()
        if len(meeting) > 1 or not terrain.is_even:
            meetings = np.ravel_multi_index((apart, label[first], label[second]), meeting.shape)
            same_labels = np.equal.outer(np.unique(meetings), meetings)
            self.invariants = np.vstack([same_labels, *(densities[1:] - densities[0])])
            self._kept = self.invariants @ self.state_of(np.eye(states)[0])

    @property
    def variables_key(self) -> object:
        return [offsets.tobytes() for offsets in self._ranges.offsets], self._scattered.round(9).tolist()

    def reactions(self, pairs: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Return the change of `pairs[a, b]` by events, where `near[a, b]` is q(b|a). Its symmetric part counts."""
        raise NotImplementedError

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        pairs = (state / self._ways)[self._variable[0]]
        near = pairs / np.maximum(pairs.sum(axis=1, keepdims=True), 1e-300)
        # Either end of a bond swaps with one of its n − 1 other neighbours.
        mixing = 2 * (self.system.degree - 1) * self.rules.mixing * (pairs @ near - pairs)
        change = self.reactions(pairs, near) + mixing
        return (change + change.T)[self._where[1:]] * self._ways / 2

    def state_of(self, kinds: np.ndarray) -> np.ndarray:
        chances = np.append(kinds, 1)  # a destroyed site has one state
        return chances[self._ends[0]] * chances[self._ends[1]] * self._scattered

    def kinds_of(self, states: np.ndarray) -> np.ndarray:
        return states @ self._to_states

    def _totals(self, state: np.ndarray) -> np.ndarray:
        return self._kept

    def _invasion_rates(self, state: np.ndarray) -> np.ndarray:
        """A rare invader shapes its own surroundings, so its growth rate is read once those have settled."""
        kinds = self.kinds_of(state)
        arrived = self.state_of(np.where(kinds > 0, kinds, 1e-3))
        rare = np.flatnonzero(state == 0)

        def growth(logs: np.ndarray) -> tuple[np.ndarray, float]:
            """Return the growth rate of each rare variable, and of their sum."""
            shares = np.exp(np.maximum(logs - logs.max(), -200))
            invaded = state.copy()
            invaded[rare] = RARE * shares
            rates = self.derivative(invaded)[rare] / invaded[rare]
            return rates, float(rates @ shares / shares.sum())

        def reshaping(logs: np.ndarray) -> np.ndarray:
            return np.subtract(*growth(logs))

        logs, elapsed, duration = np.log(arrived[rare]), 0.0, 30 / self.pace
        while elapsed < _LONG / self.pace:
            logs, elapsed = self._odeint(reshaping, logs, np.array([duration]), 1e-7)[0], elapsed + duration
            # An invader that has lost is left out, before it sinks past what a float can hold.
            left = logs > logs.max() - _LOST
            rare, logs = rare[left], logs[left] - logs.max()
            if (speed := np.abs(reshaping(logs)).max()) < 1e-8 * self.pace:
                break
            duration = min(3 * duration, max(_LOST / speed, 30 / self.pace))
        return np.array([growth(logs)[1]])


class Pair(PairFlow[LatticeSystem]):
    """Derived from the events, with a site's neighbours independent of each other given that site.

    `reactions` is the short form of `PairTerms` for nearest neighbours on even ground, and several times faster.
    """

    method = "pair"
    meaning = "tracks neighbouring pairs"

    def derivative_at(self, state: np.ndarray, time: float) -> np.ndarray:
        if self._is_plain:
            return super().derivative_at(state, time)
        change = self._terms.change(state[self._variable] * self._to_pairs, time)
        return (change + change.transpose(0, 2, 1))[self._where] * self._ways / 2

    def formulas(self) -> "Formulas":
        from ..formulas.deriving import pair_formulas

        return pair_formulas(self.system, self.rules, self.terrain.even_values("formulas()"))

    def _derive(self) -> None:
        super()._derive()
        if not self._is_plain:
            self._terms = PairTerms(self.rules, self.terrain, self._ranges)
            return
        states = len(self.system.states)
        self._others, with_known = beside_a_known_site(self.rules.counts[:, :states])
        rates = self.rules.rates[with_known] * orderings(self._others)[:, None]  # known, others, transition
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
