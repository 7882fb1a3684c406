"""Running many independent tasks: here, on local processes, on any executor, or on a Dask cluster."""

import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import loky
import psutil

from ...systems.errors import InputError, warn
from ...systems.memory import WORKERS_VARIABLE, memory_limit, require_memory

Task = tuple[Any, Callable[[], Any]]
"""A label, and a picklable function that does the work."""
Outcome = tuple[Any, Any, BaseException | None]
"""The label, then the result or else the error."""
Runner = Callable[[Iterable[Task]], Iterator[Outcome]]

_IN_FLIGHT_ELSEWHERE = 512  # enough to keep a cluster busy, and few enough to keep memory flat
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@contextmanager
def task_runner(
    workers: int | None = None, executor: Executor | None = None, scheduler: str | None = None, bytes_each: float = 0
) -> Iterator[Runner]:
    """Yield a function that runs tasks and yields their outcomes as they finish.

    By default it uses all local cores, or as many as memory allows for tasks of `bytes_each`.
    """
    if sum(choice is not None for choice in (workers, executor, scheduler)) > 1:
        raise InputError("Give only one of workers, executor and scheduler.")
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers must be a whole number, at least 1; got {workers!r}.")
    if scheduler is not None:
        with _dask_client(scheduler) as client:
            _warn_of_other_releases(client)
            yield lambda tasks: _on_executor(client.get_executor(pure=False), iter(tasks), _IN_FLIGHT_ELSEWHERE)
    elif executor is not None:
        yield lambda tasks: _on_executor(executor, iter(tasks), _IN_FLIGHT_ELSEWHERE)
    elif workers == 1:
        yield _here
    else:
        workers = workers or default_workers(bytes_each)
        require_memory(workers * bytes_each, f"{workers} runs at once", "Use fewer workers.")
        pool = _LocalPool(workers)
        try:
            yield pool.run
        finally:
            pool.close()


def default_workers(bytes_each: float) -> int:
    """Return one for each core, or as many as memory allows for tasks of this size."""
    return max(1, min(loky.cpu_count(), int(memory_limit() // max(bytes_each, 1))))


def _here(tasks: Iterable[Task]) -> Iterator[Outcome]:
    for label, work in tasks:
        try:
            outcome = label, work(), None
        except Exception as error:
            outcome = label, None, error
        yield outcome


def _on_executor(
    executor: Any, tasks: Iterator[Task], in_flight: int, stop_when_broken: bool = False
) -> Iterator[Outcome]:
    pending: dict[Future, Any] = {}
    broken = False
    try:
        while True:
            for label, work in itertools.islice(tasks, 0 if broken else in_flight - len(pending)):
                try:
                    pending[executor.submit(work)] = label
                except BrokenExecutor as error:
                    yield label, None, error
                    if broken := stop_when_broken:
                        break
            if not pending:
                if broken or (task := next(tasks, None)) is None:
                    return
                tasks = itertools.chain([task], tasks)
            for future in wait(
                pending, timeout=1, return_when=FIRST_COMPLETED
            ).done:  # a timeout lets Windows see Ctrl-C
                error = RuntimeError("it was cancelled") if future.cancelled() else future.exception()
                broken = broken or (stop_when_broken and isinstance(error, BrokenExecutor))
                yield pending.pop(future), None if error else future.result(), error
    finally:
        for future in () if stop_when_broken else pending:  # a pool of our own is shut down whole
            future.cancel()


class _LocalPool:
    """Local processes, started when first needed and again if one dies."""

    def __init__(self, workers: int) -> None:
        self._workers, self._executor = workers, None

    def run(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        """A process that dies takes down the pool. The tasks it had are then tried alone, to find the one to blame."""
        labelled = (((label, work), work) for label, work in tasks)
        while True:
            suspects = []
            for task, result, error in _on_executor(self._open(), labelled, 3 * self._workers, stop_when_broken=True):
                if isinstance(error, BrokenExecutor):
                    suspects.append(task)
                else:
                    yield task[0], result, error
            if not suspects:
                return
            self.close()
            for task in suspects:
                for label, result, error in _on_executor(self._open(), iter([task]), 1, stop_when_broken=True):
                    if isinstance(error, BrokenExecutor):
                        self.close()
                        error = RuntimeError("its process died, perhaps for lack of memory")
                    yield label, result, error

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    def _open(self) -> Any:
        self._executor = self._executor or local_executor(self._workers)
        return self._executor


def local_executor(workers: int) -> Any:
    """Return fresh processes that never import the user's script, so it needs no `__main__` guard."""
    settings = _ONE_THREAD | {WORKERS_VARIABLE: str(workers)}
    return loky.ProcessPoolExecutor(workers, initializer=_serve_parent, initargs=(os.getpid(),), env=settings)


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _warn_of_other_releases(client: Any) -> None:
    """Ask with a function of Python's own, which a worker with any release can run."""
    answers = client.run(version, "mesa-ecology", on_error="return").values()
    if others := {one if isinstance(one, str) else "none" for one in answers} - {version("mesa-ecology")}:
        warn(
            f"This is mesa-ecology {version('mesa-ecology')}, but some Dask workers have {' or '.join(sorted(others))}."
        )


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('scheduler needs Dask. In the project\'s folder, run: pip install ".[cluster]"') from None
    try:
        return Client(address, timeout="10s", set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address} ({error}).") from None
