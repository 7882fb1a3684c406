"""Deciding, inside either kernel, an event whose rate varies or whose partner is drawn from a reach.

The kernels run on upper limits that hold while the counts of the states stay in a box. An attempt that falls in the gap
between a rate's limits works the rate out, from the counts and the time of its own instant, and goes ahead with the
chance that the rate covers of the gap. That thinning is exact. A kernel returns before the counts can leave the box.
"""

from typing import NamedTuple

import numpy as np

from ....systems.lattice.rules import ROUNDING
from ...compiled.compiling import inlined, outlined
from ...compiled.randomness import gamma, uniform
from ..grid import Grid
from .programs import Programs, draw_partner, rate_here

BITS_PER_COUNT = 12  # a batch moves a count by at most 1,024
MOST_PACKED_COUNTS = 5
NOTHING = -1
LAST_TIME, LAST_DRAW, END_TIME, ALL_DRAWS = range(4)
FAULT_TRANSITION, FAULT_ROW, FAULT_RATE = range(3)
_U = np.uint64


class Thinning(NamedTuple):
    """What the kernels need for rules that are not local.

    Attributes:
        low: By row and transition, a rate's lower limit.
        high: Its upper limit.
        transitions: For each: centre, partner, new centre, new partner.
        counts: The sites in each state. Kernels keep those of the watched states up to date.
        watched: A row for each state whose density a rate sees: the state, and its least and greatest count in the box.
        packed: For two codes, a byte each, what their sites add to a word that holds a change of every watched count.
        habitable: The number of habitable sites.
        margin: A kernel returns when a count is nearer than this to the side of the box.
        timed: Whether a rate sees the time.
        clock: The dense kernel's latest known time and the number of its draw, the end of the stretch, and its draws.
        fault: A transition, a row, and the rate found there if that was impossible; the transition is otherwise -1.
    """

    low: np.ndarray
    high: np.ndarray
    transitions: np.ndarray
    counts: np.ndarray
    watched: np.ndarray
    packed: np.ndarray
    habitable: int
    margin: int
    timed: bool
    clock: np.ndarray
    fault: np.ndarray


@inlined
def room_in_box(thinning: Thinning) -> int:
    """Return by how many sites any count may still change; 0 if it is time to return."""
    room = 2**40
    for place in range(len(thinning.watched)):
        count = thinning.counts[thinning.watched[place, 0]]
        room = min(room, count - thinning.watched[place, 1], thinning.watched[place, 2] - count)
    return room if room >= thinning.margin and thinning.fault[FAULT_TRANSITION] < 0 else 0


@inlined
def unpack_changes(thinning: Thinning, moved: int) -> None:
    """Add a word of packed changes to the counts."""
    half = 1 << (BITS_PER_COUNT - 1)
    for place in range(min(len(thinning.watched), MOST_PACKED_COUNTS)):
        change = ((moved + half) & (2 * half - 1)) - half
        thinning.counts[thinning.watched[place, 0]] += change
        moved = (moved - change) >> BITS_PER_COUNT


@outlined
def time_of_draw(clock: np.ndarray, draw: int, stream: np.ndarray) -> float:
    """Return the time of a stretch's `draw`-th attempt, from 1. Given their number, times are order statistics."""
    if draw > clock[LAST_DRAW]:
        before, after = gamma(draw - clock[LAST_DRAW], stream), gamma(clock[ALL_DRAWS] - draw + 1, stream)
        clock[LAST_TIME] += (clock[END_TIME] - clock[LAST_TIME]) * before / (before + after)
        clock[LAST_DRAW] = draw
    return clock[LAST_TIME]


@outlined
def decide(
    grid: Grid,
    thinning: Thinning,
    programs: Programs,
    source: int,
    row: int,
    site: int,
    partner: int,
    time: float,
    stream: np.ndarray,
) -> int:
    """Return the partner with which a transition goes ahead (for a site event, the site), or `NOTHING`."""
    low, high, stencil = thinning.low[row, source], thinning.high[row, source], programs.reach_of[source]
    if stencil >= 0:
        partner = draw_partner(grid, programs, stencil, site, stream)
        if partner < 0 or partner == site or grid.cells[_U(partner)] != thinning.transitions[source, 1]:
            return NOTHING
        if low == high:
            return partner
    draw = uniform(stream) * high if stencil >= 0 else low + uniform(stream) * (high - low)
    if draw < low:
        return partner
    for place in range(len(thinning.watched)):
        state = thinning.watched[place, 0]
        programs.known[state] = thinning.counts[state] / thinning.habitable
    programs.known[grid.states] = time
    rate = rate_here(grid, programs, row, source, site)
    if not (rate >= -ROUNDING and rate <= high * (1 + 1e-9) + ROUNDING):
        thinning.fault[FAULT_TRANSITION], thinning.fault[FAULT_ROW], thinning.fault[FAULT_RATE] = source, row, rate
        return NOTHING
    return partner if draw < rate else NOTHING
