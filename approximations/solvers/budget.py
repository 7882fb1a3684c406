"""A limit on the processor time of a solution. Solvers look at it as they work, so it needs no signals."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class OutOfTimeError(Exception):
    """The budget is spent. It is no `SolverError`, because solvers catch those and try another way."""


_deadline: ContextVar[float] = ContextVar("deadline on this thread's processor clock", default=math.inf)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Allow this thread so much processor time, which a busy machine does not use up. An outer limit still holds."""
    token = _deadline.set(min(_deadline.get(), time.thread_time() + seconds))
    try:
        yield
    finally:
        _deadline.reset(token)


def check_budget() -> None:
    """Raise `OutOfTimeError` once the limit has passed. Right-hand sides and iterations call this."""
    if (deadline := _deadline.get()) < math.inf and time.thread_time() > deadline:
        raise OutOfTimeError
