"""What kernels write. All of it is made again from the counts at each whole time."""

from typing import NamedTuple

import numpy as np

from ....systems.memory import require_memory
from ..tables import Compiled

GROUPS, LEAST_EXPONENT = 66, -5  # group g holds the bounds from 2 ** (g + LEAST_EXPONENT), and the first all below
MOST_RATE = 1e16  # of one event in one place, so that any block fits the last group
CELLS = 1024  # into which one patch's draws are sorted
AHEAD = 16  # attempts whose places are drawn early, so that memory can be fetched meanwhile
BAD_RATE, BAD_CHANCE, UNBOUNDED, TOO_FAST = range(1, 5)
ASLEEP, AWAKE, WAITING = range(3)

RUN = np.dtype(
    [
        ("start", "f8"),  # the time at which the first step of this call begins
        ("step", "i8"),  # how many are done
        ("under_way", "?"),
        ("renew", "?"),  # whether every range is to be set again
        ("time", "f8"),  # within the step
        ("until", "f8"),  # the end of the range of time
        ("scale", "f8"),  # of the ranges that all places share
        ("misses", "f8"),  # attempts that those may have wasted, less the work of keeping them
        ("patience", "f8"),
        ("waiting", "i8"),
        ("lowest", "i8"),  # the groups in use
        ("highest", "i8"),
        ("turn", "i8"),  # among the draws made ahead
        ("effort", "i8"),  # about the attempts in this call, with other work counted as such
        ("most_individuals", "f8"),  # of one state, beyond which the call returns
        ("crowded", "?"),
        ("fault", "i8"),
        ("fault_rule", "i8"),
        ("fault_place", "i8"),
    ],
    align=True,
)
GROUP = np.dtype([("size", "i8"), ("ceiling", "f8"), ("reached", "f8")], align=True)
SEAT = np.dtype([("group", "i4"), ("position", "u4")], align=True)


class Work(NamedTuple):
    """The arrays that kernels write.

    Attributes:
        run: One `RUN`.
        rows: One for each place; see `Layout`.
        registers: The value of each, and its lower and upper limit.
        occupied: For each state, the places that hold any.
        status: For each place. One that is asleep is empty, and has no bounds.
        waiting: Places whose bounds are out of date, each with the state that made them so.
        groups: Blocks are grouped by the power of two of their bound. `ceiling` is at least the bound of any member,
            and `reached` the running total of size times ceiling.
        members: The blocks in each group. Little of it is ever touched.
        seats: Where each block is among those; its group is -1 if its bound is 0.
        cells: For one patch, the event that each range of draws is sure to give.
        words: For one patch, each event's changes, packed.
        ahead: Draws made early.
    """

    run: np.ndarray
    rows: np.ndarray
    registers: np.ndarray
    occupied: np.ndarray
    status: np.ndarray
    waiting: np.ndarray
    groups: np.ndarray
    members: np.ndarray
    seats: np.ndarray
    cells: np.ndarray
    words: np.ndarray
    ahead: np.ndarray


def require_room(compiled: Compiled, places: int) -> None:
    """Raise `TooLargeError` if the arrays would not fit in memory."""
    events = len(compiled.tables.events)
    needed = places * (8 * _width(compiled) + 9) + 40 * (places << compiled.layout.shift)
    require_memory(needed, f"{events:,} events in each of {places:,} places", "Use fewer places.")


def new_work(compiled: Compiled, counts: np.ndarray, habitat: np.ndarray) -> Work:
    """Return the arrays for some counts by place and state."""
    (layout, tables, registers, columns), (places, states) = compiled, counts.shape
    rows, registers, blocks = np.zeros((places, _width(compiled))), registers.copy(), places << layout.shift
    awake = np.flatnonzero(habitat & (counts.any(axis=1) | layout.spontaneous))
    rows[awake, : 3 * states] = np.repeat(counts[awake], 3, axis=1)
    for column, values in enumerate(columns, 3 * states):
        rows[:, column] = values
    registers[:states, 0] = counts.sum(axis=0)
    status, seats = np.zeros(places, np.uint8), np.zeros(blocks, SEAT)
    status[awake], seats["group"] = AWAKE, -1
    words = np.zeros((len(tables.events) + 2, 2), np.int64)  # the last two are for no event, and for one in doubt
    if layout.packed:
        for event, changes in enumerate(tables.changes.tolist()):
            for state, change in changes:
                words[event, state // 4] += change << 16 * (state % 4)
        words[-1, 0] = 1 << 15
    return Work(
        run=np.zeros(1, RUN),
        rows=rows,
        registers=registers,
        occupied=np.count_nonzero(counts, axis=0).astype(np.int64),
        status=status,
        waiting=np.zeros((places + 2 * states + 2, 2), np.uint32),
        groups=np.zeros(GROUPS, GROUP),
        members=np.empty((GROUPS, blocks), np.uint32),
        seats=seats,
        cells=np.zeros(CELLS, np.uint8),
        words=words,
        ahead=np.zeros(AHEAD),
    )


def _width(compiled: Compiled) -> int:
    return compiled.layout.own + 2 + 2 * len(compiled.tables.events)
