"""Sharing one lattice's work among threads. Kernels release the GIL, so these are Python's own."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ...systems.memory import WORKERS_VARIABLE

Work = Callable[[int, int], Iterable[object] | None]
"""Takes the numbers of a job and of the thread that does it. A long job yields wherever it may be stopped."""

_among_other_runs = ContextVar("among other runs", default=False)


@contextmanager
def one_thread_by_default() -> Iterator[None]:
    """Leave the other cores to other runs."""
    token = _among_other_runs.set(True)
    try:
        yield
    finally:
        _among_other_runs.reset(token)


def thread_count(asked: int | None) -> int:
    """Return how many threads to use: by default one for each core, but only one in a worker."""
    if asked is not None:
        return asked
    if _among_other_runs.get() or WORKERS_VARIABLE in os.environ:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(work: Work, jobs: int, threads: int) -> None:
    """Do each job once. This thread takes part, and so sees Ctrl-C; no other is still working when it returns."""
    waiting, lock = iter(range(jobs)), threading.Lock()
    errors: list[BaseException] = []

    def take_jobs(thread: int) -> None:
        try:
            while not errors:
                with lock:
                    job = next(waiting, None)
                if job is None:
                    return
                for _ in work(job, thread) or ():
                    if errors:
                        return
        except BaseException as error:
            errors.append(error)

    others = [threading.Thread(target=take_jobs, args=[thread]) for thread in range(1, min(threads, jobs))]
    for other in others:
        other.start()
    take_jobs(0)
    for other in others:
        while other.is_alive():
            try:
                other.join()
            except BaseException as error:
                errors.append(error)
    if errors:
        raise errors[0]
