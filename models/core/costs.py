"""Saying at the start when work will take very long, or will not fit."""

import logging

from ...systems.errors import warn
from ...systems.memory import TooLargeError, require_memory
from ..records.collector import BYTES_PER_VALUE

# Orders of magnitude, on one core
SECONDS_PER_STEP = 3e-5
SECONDS_PER_EVENT = {"fast": 5e-9, "agents": 3e-6}
LONG_WAIT = 60  # seconds
_UNITS = (("years", 3.15e7), ("days", 86_400), ("hours", 3600), ("minutes", 60))
_log = logging.getLogger("mesa_ecology")


def in_words(seconds: float) -> str:
    """Return a duration in the largest unit of which it has two."""
    unit, size = next(((unit, size) for unit, size in _UNITS if seconds >= 2 * size), ("seconds", 1))
    return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"


def announce_wait(what: str, seconds: float, worth_saying: float = LONG_WAIT) -> bool:
    """Finish a sentence with a duration, if that is long, on the log and so with or without a terminal."""
    if seconds > worth_saying:
        _log.warning(f"{what} {in_words(seconds)}.")
    return seconds > worth_saying


def announce_slow_steps(seconds: float) -> None:
    """Say so if even one step will be a long wait."""
    announce_wait("At the pace of its present state, each step will take roughly", seconds)


def require_room_for_rows(rows: float, columns: int) -> None:
    """Raise `TooLargeError` if a run's data will not fit in memory."""
    require_memory(
        rows * columns * BYTES_PER_VALUE,
        f"{rows:.3g} rows of data",
        "Collect fewer, with collect_every (--collect-every), or run for a shorter time.",
    )


def warn_of_too_many_rows(rows: float, columns: int) -> None:
    """Only warn: a script may mean to stop such a run long before its end."""
    try:
        require_room_for_rows(rows, columns)
    except TooLargeError as error:
        warn(str(error))
