"""Letting Ctrl-C wait a moment for the end of a step, so that the model can go on afterwards."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE = 0.4  # seconds


@contextmanager
def between_steps() -> Iterator[list[threading.Timer]]:
    """Yield a list that is not empty once Ctrl-C was pressed. It is raised on leaving, or when patience runs out."""
    timers: list[threading.Timer] = []
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield timers
        return

    def hold(*_: object) -> None:
        if timers:
            raise KeyboardInterrupt
        timers.append(threading.Timer(_PATIENCE, _thread.interrupt_main))
        timers[0].start()

    signal.signal(signal.SIGINT, hold)
    try:
        yield timers
    finally:
        for timer in timers:
            timer.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if timers:
        raise KeyboardInterrupt
