"""What kernels write. All of it is made again from the counts at each whole time."""

from typing import NamedTuple

import numpy as np

from ....systems.memory import require_memory
from ..tables import Compiled
from .groups import Groups, new_groups

MOST_RATE = 1e16  # of one event in one place, so that any block fits the last group
CELLS = 1024  # into which one patch's draws are sorted
_AHEAD = 128  # attempts that are drawn together, so that their memory can be fetched meanwhile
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
        ("regroup", "?"),  # whether any group's seats or ceiling must change
        ("total", "f8"),  # the rate of attempts
        ("next", "i8"),  # among those drawn ahead
        ("drawn", "i8"),
        ("batch", "i8"),  # how often that has been done
        ("are_last", "?"),  # before `until`
        ("effort", "i8"),  # about the attempts in this call, with other work counted as such
        ("most_individuals", "f8"),  # of one state, beyond which the call returns
        ("crowded", "?"),
        ("fault", "i8"),
        ("fault_rule", "i8"),
        ("fault_place", "i8"),
    ],
    align=True,
)
ATTEMPT = np.dtype(
    [
        ("time", "f8"),
        ("group", "u4"),
        ("position", "u4"),
        ("draw", "f8"),  # below the ceiling; it picks the event, and whether that happens
        ("link", "f8"),  # below 1; it picks the link, if one is taken
        ("block", "u4"),  # these two are as things stood when it was drawn
        ("event", "u4"),
    ],
    align=True,
)


class Work(NamedTuple):
    """The arrays that kernels write.

    Attributes:
        run: One `RUN`.
        rows: One for each place; see `Layout`.
        registers: The value of each, its lower and upper limit, and 1 if it may be no number between those.
        occupied: For each state, the places that hold any.
        status: For each place. One that is asleep is empty, and has no bounds.
        waiting: Places whose bounds are out of date, each with the state that made them so.
        cells: For one patch, the event that each range of draws is sure to give.
        words: For one patch, each event's changes, packed.
        ahead: The next attempts.
        linked: Those of them that will probably take a link.
        touched: By the last bits of a place, the last bits of the batch in which it was last touched.
    """

    groups: Groups
    run: np.ndarray
    rows: np.ndarray
    registers: np.ndarray
    occupied: np.ndarray
    status: np.ndarray
    waiting: np.ndarray
    cells: np.ndarray
    words: np.ndarray
    ahead: np.ndarray
    linked: np.ndarray
    touched: np.ndarray


def require_room(compiled: Compiled, places: int) -> None:
    """Raise `TooLargeError` if the arrays would not fit in memory."""
    events = len(compiled.tables.events)
    needed = places * (8 * _width(compiled) + 9) + 40 * (places << compiled.layout.shift)
    require_memory(needed, f"{events:,} events in each of {places:,} places", "Use fewer places.")


def new_work(compiled: Compiled, counts: np.ndarray, habitat: np.ndarray) -> Work:
    """Return the arrays for some counts by place and state."""
    (layout, tables, registers, columns), (places, states) = compiled, counts.shape
    rows, registers = _aligned_zeros(places, _width(compiled)), registers.copy()
    awake = np.flatnonzero(habitat & (counts.any(axis=1) | layout.spontaneous))
    rows[awake, : 3 * states] = np.repeat(counts[awake], 3, axis=1)
    for column, values in enumerate(columns, 3 * states):
        rows[:, column] = values
    registers[:states, 0] = counts.sum(axis=0)
    status = np.zeros(places, np.uint8)
    status[awake], rows[:, layout.own] = AWAKE, 1
    words = np.zeros((len(tables.events) + 1, 2), np.int64)  # the last two are for no event, and for one in doubt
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
        groups=new_groups(places << layout.shift),
        cells=np.zeros(CELLS, np.uint8),
        words=words.view(np.uint64),
        ahead=np.zeros(_AHEAD, ATTEMPT),
        linked=np.zeros(_AHEAD + 1, np.uint32),
        touched=np.zeros(4096, np.uint8),
    )


def _width(compiled: Compiled) -> int:
    """Return the length of a row, in whole lines of the processor's cache."""
    needed = compiled.layout.own + (1 if compiled.layout.direct else 2 * len(compiled.tables.events))
    return needed + -needed % 8


def _aligned_zeros(rows: int, width: int) -> np.ndarray:
    flat = np.zeros(rows * width + 8)
    start = -flat.ctypes.data % 64 // 8
    return flat[start : start + rows * width].reshape(rows, width)
