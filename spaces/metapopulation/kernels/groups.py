# numba reads the fields of a record as attributes.
# pyright: reportAttributeAccessIssue=false
"""Drawing a block of events by its bound, at a cost that does not grow with their number.

This is composition and rejection (Slepoy, Thompson and Plimpton 2008). Blocks are grouped by their bound, in two groups
for each power of two. A group has some seats, a few of them spare, and each seat is tried at the group's ceiling. So
the times and the seats of attempts depend on nothing but the seats and ceilings, which seldom change, and many are
drawn ahead. Those that are left when one does change are dropped unseen. The total is added up afresh each time, so it
cannot drift.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.compiling import inlined, outlined
from ...compiled.processor import four_words, opaque, rarely
from ...compiled.randomness import exponential, uniform

GROUPS = 128
_FIRST_GROUP = 2 * (
    1023 - 4
)  # the top bits of 2⁻⁴. The first group holds all below that too, and the last ends at 2⁶⁰.
_PAGE_BITS, _PAGE = 6, 64
_SPARE = 1 / 64  # of all attempts, what may fall on the spare seats of one group
_HEADROOM = 1 + 1 / 32
_U = np.uint64

_GROUP = np.dtype(
    [
        ("size", "i8"),
        ("fewest", "i8"),  # members, below which too many seats are spare
        ("seats", "i8"),
        ("ceiling", "f8"),  # at least the bound of any member
        ("reached", "f8"),  # the running total of seats times ceiling
    ],
    align=True,
)
_SEAT = np.dtype([("group", "i4"), ("address", "u4")], align=True)


class Groups(NamedTuple):
    """The groups, and who is in them.

    Attributes:
        members: Blocks, in pages.
        pages: For each group, where its pages start in `members`. A last row holds the pages that are free.
        seats: Where each block is; its group is -1 if its bound is 0.
    """

    groups: np.ndarray
    members: np.ndarray
    pages: np.ndarray
    seats: np.ndarray


def new_groups(blocks: int) -> Groups:
    """Return empty groups for some blocks."""
    count = blocks // _PAGE + min(blocks, GROUPS)
    groups, pages, seats = (
        np.zeros(GROUPS + 1, _GROUP),
        np.zeros((GROUPS + 1, count), np.uint32),
        np.zeros(blocks, _SEAT),
    )
    groups["size"][GROUPS], pages[GROUPS], seats["group"] = count, _PAGE * np.arange(count), -1
    return Groups(groups, np.zeros(count * _PAGE, np.uint32), pages, seats)


@inlined
def address_of(pages: np.ndarray, group: int, position: int) -> int:
    """Return where in `members` a seat that is taken lies."""
    return pages[_U(group), _U(position >> _PAGE_BITS)] + (position & (_PAGE - 1))


@inlined
def seat_block(run: np.record, all_groups: Groups, block: int, bound: float) -> None:
    """Put a block into the group of its bound, or into none if that is 0."""
    groups, members, pages, seats = all_groups
    seat, free = seats[_U(block)], groups[GROUPS]
    old, new = (
        np.int64(seat.group),
        max((np.float64(bound).view(np.int64) >> 51) - _FIRST_GROUP, 0) if bound > 0 else -1,
    )
    if old != new and old >= 0:
        group = groups[_U(old)]
        group.size -= 1
        address = address_of(pages, old, group.size)
        last = members[_U(address)]
        members[seat.address], seats[last].address = last, seat.address
        if not group.size & (_PAGE - 1):
            pages[GROUPS, _U(free.size)], free.size = address, free.size + 1
        run.regroup |= group.size < group.fewest
    seat.group = new
    if new >= 0:
        group = groups[_U(new)]
        if old != new:
            if not group.size & (_PAGE - 1):
                free.size -= 1
                pages[_U(new), _U(group.size >> _PAGE_BITS)] = pages[GROUPS, _U(free.size)]
            seat.address = address_of(pages, new, group.size)
            members[seat.address], group.size = block, group.size + 1
            run.regroup |= group.size > group.seats
        if rarely(bound > group.ceiling):
            group.ceiling, run.regroup = bound * _HEADROOM, True
        run.lowest, run.highest = min(run.lowest, new), max(run.highest, new)


@inlined
def empty_groups(run: np.record, all_groups: Groups) -> None:
    """Take every block out of its group."""
    groups, members, pages, seats = all_groups
    free = groups[GROUPS]
    for index in range(GROUPS):
        group = groups[_U(opaque(index))]
        if group.ceiling:
            for position in range(group.size):
                address = address_of(pages, index, opaque(position))
                seats[members[_U(address)]].group = -1
                if not position & (_PAGE - 1):
                    pages[GROUPS, _U(free.size)], free.size = address, free.size + 1
            group.size, group.seats, group.ceiling = 0, 0, 0.0
    run.lowest, run.highest, run.regroup, run.next = GROUPS, -1, True, 0


@inlined
def _regroup(run: np.record, groups: np.ndarray) -> None:
    needed = 0.0
    for index in range(run.lowest, run.highest + 1):
        needed += groups[_U(opaque(index))].size * groups[_U(index)].ceiling
    lowest, highest, run.total = GROUPS, -1, 0.0
    for index in range(run.lowest, run.highest + 1):
        group = groups[_U(opaque(index))]
        spare = np.int64(min(_SPARE * needed / group.ceiling, 16.0 + group.size / 16)) if group.ceiling > 0 else 0
        group.seats, group.fewest = group.size + spare, group.size - spare
        run.total += group.seats * group.ceiling
        group.reached = run.total
        if group.seats:
            lowest, highest = min(lowest, index), index
    run.lowest, run.highest, run.regroup = lowest, highest, False


@outlined
def draw_attempts(run: np.record, groups: np.ndarray, ahead: np.ndarray, seeds: np.ndarray) -> None:
    """Draw the next attempts, about as many as have lately been of use, and note if the range of time ends there."""
    count = min(run.next + 1 if run.regroup else 2 * run.next + 1, len(ahead))
    if run.regroup:
        _regroup(run, groups)
    time, until, total, lowest, highest = run.time, run.until, run.total, run.lowest, run.highest
    stream, mean_wait, drawn = four_words(), 1 / total, 0
    stream[0], stream[1], stream[2], stream[3] = seeds[0], seeds[1], seeds[2], seeds[3]
    while drawn < count:
        time += exponential(stream) * mean_wait
        if rarely(not time < until):
            break
        attempt, chosen, draw, drawn = ahead[_U(drawn)], lowest, uniform(stream) * total, drawn + 1
        for index in range(lowest, highest):
            chosen += draw >= groups[_U(opaque(index))].reached
        attempt.time, attempt.group, attempt.link = time, chosen, draw
    for turn in range(drawn):  # a loop of its own, so that the divisions overlap
        attempt = ahead[_U(opaque(turn))]
        group = groups[attempt.group]
        attempt.position = np.int64((group.reached - attempt.link) / group.ceiling)
        attempt.draw, attempt.link = uniform(stream) * group.ceiling, uniform(stream)
    seeds[0], seeds[1], seeds[2], seeds[3] = stream[0], stream[1], stream[2], stream[3]
    run.next, run.drawn, run.are_last = 0, drawn, drawn < count
