"""The lattice kernel for quiet lattices, whose cost follows the sites where things happen.

Sites in the *tracked* states are kept in a list. Three Poisson clocks make attempts: one on every site, one on each
tracked site, and one on each neighbour of a tracked site. `Tracking` sets their rates so that together they attempt
any site at least as often as its events happen; an attempt then picks an event with chance rate / attempt rate, or
does nothing. That thinning is exact. A site that a neighbour takes out of the tracked states stays listed until
it is next drawn.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.compiling import inlined, kernel
from ...compiled.processor import four_words, prefetch
from ...compiled.randomness import exponential, random_bits, uniform
from ..grid import Grid, neighbour
from .channels import Channels, look, pick_channel, pick_partner
from .programs import Programs
from .thinning import END_TIME, NOTHING, Thinning, decide, room_in_box

_U = np.uint64


class Tracking(NamedTuple):
    """Which states are tracked, and the attempt rates that cover every event.

    Attributes:
        states: Bit s is set if state s is tracked.
        everywhere: The rate at every cell of the lattice's span.
        own: The further rate at a tracked site.
        beside: The further rate at an untracked site, for each of its tracked neighbours.
        tracked_near: The number of tracked neighbours in each row of the rule table.
    """

    states: int
    everywhere: float
    own: float
    beside: float
    tracked_near: np.ndarray


class SiteList(NamedTuple):
    """`sites[: length[0]]` holds each tracked site once; `listed` has a bit for each cell, set if it is there."""

    sites: np.ndarray
    length: np.ndarray
    listed: np.ndarray


def plan_tracking(channels: Channels, totals: np.ndarray, tracked: tuple[int, ...]) -> Tracking:
    """Return low attempt rates that cover `totals[row, state]`, the rate of all events at a site."""
    near = channels.counts[:, list(tracked)].sum(axis=1).astype(np.uint8)
    untracked = np.delete(totals, tracked, axis=1).max(axis=1)
    everywhere = untracked[near == 0].max(initial=0.0)
    beside = ((untracked[near > 0] - everywhere) / near[near > 0]).max(initial=0.0)
    own = (totals[:, list(tracked)] - everywhere).max(initial=0.0)
    return Tracking(sum(1 << state for state in tracked), float(everywhere), float(own), float(beside), near)


@inlined
def is_tracked(states: int, code: int) -> bool:
    """Tell whether a cell's code is among the tracked states."""
    return bool(states >> code & 1)


@inlined
def _enlist(site_list: SiteList, site: int) -> None:
    byte, bit = _U(site >> 3), 1 << (site & 7)
    if not site_list.listed[byte] & bit:
        site_list.listed[byte] |= bit
        site_list.sites[_U(site_list.length[0])] = site
        site_list.length[0] += 1


@inlined
def _strike(site_list: SiteList, place: int) -> None:
    site = site_list.sites[_U(place)]
    site_list.listed[_U(site >> 3)] &= ~(1 << (site & 7))
    site_list.length[0] -= 1
    site_list.sites[_U(place)] = site_list.sites[_U(site_list.length[0])]


@inlined
def _set(grid: Grid, tracking: Tracking, site_list: SiteList, counts: np.ndarray, site: int, state: int) -> None:
    counts[grid.cells[_U(site)]] -= 1
    counts[_U(state)] += 1
    grid.cells[_U(site)] = state
    if is_tracked(tracking.states, state):
        _enlist(site_list, site)


@inlined
def _below(stream: np.ndarray, limit: int) -> int:
    """Return a whole number below `limit` < 2³², exactly evenly."""
    while True:
        product = (random_bits(stream) >> _U(32)) * _U(limit)
        low = np.int64(product & _U(0xFFFFFFFF))
        if low >= limit or low >= 2**32 % limit:
            return np.int64(product >> _U(32))  # pyright: ignore[reportReturnType]


