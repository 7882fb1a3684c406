"""A rule table in the form that both lattice kernels use, and the step that picks and applies one event."""

import functools
import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ....systems.lattice.rules import NO_PARTNER, RuleTable
from ...compiled.compiling import inlined
from ...compiled.processor import opaque, rarely
from ..grid import Grid, neighbour

_U = np.uint64
_SURE = -1
_LOW_BITS, _TOP_BITS = _U(0x0101010101010101), _U(0x8080808080808080)


class Channels(NamedTuple):
    """The distinct changes that can start at a site, mixing included, in the order of their centre's state.

    Attributes:
        first: The channels of state s are `first[s]` up to `first[s + 1]`.
        changes: For each channel: centre, partner, new centre, new partner.
        grow: `grow[node + code]` adds one neighbour to a partial neighbourhood. From node 0, the last neighbour leads
            to the neighbourhood's row of the rule table.
        counts: The rule table's neighbour counts.
        sources: For each channel, -1 if it is sure to fire when it is picked; otherwise the transition that decides.
    """

    first: np.ndarray
    changes: np.ndarray
    grow: np.ndarray
    counts: np.ndarray
    sources: np.ndarray


def merge_channels(
    table: RuleTable, limits: tuple[np.ndarray, np.ndarray] | None = None
) -> tuple[Channels, np.ndarray]:
    """Return the channels, and their rates per site or per ordered pair in each row of the rule table.

    A rate that varies between `limits` is sure of the lower one, and the gap above that becomes a channel of its own.
    So does an event with a reach, whose partner is not known until it is drawn.
    """
    (rows, codes), (low, high) = table.counts.shape, limits or (table.rates, table.rates)
    merged: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(rows))
    for source, (transition, reach) in enumerate(zip(table.transitions, table.reaches, strict=True)):
        if transition[1:3] == transition[3:]:
            continue
        if reach is not None:
            merged[transition.centre, NO_PARTNER, transition.centre, NO_PARTNER, source] += high[:, source]
            continue
        merged[*transition[1:], _SURE] += low[:, source]
        if limits is not None:
            merged[*transition[1:], source] += high[:, source] - low[:, source]
    if table.mixing:
        for a, b in itertools.permutations(range(codes - 2), 2):
            merged[a, b, b, a, _SURE] += table.mixing / 2 * (table.counts[:, b] > 0)  # either end may start the swap
    kept = sorted(key for key, rates in merged.items() if rates.any())
    keys = np.array(kept, dtype=np.int64).reshape(-1, 5)
    channels = Channels(
        first=np.searchsorted(keys[:, 0], np.arange(codes + 1)),
        changes=keys[:, :4].copy(),
        grow=_growth_table(tuple(np.flatnonzero(table.counts.any(axis=0)).tolist()), codes, int(table.counts[0].sum())),
        counts=table.counts.astype(np.uint8),
        sources=keys[:, 4].copy(),
    )
    return channels, np.array([merged[key] for key in kept]).reshape(-1, rows).T


def partners(channels: Channels) -> np.ndarray:
    """Return in how many ways each channel can fire in each row: once, or once for each partner."""
    partner = channels.changes[:, 1]
    return np.where(partner == NO_PARTNER, 1, channels.counts[:, partner].astype(int))


def running_totals(channels: Channels, site_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rates per site summed along each state's channels, and each state's total in each row."""
    running = np.zeros(site_rates.shape)
    totals = np.zeros((len(site_rates), len(channels.first) - 1))
    for state, (start, stop) in enumerate(itertools.pairwise(channels.first)):
        if stop > start:
            running[:, start:stop] = site_rates[:, start:stop].cumsum(axis=1)
            totals[:, state] = running[:, stop - 1]
    return running, totals


@functools.lru_cache(maxsize=8)
def _growth_table(present: tuple[int, ...], codes: int, degree: int) -> np.ndarray:
    levels = [list(itertools.combinations_with_replacement(present, size)) for size in range(degree + 1)]
    partial = list(itertools.chain.from_iterable(levels[:-1]))
    number = {members: index * codes for index, members in enumerate(partial)}
    number |= {members: row for row, members in enumerate(levels[-1])}
    grow = np.zeros((len(partial), codes), dtype=np.uint32)
    grow[:, present] = [[number[tuple(sorted((*members, code)))] for code in present] for members in partial]
    return grow.ravel()


@inlined
def look(grid: Grid, channels: Channels, site: int) -> tuple[Any, np.uint64]:
    """Return the row of the rule table for a site's neighbours, and their codes, a byte for each direction."""
    node, near, direction = np.uint32(0), _U(0), 0
    while direction < len(grid.steps):
        code = grid.cells[_U(site + grid.steps[_U(direction)])]
        if rarely(code > grid.states):
            code = grid.cells[_U(neighbour(grid, site, direction))]
        node, near = channels.grow[node + code], near | _U(code) << _U(8 * direction)
        direction = opaque(direction + 1)
    return node, near


@inlined
def pick_channel(channels: Channels, running: np.ndarray, state: int, row: int, draw: float) -> int:
    """Return the channel in whose stretch of the running total `draw` lies, or -1 if it lies beyond them all."""
    channel, stop = channels.first[state], channels.first[_U(state + 1)]
    candidate = channel
    while candidate < stop:
        channel += draw >= running[row, _U(candidate)]
        candidate = opaque(candidate + 1)
    return channel if channel < stop else -1


@inlined
def pick_partner(
    grid: Grid, channels: Channels, site: int, row: int, near: np.uint64, channel: int, bits: np.uint64
) -> int:
    """Return one of the neighbours that a channel can act on, chosen evenly; for a site event, the site itself."""
    state = channels.changes[_U(channel), 1]
    code = _U(max(state, 0))
    wanted = (bits >> _U(4)) * channels.counts[row, code] >> _U(60)
    # Without branches, in the eight bytes of a word. Codes are below 128, so no subtraction borrows.
    matches = (_TOP_BITS - (near ^ code * _LOW_BITS)) >> _U(7) & _LOW_BITS
    seen = matches * _LOW_BITS  # the matches up to and including each direction
    passed = ((wanted * _LOW_BITS | _TOP_BITS) - seen) >> _U(7) & _LOW_BITS
    direction = np.int64(passed * _LOW_BITS >> _U(56))
    partner = neighbour(grid, site, direction if state != NO_PARTNER else 0)
    return partner if state != NO_PARTNER else site
