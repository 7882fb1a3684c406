"""Letting Ctrl-C wait a moment for the end of a step, so that the model can go on afterwards."""

import _thread
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_USUAL_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_held_already: set[signal.Signals] = set()  # asking for a handler costs a twentieth of a small model's run


class Terminated(SystemExit):
    """The process was asked to end, as a cluster's scheduler does when the time is up."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


@dataclass
class Interruption:
    """A request to stop.

    Attributes:
        signal: The one that has come, or 0.
        patience: For how many seconds it waits to be noticed.
        notice: What to say when it comes.
    """

    signal: int = 0
    patience: float = 0.4
    notice: str = ""

    def stop(self) -> None:
        """Raise the exception that the signal stands for, if one has come."""
        if self.signal:
            raise Terminated() if self.signal == signal.SIGTERM else KeyboardInterrupt()


@contextmanager
def between_steps(signals: tuple[signal.Signals, ...] = (signal.SIGINT,)) -> Iterator[Interruption]:
    """Hold signals back. They are raised on leaving, on a second signal, or when patience runs out."""
    interruption, timers = Interruption(), []
    in_main_thread = threading.current_thread() is threading.main_thread()
    free = [one for one in signals if in_main_thread and one not in _held_already]
    held = [one for one in free if signal.getsignal(one) is _USUAL_HANDLERS[one]]

    def hold(number: int, _: object) -> None:
        interruption.stop()
        interruption.signal = number
        if interruption.notice:
            os.write(2, f"{interruption.notice}\n".encode())  # print() is not safe in a handler
        timers.append(threading.Timer(interruption.patience, _thread.interrupt_main, [number]))
        timers[0].start()

    for one in held:
        signal.signal(one, hold)
    try:
        _held_already.update(held)
        yield interruption
    finally:
        _held_already.difference_update(held)
        for timer in timers:
            timer.cancel()
        for one in held:
            signal.signal(one, _USUAL_HANDLERS[one])
    interruption.stop()