@kernel
def list_sites(cells: np.ndarray, states: int, list_parts: tuple) -> None:
    """Put every tracked site on an empty list."""
    site_list = SiteList(*list_parts)
    for site in range(len(cells)):
        if is_tracked(states, cells[site]):
            _enlist(site_list, site)


@kernel
def run_sparse(
    grid_parts: tuple,
    channel_parts: tuple,
    running: np.ndarray,
    tracking_parts: tuple,
    list_parts: tuple,
    counts: np.ndarray,
    first_site: int,
    duration: float,
    most_attempts: int,
    seed: np.ndarray,
    thinning_parts: tuple | None,
    program_parts: tuple | None,
) -> float:
    """Run for `duration`, keeping `counts` of the states. Return the time left if the list or the attempts run out.

    Rules that are not local give the last two arguments. It then also returns when a count nears the side of its box.
    """
    grid, channels = Grid(*grid_parts), Channels(*channel_parts)
    tracking, site_list = Tracking(*tracking_parts), SiteList(*list_parts)
    stream = four_words()
    stream[0], stream[1], stream[2], stream[3] = seed[0], seed[1], seed[2], seed[3]
    degree, span = len(grid.steps), len(grid.cells) - 2 * first_site
    blanket, per_entry = tracking.everywhere * span, tracking.own + degree * tracking.beside
    # These are drawn an attempt early, so that they are at hand after a branch that the processor guessed wrong.
    next_draw, next_site = uniform(stream), first_site + _below(stream, span)
    for _ in range(most_attempts):
        length = site_list.length[0]
        if length + 2 > len(site_list.sites):
            break
        if thinning_parts is not None:  # noqa: SIM102  numba drops this branch only if it stands alone
            if room_in_box(Thinning(*thinning_parts)) == 0:
                break
        total = blanket + per_entry * length
        duration -= exponential(stream) / total if total > 0 else duration
        if duration <= 0:
            duration = 0.0
            break
        draw, next_draw = next_draw * total, uniform(stream)
        if draw < blanket:
            site, place, next_site = next_site, -1, first_site + _below(stream, span)
            prefetch(grid.cells, next_site)
        else:
            place = _below(stream, length)
            site = np.int64(site_list.sites[_U(place)])
            if not is_tracked(tracking.states, grid.cells[_U(site)]):
                _strike(site_list, place)
                continue
            if draw - blanket >= tracking.own * length and tracking.beside > 0:
                site, place = neighbour(grid, site, _below(stream, degree)), -1
                if is_tracked(tracking.states, grid.cells[_U(site)]):
                    continue
        state = grid.cells[_U(site)]
        if channels.first[state] == channels.first[state + _U(1)]:  # nothing starts here
            continue
        row, near = look(grid, channels, site)
        further = tracking.own if is_tracked(tracking.states, state) else tracking.beside * tracking.tracked_near[row]
        channel = pick_channel(channels, running, state, row, uniform(stream) * (tracking.everywhere + further))
        if channel >= 0:
            partner = pick_partner(grid, channels, site, row, near, channel, random_bits(stream))
            new_state, new_partner = channels.changes[_U(channel), 2], channels.changes[_U(channel), 3]
            if thinning_parts is not None:
                thinning, source = Thinning(*thinning_parts), channels.sources[_U(channel)]
                if source >= 0:
                    time, programs = thinning.clock[END_TIME] - duration, Programs(*program_parts)  # pyright: ignore
                    partner = decide(grid, thinning, programs, source, np.int64(row), site, partner, time, stream)
                    if partner == NOTHING:
                        continue
                    new_state, new_partner = thinning.transitions[source, 2], thinning.transitions[source, 3]
            if partner != site:
                _set(grid, tracking, site_list, counts, partner, new_partner)
            _set(grid, tracking, site_list, counts, site, new_state)
            if place >= 0 and not is_tracked(tracking.states, grid.cells[_U(site)]):
                _strike(site_list, place)
    for place in range(site_list.length[0] - 1, -1, -1):
        if not is_tracked(tracking.states, grid.cells[site_list.sites[place]]):
            _strike(site_list, place)
    return duration
