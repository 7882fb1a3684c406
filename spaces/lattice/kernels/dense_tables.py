"""The dense kernel's table: what an attempt does to a site and one neighbour, for each of 256 equal slots."""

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
        rest_bound: For each state, the rate at which its sites meet `LOOK_AROUND`; at least their total rest.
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
    ways = partners(channels)
    states = len(channels.first) - 3
    blocks = [_StateBlock(channels, state, rates, ways, slotted) for state in range(states)]
    attempt_rate = max(block.least_attempt_rate for block in blocks)
    codes = np.arange(states + 2, dtype=np.uint16)
    outcomes = np.repeat((codes[:, None] | codes << 8)[..., None], SLOTS, axis=2)  # nothing happens
    rest, rest_bound = np.zeros(rates.shape), np.zeros(states)
    if attempt_rate:
        while any(block.fit(attempt_rate) is None for block in blocks):
            attempt_rate *= _STRETCH
        # A rate that fills its slots exactly leaves no rest, so that its sites may never have to look around.
        candidates = [attempt_rate, *(rate for block in blocks for rate in block.whole_slot_rates(attempt_rate))]
        attempt_rate = min(candidates[:_MOST_CANDIDATES], key=lambda rate: _cost(blocks, rate))
        for state, block in enumerate(blocks):
            slots, rest[:, block.columns], looks = block.fit(attempt_rate)  # pyright: ignore[reportGeneralTypeIssues]
            rest_bound[state] = looks * attempt_rate / SLOTS
            block.fill(outcomes[state], slots, looks)
    if periodic:
        outcomes[:states, states + 1] = LOOK_AROUND  # the true partner is at the opposite edge
    by_slot = np.append(outcomes.transpose(2, 0, 1), np.full(len(codes) ** 2, LOOK_AROUND, dtype=np.uint16))
    return DenseTables(by_slot, running_totals(channels, rest)[0], rest_bound, float(attempt_rate))


def _cost(blocks: list["_StateBlock"], attempt_rate: float) -> float:
    fits = [block.fit(attempt_rate) for block in blocks]
    looks = np.mean([np.inf if fit is None else fit[2] for fit in fits])
    return float(attempt_rate * (1 + _LOOK_COST * looks / SLOTS))


def held_tables(tables: DenseTables, periodic: bool) -> tuple[DenseTables, np.ndarray]:
    """Return the tables of a tile, in which the frame's code marks a site of unknown state.

    An attempt stops there only if that state could matter. Also return for each code the first entry past the slots
    that look around.
    """
    states = len(tables.rest_bound)
    held, codes = states + 1, np.arange(states + 2, dtype=np.uint16)
    outcomes = tables.outcomes.reshape(SLOTS + 1, len(codes), len(codes)).copy()
    known, unchanged = outcomes[:SLOTS, :states].copy(), codes[:, None] | codes << 8

    same_beside_all = (known[..., :states] == known[..., :1] & 0xFF | codes[:states] << 8).all(axis=2)
    outcomes[:SLOTS, :states, held] = np.where(same_beside_all, known[..., 0] & 0xFF | held << 8, LOOK_AROUND)
    idle = (known == unchanged[:states]).all(axis=1)
    # The copy's frame looks destroyed, and may stand for any site or for a closed edge.
    idle[:, states:] = idle[:, : len(codes) - periodic].all(axis=1, keepdims=True)
    outcomes[:SLOTS, held] = np.where(idle, unchanged[held], LOOK_AROUND)
    looks = (known[..., 0] == LOOK_AROUND).sum(axis=0)
    return tables._replace(outcomes=outcomes.reshape(-1)), np.append(looks, [0, looks.max()]) * len(codes) ** 2


class _StateBlock:
    """The channels that start at one state.

    A *part* gives by partner's code and channel a rate that holds whenever an attempt meets that code, whatever the
    other neighbours are. Slots can take that much.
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
        # For a rate shared among the partners, as hunting is, slots can raise the attempt rate; then they take only
        # the rates that never vary.
        certain, constant = meets * lowest, meets * np.where(lowest == rates.max(axis=0), lowest, 0)
        self._parts = (self._with_linear_terms(certain, is_sure & (partner == NO_PARTNER)), certain, constant)
        self.least_attempt_rate = min(
            part.sum(axis=1).max() + self._rest(part).sum(axis=1).max() for part in self._parts
        )

    def _with_linear_terms(self, part: np.ndarray, site_events: np.ndarray) -> np.ndarray:
        """Add what each neighbour is sure to add to a site event's rate. That is a pair event in disguise."""
        part = part.copy()
        for code, shares in enumerate(self._shares.T if (site_events & self._rest(part).any(axis=0)).any() else ()):
            if (rows := shares > 0).any():
                part[code] += site_events * (self._rest(part)[rows] / shares[rows, None]).min(axis=0)
        return part

    def _rest(self, part: np.ndarray) -> np.ndarray:
        rest = self._site_rates - self._shares @ part
        return np.where(rest > _ROUNDING * self._site_rates, rest, 0)

    def whole_slot_rates(self, attempt_rate: float) -> list[float]:
        """Return the next attempt rate at which the fastest certain channel is a whole number of slots, if any."""
        fastest = self._parts[0].max(initial=0)
        slots = np.floor(fastest / attempt_rate * SLOTS)
        return [fastest / slots * SLOTS] if slots else []

    def fit(self, attempt_rate: float) -> tuple[np.ndarray, np.ndarray, int] | None:
        """Return the slots by code and channel, the rest, and the slots that look around, if they fit."""
        slot_rate = attempt_rate / SLOTS
        for part in self._parts:
            slots = np.floor(part / slot_rate * (1 + _ROUNDING / 2)).astype(int)
            rest = self._rest(slots * slot_rate)
            looks = int(np.ceil(rest.sum(axis=1).max() / slot_rate))
            if slots.sum(axis=1).max() + looks <= SLOTS:
                return slots, rest, looks
        return None

    def fill(self, outcomes: np.ndarray, slots: np.ndarray, looks: int) -> None:
        """Write this state's outcomes, by partner's code and slot."""
        outcomes[:, :looks] = LOOK_AROUND
        _, partner, new_centre, new_partner = self._changes.T
        for code, counts in enumerate(slots):
            filled = np.repeat(new_centre | np.where(partner == NO_PARTNER, code, new_partner) << 8, counts)
            outcomes[code, looks : looks + len(filled)] = filled
