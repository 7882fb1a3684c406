"""Attempts in one patch with large counts, at a few nanoseconds each.

While the bounds hold, attempts are a Poisson process, so their number in a stretch of time is drawn at once. Attempt m
of n comes at a Beta(m, n − m + 1) share of the stretch, which is drawn only if it is needed. Most draws give an event
whatever the counts are, and a table says which. Each count lies in 16 bits of a word, as its height in its range with
the top bit set, so that one addition makes an event and one test tells whether any count has left its range.
"""

import numpy as np

from ...compiled.compiling import inlined, outlined
from ...compiled.processor import opaque, rarely
from ...compiled.randomness import fraction_of, gamma, poisson, xoshiro
from ..tables import PACKED_CHANGE, Layout, Tables
from .bounding import report
from .rates import rate_now
from .work import BAD_RATE, CELLS, Work

_U = np.uint64
_TOP_BITS = np.uint64(0x8000_8000_8000_8000)
_CELL_SHIFT = 64 - (CELLS - 1).bit_length()
_MOST_AT_ONCE = 2.0**20


@inlined
def expected_attempts(layout: Layout, tables: Tables, work: Work) -> float:
    """Return about how many attempts the ranges will last."""
    run, row = work.run[0], work.rows[0]
    leaving, before = 1 / (run.until - run.time), 0.0
    for index in range(layout.block):
        reached = row[_U(layout.own + 2 + 2 * index)]
        for change in tables.changes[_U(index)]:
            width = 1 + (row[_U(3 * change[0] + 2)] - row[_U(3 * change[0] + 1)]) / 2
            leaving += (reached - before) * (change[1] / width) ** 2
        before = reached
    return before / leaving


@inlined
def _fill_cells(layout: Layout, row: np.ndarray, cells: np.ndarray, total: float) -> None:
    done = 0
    for index in range(layout.block):
        reached, low = row[_U(layout.own + 2 + 2 * index)], row[_U(layout.own + 3 + 2 * index)]
        stop = np.int64(reached / total * CELLS)
        start = min(np.int64(np.ceil((reached - low) / total * CELLS)), stop)
        for cell in range(done, start):
            cells[_U(cell)] = layout.block + 1
        for cell in range(start, stop):
            cells[_U(cell)] = index
        done = stop


@inlined
def _height(word: np.uint64, state: int) -> int:
    return (np.int64(word) >> 16 * (state & 3) & 0xFFFF) - 0x8000  # pyright: ignore[reportReturnType]


@outlined
def skim(layout: Layout, tables: Tables, work: Work, patience: float, stream: np.ndarray) -> None:
    """Make attempts until a count leaves its range, the misses reach `patience`, or the time is up."""
    run, row, cells, words, registers = work.run[0], work.rows[0], work.cells, work.words, work.registers
    total, run.drawn, run.next, run.are_last = row[layout.own + 2 * layout.block], 0, 0, False
    _fill_cells(layout, row, cells, total)
    first = second = _TOP_BITS
    first_span = second_span = _U(0)  # less a word, this gives each count's depth in its range with the top bit set
    for state in range(layout.states):
        count = row[3 * state]
        below = min(count - row[3 * state + 1], 2.0 * PACKED_CHANGE)
        span = below + min(row[3 * state + 2] - count, 2.0 * PACKED_CHANGE)
        registers[state, 0] = count - below  # the totals are not read in one patch, so they lend their room
        height, width = _U(np.int64(below) << 16 * (state & 3)), _U(np.int64(span) << 16 * (state & 3))
        first, first_span = first + height * _U(state < 4), first_span + width * _U(state < 4)
        second, second_span = second + height * _U(state >= 4), second_span + width * _U(state >= 4)
    first_span, second_span = first_span + _TOP_BITS + _TOP_BITS, second_span + _TOP_BITS + _TOP_BITS
    end = min(run.until, run.time + _MOST_AT_ONCE / total)
    left = untimed = attempts = poisson(total * (end - run.time), stream)
    misses, stopped = row[layout.own + 1], False
    while not stopped:
        a, b, c, d, bits, index, inside = stream[0], stream[1], stream[2], stream[3], _U(0), np.uint8(0), True
        while left > 0:
            bits, a, b, c, d = xoshiro(a, b, c, d)
            index = cells[bits >> _U(_CELL_SHIFT)]
            first, second, left = first + words[index, 0], second + words[index, 1], left - 1
            if rarely(first & (first_span - first) & second & (second_span - second) & _TOP_BITS != _TOP_BITS):
                inside = False
                break
        stream[0], stream[1], stream[2], stream[3] = a, b, c, d
        stopped = inside or index <= layout.block
        if not stopped:
            first -= words[index, 0]
        for state in range(layout.states):
            word = first if opaque(state) < 4 else second
            row[_U(3 * state)] = registers[_U(state), 0] + _height(word, state)
        if inside:
            run.time, untimed = end, left
            break
        if stopped:
            break
        draw, chosen = fraction_of(bits) * total, 0
        for other in range(layout.block - 1):
            chosen += draw >= row[_U(layout.own + 2 + 2 * opaque(other))]
        event, gap = tables.events[_U(chosen)], row[_U(layout.own + 2 + 2 * chosen)] - draw
        if event.reads_time:
            run.time, untimed = _time_of(run.time, end, untimed - left, left, stream), left
            registers[layout.states, 0] = run.start + run.step + run.time
        rate, is_sound = rate_now(tables, registers, event, row)
        if rarely(not is_sound):
            report(run, np.int64(BAD_RATE), event, np.int64(0))
            break
        happens = (gap <= rate) & (gap > 0)
        taken = _U(chosen if happens else layout.block)
        first, second, misses = first + words[taken, 0], second + words[taken, 1], misses + (not happens)
        run.misses += event.reads_time & (not happens)
        outside = first & (first_span - first) & second & (second_span - second) & _TOP_BITS != _TOP_BITS
        stopped = outside or misses > patience or run.misses > run.patience
    if untimed > left:
        run.time = _time_of(run.time, end, untimed - left, left, stream)
    for state in range(layout.states):
        word = first if state < 4 else second
        registers[state, 0] = row[3 * state] = registers[state, 0] + _height(word, state)
    row[layout.own + 1] = misses
    run.effort += (attempts - left) // 8 + 8


@inlined
def _time_of(start: float, end: float, attempt: int, later: int, stream: np.ndarray) -> float:
    before, after = gamma(float(attempt), stream), gamma(later + 1.0, stream)
    return start + (end - start) * before / (before + after)
