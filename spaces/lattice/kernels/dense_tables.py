"""The dense kernel's table: what an attempt does to a site and one neighbour, for each of 256 equal slots."""

import itertools
from typing import NamedTuple

import numpy as np

from ....systems.lattice.rules import NO_PARTNER
from .channels import Channels, partners, running_totals

SLOTS = 256
LOOK_AROUND = 0xFFFF
_STRETCH = 1 + 1 / SLOTS
_LOOK_COST = 20  # in attempts that do not look around
_MOST_CANDIDATES = 6
_ROUNDING = 8 * np.finfo(float).eps  # what dividing a rate into slots and multiplying it back can lose


class DenseTables(NamedTuple):
    """Every rate, split without rounding into whole slots that need only a pair of sites, and a rest.

    Attributes:
        outcomes: Indexed by (slot, centre, partner), flat: the new centre in the low byte and the new partner in the
            high byte, or `LOOK_AROUND`. One slot more, never drawn, always looks around.
        rest: By row and channel, the running total of the rates per site that the slots do not cover.
        rest_bound: By row and state, the rate at which a site meets `LOOK_AROUND`; at least its total rest.
        attempt_rate: The attempts per site and unit of time.
    """

    outcomes: np.ndarray
    rest: np.ndarray
    rest_bound: np.ndarray
    attempt_rate: float


def dense_tables(channels: Channels, rates: np.ndarray, periodic: bool, slotted: bool = True) -> DenseTables:
    """Find the lowest attempt rate at which every state's events fit into the slots, and fill them.

    Unless `slotted`, every event looks around.
    """
    ways, shares = partners(channels), channels.counts / channels.counts[0].sum()
    states = len(channels.first) - 3
    blocks = [_StateBlock(channels, state, rates, ways, slotted) for state in range(states)]
    allowed = max(min(split.load.max() for split in block.splits) for block in blocks) * (1 + _ROUNDING)
    splits = [next(split for split in block.splits if split.load.max() <= allowed) for block in blocks]
    codes = np.arange(states + 2, dtype=np.uint16)
    outcomes = np.repeat((codes[:, None] | codes << 8)[..., None], SLOTS, axis=2)  # nothing happens
    rest, rest_bound = np.zeros(rates.shape), np.zeros((len(rates), states))
    if attempt_rate := _cheapest_attempt_rate(splits, shares.mean(axis=0)):
        lists = []
        for state, (block, split) in enumerate(zip(blocks, splits, strict=True)):
            in_slots = split.in_slots(attempt_rate)
            rest[:, block.columns] = block.rest(in_slots.certain * attempt_rate / SLOTS)
            rest_bound[:, state] = shares @ in_slots.looks * attempt_rate / SLOTS
            lists.append(block.outcomes(in_slots))
        _fill(outcomes, lists)
    if periodic:
        outcomes[:states, states + 1] = LOOK_AROUND  # the true partner is at the opposite edge
    by_slot = np.append(outcomes.transpose(2, 0, 1), np.full(len(codes) ** 2, LOOK_AROUND, dtype=np.uint16))
    return DenseTables(by_slot, running_totals(channels, rest)[0], rest_bound, attempt_rate)


class _Split(NamedTuple):
    """One state's rates, as its attempts meet them. The first axis is the partner's code.

    Attributes:
        certain: By channel, the rate that holds whatever the other neighbours are.
        looks: The rate of looking around, which covers all that is left.
    """

    certain: np.ndarray
    looks: np.ndarray

    @property
    def load(self) -> np.ndarray:
        """The two together."""
        return self.certain.sum(axis=1) + self.looks

    def in_slots(self, attempt_rate: float) -> "_Split":
        """Return it in whole slots. What is too small for one is left to looking around."""
        certain, looks = self.certain * SLOTS / attempt_rate, self.looks * SLOTS / attempt_rate
        whole = np.floor(certain * (1 + _ROUNDING / 2))
        looks = looks + np.where(certain - whole > _ROUNDING / 2 * certain, certain - whole, 0).sum(axis=1)
        return _Split(whole.astype(int), np.ceil(looks * (1 - _ROUNDING)).astype(int))


def _room_needed(splits: list[_Split]) -> float:
    """Return the greatest load, when the two ends of a bond share what is certain to happen on it."""
    loads, states = np.array([split.load for split in splits], dtype=float), len(splits)
    loads[:, :states] = (loads[:, :states] + loads[:, :states].T) / 2
    return float(max(loads.max(), *(split.looks.max() for split in splits)))


def _cheapest_attempt_rate(splits: list[_Split], shares: np.ndarray) -> float:
    def cost(attempt_rate: float) -> float:
        in_slots = [split.in_slots(attempt_rate) for split in splits]
        looks = np.mean([shares @ split.looks for split in in_slots])
        return float(attempt_rate * (1 + _LOOK_COST * looks / SLOTS)) if _room_needed(in_slots) <= SLOTS else np.inf

    if not (least := _room_needed(splits)):
        return 0.0
    while cost(least) == np.inf:
        least *= _STRETCH
    # A rate that fills its slots exactly leaves no rest, so that its sites may never have to look around.
    fastest = dict.fromkeys(float(split.certain.max(initial=0)) for split in splits)
    whole = [rate / slots * SLOTS for rate in fastest if (slots := int(rate / least * SLOTS))]
    return min([least, *whole][:_MOST_CANDIDATES], key=cost)


