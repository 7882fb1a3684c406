"""Bounding the rates of the places that wait for it."""

import math

import numpy as np

from ...compiled.compiling import inlined, outlined
from ...compiled.processor import opaque, rarely
from ..tables import NONE, Layout, Tables
from .groups import seat_block
from .intervals import bound_steps
from .ranges import LEAST_SCALE, narrow_shared
from .rates import rate_bounds, rate_now, sum_links
from .work import AWAKE, BAD_RATE, MOST_RATE, TOO_FAST, UNBOUNDED, Work

_LINKED_WIDTH = 0.125  # of the range of `linked` on either side, as a share of it
_U = np.uint64


@inlined
def report(run: np.record, fault: int, event: np.record, place: int) -> None:
    """Note why the run cannot go on."""
    run.fault, run.fault_rule, run.fault_place = fault, event.rule, place


@inlined
def bound_place(layout: Layout, tables: Tables, work: Work, place: int, state: int) -> bool:
    """Bound those events of a place that depend on a state. Return False if its ranges must be narrower for that."""
    run, row, registers, part = work.run[0], work.rows[_U(place)], work.registers, tables.states[_U(state)]
    if layout.direct:
        work.status[_U(place)], run.effort, reached = AWAKE, run.effort + 1, 0.0
        for index in range(layout.block):
            product = tables.products[_U(opaque(index))]
            high = product.coefficient * row[product.column] * row[product.most_actors] * row[product.most_partners]
            if rarely(high > MOST_RATE):
                report(run, np.int64(TOO_FAST), tables.events[_U(index)], place)
                return True
            reached += high
        seat_block(run, work.groups, place, reached)
        return True
    if state == layout.states:
        work.status[_U(place)], row[_U(layout.own + 1)] = AWAKE, 0.0
    if layout.reads_linked:
        sum_links(tables.states, tables.link_starts, tables.links, work.rows, registers, place)
        for index in range(layout.states):
            room = tables.states[index].room
            if room != NONE:
                limits, share = registers[layout.states + 1 + index], _LINKED_WIDTH * row[layout.own]
                row[room], row[room + 1] = share * limits[1], share * limits[2]
                limits[1], limits[2] = limits[1] - row[room], limits[2] + row[room + 1]
    bound_steps(tables.steps, np.int64(part.steps_start), np.int64(part.steps_stop), registers, row)
    run.effort += 1 + (part.steps_stop - part.steps_start + (part.blocks_stop - part.blocks_start) * layout.block) // 4
    for entry in range(part.blocks_start, part.blocks_stop):
        block, reached = np.int64(tables.blocks[_U(entry)]), 0.0
        for index in range(block * layout.block, (block + 1) * layout.block):
            low, high, is_sound = rate_bounds(tables.needs, registers, tables.events[_U(opaque(index))], row)
            if rarely(not (is_sound and high <= MOST_RATE)):
                low, high = _bounds_in_doubt(layout, tables, work, place, index, high)
                if math.isnan(high):
                    return bool(run.fault or run.renew)
            reached += high
            row[_U(layout.own + 2 + 2 * index)], row[_U(layout.own + 3 + 2 * index)] = reached, low
        seat_block(run, work.groups, place << layout.shift | block, reached)
    return True


@outlined
def _bounds_in_doubt(
    layout: Layout, tables: Tables, work: Work, place: int, index: int, high: float
) -> tuple[float, float]:
    """Return the bounds of a rate that may be improper somewhere in the ranges; or NaN, for narrower ones or a fault.

    A rate is wrong only at values that the run reaches, so ranges are narrowed until they hold the present ones alone.
    To narrow shared ranges is dear. A rate that reads them, and may only be negative, is instead tried at least as
    often as it is large, and looked at each time.
    """
    run, row, event = work.run[0], work.rows[place], tables.events[index]
    work.registers[layout.states, 0] = run.start + run.step + run.time
    rate, is_sound = rate_now(tables, work.registers, event, row)
    if not is_sound or rate > MOST_RATE:
        report(run, TOO_FAST if is_sound else BAD_RATE, event, place)
    elif event.reads_beyond and high <= MOST_RATE:
        return 0.0, high
    elif row[layout.own] > 0:
        pass
    elif event.reads_beyond and run.scale > LEAST_SCALE:
        narrow_shared(run)
    elif event.reads_time:
        report(run, np.int64(UNBOUNDED), event, place)
    else:
        return max(rate, 0.0), max(rate, 0.0)
    return math.nan, math.nan
