"""Which event an attempt falls on, and fetching the memory that it will need."""

import numpy as np

from ...compiled.compiling import inlined, outlined
from ...compiled.processor import opaque, prefetch
from ..link_tables import far_end, link_at
from ..tables import LOCAL, Layout, Tables
from .groups import address_of
from .work import Work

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
    """Ask for the memory that the attempts will probably need. Each pass reads what the one before asked for."""
    ahead, count, starts, linked = work.ahead, work.run[0].drawn, tables.link_starts, 0
    groups, members, pages, seats = work.groups
    for turn in range(count):
        attempt = ahead[_U(opaque(turn))]
        position = max(min(np.int64(attempt.position), groups[attempt.group].size - 1), 0)
        attempt.likely_place = address_of(pages, np.int64(attempt.group), position)
        prefetch(members, np.int64(attempt.likely_place))
    for turn in range(count):
        attempt = ahead[_U(opaque(turn))]
        attempt.likely_place = members[attempt.likely_place]
        _fetch_row(work.rows, attempt.likely_place >> layout.shift)
        if layout.one_per_patch:
            prefetch(seats, np.int64(attempt.likely_place))
    for turn in range(count if len(starts) else 0):
        block, draw, attempt = np.int64(ahead[_U(turn)].likely_place), ahead[_U(turn)].draw, ahead[_U(linked)]
        row = work.rows[_U(block >> layout.shift)]
        index = (
            event_by_rates(tables.products, row, draw) if layout.direct else event_by_bounds(layout, row, block, draw)
        )
        attempt.likely_place, attempt.likely_turn = block >> layout.shift, turn
        attempt.likely_table = tables.events[_U(index)].links
        linked += tables.events[_U(index)].kind != LOCAL
    for turn in range(linked):
        attempt = ahead[_U(opaque(turn))]
        prefetch(starts, attempt.likely_table * starts.shape[1] + attempt.likely_place)
    for reading in range(2):
        for turn in range(linked):
            attempt = ahead[_U(turn)]
            place, draw = np.int64(attempt.likely_place), ahead[attempt.likely_turn].link
            entry, draw = link_at(starts, attempt.likely_table, layout.even, place, draw)
            if not opaque(reading):
                prefetch(tables.links, np.int64(entry))
            elif entry < len(tables.links):
                target = far_end(tables.links, entry, draw)
                _fetch_row(work.rows, target)
                if layout.one_per_patch:
                    prefetch(seats, target << layout.shift)
