"""Attempts where every rate is a product of counts, and all are worked out each time.

A place's row then holds no bounds of single events, so very many places still fit in the processor's cache, and hardly
any branch depends on the draw. An attempt beyond the sum of the rates falls on an event that changes nothing.
"""

import numpy as np

from ...compiled.compiling import outlined
from ...compiled.processor import opaque, rarely
from ..link_tables import far_end, link_at
from ..tables import LOCAL, MOVE, Layout, Tables
from .choosing import FEW_PLACES, event_by_rates
from .groups import address_of
from .work import Work

_U = np.uint64


@outlined
def attempt_directly(layout: Layout, tables: Tables, work: Work) -> tuple[int, int]:
    """Make the attempts that are drawn until a count leaves its range, and return the last two places."""
    run, rows, totals, (groups, members, pages, _) = work.run[0], work.rows, work.registers, work.groups
    place, target, leaves, turn, drawn = 0, 0, False, run.next, run.drawn
    # The event that `fetch_ahead` noted still holds for a place that no attempt has touched since.
    was_noted, touched, mask, batch = len(rows) > FEW_PLACES, work.touched, len(work.touched) - 1, np.uint8(run.batch)
    while not leaves and turn < drawn:
        attempt, turn = work.ahead[_U(turn)], turn + 1
        if rarely(attempt.position >= groups[attempt.group].size):
            continue
        place = target = np.int64(members[_U(address_of(pages, np.int64(attempt.group), np.int64(attempt.position)))])
        row = rows[_U(place)]
        if was_noted and attempt.block == place and touched[_U(place & mask)] != batch:
            index = np.int64(attempt.event)
        else:
            index = event_by_rates(tables.products, row, attempt.draw)
        touched[_U(place & mask)] = batch
        event = tables.events[_U(index)]
        if event.kind != LOCAL:
            entry, draw = link_at(tables.link_starts, event.links, layout.even, place, attempt.link)
            target = far_end(tables.links, entry, draw)
            touched[_U(target & mask)] = batch
            source, row, count = row, rows[_U(target)], 3 * event.actor
            if event.kind == MOVE:
                source[count], row[count] = source[count] - 1, row[count] + 1
                leaves = (source[count] < source[count + 1]) | (row[count] > row[count + 2])
                continue
            if row[3 * event.receiver] == 0:
                continue
        for state in range(layout.states):
            change = tables.net_changes[_U(index), _U(opaque(state))]
            row[_U(3 * state)] = now = row[_U(3 * state)] + change
            totals[_U(state), 0] += change
            leaves |= (now < row[_U(3 * state + 1)]) | (now > row[_U(3 * state + 2)])
    if turn:
        run.time, run.next = work.ahead[_U(turn - 1)].time, turn
    return place, target  # pyright: ignore[reportReturnType]