def _fill(outcomes: np.ndarray, lists: list[list[np.ndarray]]) -> None:
    """Write the outcomes by state and code. Those that find no room are started from the bond's other end."""
    for a, b in itertools.permutations(range(len(lists)), 2):
        lists[a][b], moved = lists[a][b][:SLOTS], lists[a][b][SLOTS:]
        lists[b][a] = np.append(lists[b][a], moved.byteswap())
    for state, by_code in enumerate(lists):
        for code, listed in enumerate(by_code):
            outcomes[state, code, : len(listed)] = listed


def held_tables(tables: DenseTables, periodic: bool) -> tuple[DenseTables, np.ndarray]:
    """Return the tables of a tile, in which the frame's code marks a site of unknown state.

    An attempt stops there only if that state could matter. Also return for each code the first entry past the slots
    that look around.
    """
    states = tables.rest_bound.shape[1]
    held, codes = states + 1, np.arange(states + 2, dtype=np.uint16)
    outcomes = tables.outcomes.reshape(SLOTS + 1, len(codes), len(codes)).copy()
    known, unchanged = outcomes[:SLOTS, :states].copy(), codes[:, None] | codes << 8

    same_beside_all = (known[..., :states] == known[..., :1] & 0xFF | codes[:states] << 8).all(axis=2)
    outcomes[:SLOTS, :states, held] = np.where(same_beside_all, known[..., 0] & 0xFF | held << 8, LOOK_AROUND)
    idle = (known == unchanged[:states]).all(axis=1)
    # The copy's frame looks destroyed, and may stand for any site or for a closed edge.
    idle[:, states:] = idle[:, : len(codes) - periodic].all(axis=1, keepdims=True)
    outcomes[:SLOTS, held] = np.where(idle, unchanged[held], LOOK_AROUND)
    looks = (known[..., : len(codes) - periodic] == LOOK_AROUND).any(axis=2).sum(axis=0)
    return tables._replace(outcomes=outcomes.reshape(-1)), np.append(looks, [0, looks.max()]) * len(codes) ** 2


class _StateBlock:
    """The channels that start at one state.

    Attributes:
        splits: The ways to split their rates, those that look around least first.
    """

    def __init__(self, channels: Channels, state: int, rates: np.ndarray, ways: np.ndarray, slotted: bool) -> None:
        self.columns = slice(channels.first[state], channels.first[state + 1])
        self._changes, rates, ways = channels.changes[self.columns], rates[:, self.columns], ways[:, self.columns]
        self._site_rates, degree = rates * ways, int(channels.counts[0].sum())
        self._shares = channels.counts / degree  # of a site's attempts that meet each code
        partner, codes = self._changes[:, 1], np.arange(channels.counts.shape[1])
        # A site event has slots in every direction, and a pair event only in its partner's.
        meets = np.where(partner == NO_PARTNER, 1, degree * (partner == codes[:, None]))
        is_sure = slotted & (channels.sources[self.columns] < 0)
        lowest = np.where(is_sure, rates.min(axis=0, where=ways > 0, initial=np.inf), 0)
        certain, constant = meets * lowest, meets * np.where(lowest == rates.max(axis=0), lowest, 0)
        linear = self._with_linear_terms(certain, is_sure & (partner == NO_PARTNER))
        self.splits = [_Split(part, np.full(len(codes), self._most_left(part))) for part in (linear, certain)]
        # A rate that the partners share, as hunting is, can take its slots from those that would look around.
        # A predator that meets prey then hunts it, and looks around only when it meets something else.
        most = self._most_left(constant)
        looks = most - (certain - constant).sum(axis=1)
        self.splits.append(_Split(certain, np.where(looks > _ROUNDING * most, looks, 0)))

    def rest(self, certain: np.ndarray) -> np.ndarray:
        """Return by row and channel what some certain rates leave."""
        rest = self._site_rates - self._shares @ certain
        return np.where(rest > _ROUNDING * self._site_rates, rest, 0)

    def outcomes(self, in_slots: _Split) -> list[np.ndarray]:
        """Return for each code the outcome of every slot in use. Those that look around come first."""
        _, partner, new_centre, new_partner = self._changes.T
        found = []
        for code, (slots, looks) in enumerate(zip(*in_slots, strict=True)):
            by_channel = new_centre | np.where(partner == NO_PARTNER, code, new_partner) << 8
            found.append(np.repeat([LOOK_AROUND, *by_channel], [looks, *slots]).astype(np.uint16))
        return found

    def _most_left(self, certain: np.ndarray) -> float:
        return float(self.rest(certain).sum(axis=1).max())

    def _with_linear_terms(self, certain: np.ndarray, site_events: np.ndarray) -> np.ndarray:
        """Add what each neighbour is sure to add to a site event's rate. That is a pair event in disguise."""
        certain = certain.copy()
        for code, shares in enumerate(self._shares.T if (site_events & self.rest(certain).any(axis=0)).any() else ()):
            if (rows := shares > 0).any():
                certain[code] += site_events * (self.rest(certain)[rows] / shares[rows, None]).min(axis=0)
        return certain
