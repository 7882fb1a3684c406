"""Drawing a block of events by its bound, at a cost that does not grow with their number.

This is composition and rejection (Slepoy, Thompson and Plimpton 2008). Every member of a group is tried at the group's
ceiling, which is less than twice its own bound. The total is worked out afresh from whole sizes, so it cannot drift.
"""

import numpy as np

from ...compiled.compiling import inlined
from ...compiled.processor import opaque
from .work import LEAST_EXPONENT, Work

_U = np.uint64


@inlined
def seat_block(work: Work, block: int, bound: float) -> None:
    """Put a block into the group of its bound, or into none if that is 0."""
    run, seat, groups, members = work.run[0], work.seats[_U(block)], work.groups, work.members
    exponent = (np.float64(bound).view(np.int64) >> 52) - 1023
    old, new = np.int64(seat.group), max(exponent - LEAST_EXPONENT, 0) if bound > 0 else -1
    if old != new and old >= 0:
        groups[_U(old)].size -= 1
        last = members[_U(old), _U(groups[_U(old)].size)]
        members[_U(old), seat.position], work.seats[last].position = last, seat.position
    seat.group = new
    if new >= 0:
        group = groups[_U(new)]
        if old != new:
            members[_U(new), _U(group.size)], seat.position = block, group.size
            group.size += 1
            run.lowest, run.highest = min(run.lowest, new), max(run.highest, new)
        group.ceiling = bound if group.size == 1 else max(group.ceiling, bound)


@inlined
def add_up(run: np.record, groups: np.ndarray) -> float:
    """Return the rate of all attempts, having filled the running totals."""
    while run.lowest <= run.highest and not groups[_U(run.lowest)].size:
        run.lowest += 1
    while run.lowest <= run.highest and not groups[_U(run.highest)].size:
        run.highest -= 1
    total = 0.0
    for index in range(run.lowest, run.highest + 1):
        group = groups[_U(opaque(index))]
        total += group.size * group.ceiling
        group.reached = total
    return total


@inlined
def block_at(groups: np.ndarray, members: np.ndarray, lowest: int, highest: int, draw: float) -> tuple[int, float]:
    """Return the block for a draw below the total, and the rate at which it is tried."""
    chosen = lowest
    for index in range(lowest, highest):
        chosen += draw >= groups[_U(opaque(index))].reached
    group = groups[_U(chosen)]
    position = min(np.int64((group.reached - draw) / group.ceiling), group.size - 1)
    return np.int64(members[_U(chosen), _U(position)]), group.ceiling  # pyright: ignore[reportReturnType]
