"""The ranges over which rates are bounded: of each count, each total, each `linked`, and the time.

Any ranges give an exact run, so their widths are only a matter of speed. One that is left is made wider next time, and
one that has wasted as many attempts as a new one would cost is made narrower.
"""

import math

import numpy as np

from ...compiled.compiling import inlined, outlined
from ...compiled.processor import opaque, rarely
from ..link_tables import OUTGOING
from ..tables import NONE, Layout, Tables
from .groups import empty_groups
from .work import ASLEEP, AWAKE, WAITING, Work

LEAST_SCALE = 2.0**-20  # at which shared ranges are single values, and that of the time is as short as it gets
_MOST_SCALE = 2.0**10
_WIDTH = 1.25  # of a count's range on either side, in square roots of the count
_U = np.uint64


@inlined
def wait(run: np.record, status: np.ndarray, waiting: np.ndarray, place: int, state: int, whole: bool) -> None:
    """List a place to be bounded again: the `whole` of it, or what depends on one state."""
    if status[_U(place)] != WAITING:
        waiting[_U(run.waiting), 0], waiting[_U(run.waiting), 1] = place, state
        run.waiting += 1
        status[_U(place)] = WAITING if whole else AWAKE


@inlined
def _range_about(count: float, scale: float) -> tuple[float, float]:
    """Return a count's range. It holds 0 only alone, since many a rate has no bound near 0."""
    width = np.floor(scale * _WIDTH * math.sqrt(count))
    return max(count - width, min(count, 1.0)), count + width


@inlined
def shared_scale(run: np.record) -> float:
    """Return the scale of the ranges of what other places read."""
    return run.scale if run.scale > LEAST_SCALE else 0.0


@inlined
def centre(layout: Layout, tables: Tables, work: Work, place: int, state: int, tell: bool) -> None:
    """Centre the range of one count of a place, or of all. With `tell`, places that read them learn of it."""
    run, row, whole = work.run[0], work.rows[_U(place)], state == layout.states
    for index in range(0 if whole else state, layout.states if whole else state + 1):
        own, scale = _U(opaque(index)), row[_U(layout.own)]
        count, old_low, old_high = row[_U(3 * index)], row[_U(3 * index + 1)], row[_U(3 * index + 2)]
        is_read = tables.states[own].room != NONE
        low = high = count
        if not layout.one_per_patch:
            low, high = _range_about(count, min(scale, shared_scale(run)) if is_read else scale)
        row[_U(3 * index + 1)], row[_U(3 * index + 2)] = low, high
        work.occupied[own] += np.int64(low > 0) - np.int64(old_low > 0)
        run.crowded |= work.registers[own, 0] > run.most_individuals
        if is_read and tell and (low != old_low or high != old_high):
            _tell_targets(
                layout, tables, work, place, np.int64(tables.states[own].room), low - old_low, high - old_high
            )


@outlined
def _tell_targets(layout: Layout, tables: Tables, work: Work, place: int, room: int, low: float, high: float) -> None:
    """Pass on the change in the ends of a count's range, and list each place whose `linked` may now leave its own."""
    run, start, stop = work.run[0], tables.link_starts[OUTGOING, place], tables.link_starts[OUTGOING, place + 1]
    for entry in range(start, stop):
        link = tables.links[_U(entry)]
        if work.status[link.place] == AWAKE:
            row = work.rows[link.place]
            row[_U(room)] += link.weight * low
            row[_U(room + 1)] -= link.weight * high
            if rarely(min(row[_U(room)], row[_U(room + 1)]) < 0):
                wait(run, work.status, work.waiting, np.int64(link.place), layout.states, np.bool_(True))
    run.effort += stop - start
    if run.scale < 1:
        run.misses -= 1 + (stop - start) / 4
        if run.misses < -run.patience:
            widen_shared(run)


@inlined
def widen_shared(run: np.record) -> None:
    """Have every range set again, and the shared ones wider."""
    if not run.renew:
        run.scale, run.renew = min(2 * run.scale, _MOST_SCALE), True


@inlined
def narrow_shared(run: np.record) -> None:
    """Have every range set again, and the shared ones narrower."""
    run.scale, run.renew = max(run.scale / 2, LEAST_SCALE), True


@outlined
def renew(layout: Layout, tables: Tables, work: Work) -> None:
    """Set every range from the counts alone, and list all places in which anything can happen."""
    run, registers, scale = work.run[0], work.registers, shared_scale(work.run[0])
    empty_groups(run, work.groups)
    run.waiting, run.misses, run.renew = 0, 0.0, False
    for state in range(layout.states):
        total = registers[state, 0]
        width = np.floor(scale * (total / 16 + 4)) if tables.states[state].total_is_read else np.inf
        if scale < 1 and width < np.inf:
            registers[state, 1], registers[state, 2] = max(total - width, min(total, 1.0)), total + width * (total > 0)
        else:
            registers[state, 1], registers[state, 2] = max(total - width, 0.0), total + width
    run.until = min(run.time + run.scale, 1.0) if layout.reads_time else 1.0
    first, last = run.start + run.step + run.time, run.start + run.step + run.until
    registers[layout.states, 1], registers[layout.states, 2] = first, max(first, last * (1 - 2.0**-53))
    status = work.status
    for stretch in range(0, len(status), 256):
        stop, any_awake = min(stretch + 256, len(status)), np.uint8(0)
        for place in range(stretch, stop):
            any_awake = np.uint8(any_awake | status[_U(place)])
        for place in range(stretch, stop if any_awake else 0):
            if status[_U(place)] != ASLEEP:
                row, held = work.rows[_U(place)], 0.0
                row[_U(layout.own)] = 1.0
                centre(layout, tables, work, place, layout.states, np.bool_(False))
                for state in range(layout.states):
                    held += row[_U(3 * opaque(state))]
                status[_U(place)] = ASLEEP
                if held > 0 or layout.spontaneous:
                    wait(run, status, work.waiting, place, layout.states, np.bool_(True))
    run.patience = 8 * run.waiting * (1 + tables.states[-1].blocks_stop) + 16 + len(status) / 256
    run.effort += len(status) // 256 + 8
