"""The rate of one event in one place: its value now, and its bounds while every input keeps to its range."""

import numpy as np

from ...compiled import operations as ops
from ...compiled.compiling import inlined, outlined
from ...compiled.processor import opaque, rarely
from ..link_tables import INCOMING
from ..programs import COLUMN, COUNT
from ..tables import NONE, Layout, Tables
from .intervals import operate, product
from .work import Work

_U = np.uint64
_NOW, _LOW, _HIGH = np.arange(3)  # as NumPy's numbers, so that numba compiles no function for each


@outlined
def sum_links(
    states: np.ndarray, starts: np.ndarray, links: np.ndarray, rows: np.ndarray, registers: np.ndarray, place: int
) -> None:
    """Fill the registers of `linked`, and their limits. They are summed afresh, so no rounding is left over."""
    count = len(states) - 1
    for state in range(count):
        if states[state].room != NONE:
            value = low = high = 0.0
            for entry in range(starts[INCOMING, place], starts[INCOMING, place + 1]):
                link = links[_U(entry)]
                value += link.weight * rows[link.place, _U(3 * state)]
                low += link.weight * rows[link.place, _U(3 * state + 1)]
                high += link.weight * rows[link.place, _U(3 * state + 2)]
            register = count + 1 + state
            registers[register, 0], registers[register, 1], registers[register, 2] = value, low, high


@inlined
def value_of(steps: np.ndarray, program: np.record, registers: np.ndarray, row: np.ndarray) -> float:
    """Return the value of a program."""
    for index in range(program.start, program.stop):
        step = steps[_U(index)]
        op, first = step[0], step[2]
        if op == COUNT:
            value = row[3 * first]
        elif op == COLUMN:
            value = row[first]
        else:
            x, y = registers[first, 0], registers[step[3], 0]
            if op == ops.MULTIPLY:
                value = x * y
            elif op == ops.DIVIDE:
                value = x / y
            elif op == ops.ADD:
                value = x + y
            elif op == ops.SUBTRACT:
                value = x - y
            elif op == ops.MAXIMUM:
                value = np.maximum(x, y)
            elif op == ops.WHERE:
                value = y if x != 0 else registers[step[4], 0]
            else:
                value = operate(np.int64(op), x, y)
        registers[step[1], 0] = value
    return registers[program.result, 0]


@inlined
def _count(row: np.ndarray, state: int, end: int) -> float:
    """Return a count, or an end of its range; 1 for NONE. It takes no branch."""
    count = row[_U(3 * state * (state != NONE) + end)]
    return count if state != NONE else 1.0


@inlined
def _is_able(needs: np.ndarray, event: np.record, row: np.ndarray, end: int) -> bool:
    able = True
    for need in range(event.needs_start, event.needs_stop):
        able &= row[_U(3 * needs[_U(opaque(need)), 0] + end)] >= needs[_U(need), 1]
    return able


@inlined
def rate_now(tables: Tables, registers: np.ndarray, event: np.record, row: np.ndarray) -> tuple[float, bool]:
    """Return an event's rate in a place, and whether it is proper. The time and `linked` must have been filled."""
    actors = _count(row, event.actor, _NOW)
    rate = event.coefficient if event.column == NONE else row[event.column]
    if rarely(actors == 0 or rate == 0 or not _is_able(tables.needs, event, row, _NOW)):
        return 0.0, True
    rate *= _count(row, event.partner, _NOW)
    if event.rate.result != NONE:
        rate *= value_of(tables.steps, event.rate, registers, row)
    return rate * actors, (rate >= -event.rounding) & (rate < np.inf)


@inlined
def rate_bounds(
    needs: np.ndarray, registers: np.ndarray, event: np.record, row: np.ndarray
) -> tuple[float, float, bool]:
    """Return the bounds of an event's rate, and whether it is sure to be proper. Its steps must have been run."""
    actors = _count(row, event.actor, _HIGH)
    fixed = event.coefficient if event.column == NONE else row[event.column]
    if actors == 0 or fixed == 0 or not _is_able(needs, event, row, _HIGH):
        return 0.0, 0.0, True
    low, high = fixed * _count(row, event.partner, _LOW), fixed * _count(row, event.partner, _HIGH)
    if fixed < 0:
        low, high = high, low
    doubt = 0.0
    if event.rate.result != NONE:
        result = registers[event.rate.result]
        (low, high), doubt = product(low, high, result[1], result[2]), result[3]
    if rarely(doubt > 0 or not low >= -event.rounding):
        return 0.0, np.maximum(high, -low) * actors, False
    least = max(low, 0.0) * _count(row, event.actor, _LOW) * _is_able(needs, event, row, _LOW)
    return least, (0.0 if high < 0 else high) * actors, True


@inlined
def look_beyond(layout: Layout, tables: Tables, work: Work, place: int) -> None:
    """Fill the registers of the time and of `linked`."""
    run = work.run[0]
    work.registers[_U(layout.states), 0] = run.start + run.step + run.time
    if layout.reads_linked:
        sum_links(tables.states, tables.link_starts, tables.links, work.rows, work.registers, place)
