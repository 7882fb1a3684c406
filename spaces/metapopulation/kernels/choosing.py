# numba reads the fields of a record as attributes.
# pyright: reportAttributeAccessIssue=false
"""Which event an attempt falls on, and fetching the memory that it will need."""

import numpy as np

from ...compiled.compiling import inlined, outlined
from ...compiled.processor import opaque, prefetch
from ..link_tables import far_end, link_at
from ..tables import LOCAL, Layout, Tables
from .groups import address_of
from .work import Work

FEW_PLACES = 2000  # whose rows stay in the processor's cache
_LEAD = 16  # attempts, by which a row is asked for before it is read
_U = np.uint64


@inlined
def event_by_bounds(layout: Layout, row: np.ndarray, block: int, draw: float) -> int:
    """Return the event of a block in whose stretch of the running total of bounds a draw lies, or else its last."""
    index = first = (block & ((1 << layout.shift) - 1)) * layout.block
    for other in range(first, first + layout.block - 1):
        index += draw >= row[_U(layout.own + 2 + 2 * opaque(other))]
    return index


@inlined
def event_by_rates(products: np.ndarray, row: np.ndarray, draw: float) -> int:
    """Return the event in whose stretch of the running total of rates a draw lies, or one beyond the last."""
    index, reached = 0, 0.0
    for other in range(len(products)):
        product = products[_U(opaque(other))]
        reached += product.coefficient * row[product.column] * row[product.actor] * row[product.partner]
        index += draw >= reached
    return index


@inlined
def _fetch_row(rows: np.ndarray, place: int) -> None:
    for entry in range(0, min(rows.shape[1], 32), 8):
        prefetch(rows, place * rows.shape[1] + opaque(entry))


@outlined
def fetch_ahead(layout: Layout, tables: Tables, work: Work) -> None:
    """Note each attempt's block and event as things stand, and ask for the memory that it will then need.

    Each pass reads what the one before asked for.
    """
    run, ahead, starts, linked = work.run[0], work.ahead, tables.link_starts, 0
    (groups, members, pages, seats), count = work.groups, work.run[0].drawn
    run.batch += 1
    for turn in range(count):
        attempt = ahead[_U(opaque(turn))]
        position = max(min(np.int64(attempt.position), groups[attempt.group].size - 1), 0)
        attempt.block = address_of(pages, np.int64(attempt.group), position)
        prefetch(members, np.int64(attempt.block))
    for turn in range(-_LEAD, count):
        if turn + _LEAD < count:
            attempt = ahead[_U(turn + _LEAD)]
            attempt.block = members[attempt.block]
            _fetch_row(work.rows, np.int64(attempt.block) >> layout.shift)
            if layout.one_per_patch:
                prefetch(seats, np.int64(attempt.block))
        if turn >= 0:
            attempt, block = ahead[_U(turn)], np.int64(ahead[_U(turn)].block)
            row = work.rows[_U(block >> layout.shift)]
            if layout.direct:
                attempt.event = event_by_rates(tables.products, row, attempt.draw)
            else:
                attempt.event = event_by_bounds(layout, row, block, attempt.draw)
            work.linked[_U(linked)] = turn
            linked += tables.events[attempt.event].kind != LOCAL
    for stage in range(3):
        for turn in range(linked):
            attempt = ahead[work.linked[_U(opaque(turn))]]
            table, place = tables.events[attempt.event].links, np.int64(attempt.block) >> layout.shift
            if stage == 0:
                prefetch(starts, table * starts.shape[1] + place)
                continue
            entry, draw = link_at(starts, table, layout.even, place, attempt.link)
            if stage == 1:
                prefetch(tables.links, np.int64(entry))
            elif entry < len(tables.links):
                target = far_end(tables.links, entry, draw)
                _fetch_row(work.rows, target)
                if layout.one_per_patch:
                    prefetch(seats, target << layout.shift)
