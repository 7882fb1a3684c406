"""Many runs of one model, in batches: in this process while that is quicker, and then on all cores."""

import math
import time
from collections.abc import Callable, Generator, Sequence
from functools import partial
from typing import TypeVar

from ...models.core.costs import announce_wait
from .pool import default_workers, task_runner

T = TypeVar("T")
STARTUP_SECONDS = 3.0  # a worker imports Mesa and numba, and loads its kernels
_BATCH_SECONDS = 0.5  # long beside building a model and sending it, and short enough for a progress bar
_BATCHES_FOR_A_WORKER = 4  # at least, so that all finish at about the same time


def in_batches(
    work: Callable[[Sequence[int]], T],
    seeds: Sequence[int],
    workers: int | None,
    seconds_each: float,
    bytes_each: float,
) -> Generator[tuple[int, T], None, None]:
    """Yield the place of each batch's first seed, and what `work` made of the batch, as they finish.

    The batches follow the machine's pace, so what comes of a seed must not depend on its batch.

    Args:
        work: A picklable function of some seeds.
        seeds: One for each run.
        workers: The most processes to start; None for one on each core.
        seconds_each: A guess at the time of a run. The first are timed here, unless each outlasts a worker's start.
        bytes_each: About how much memory a run takes.
    """
    with task_runner(workers, bytes_each=bytes_each) as runner:  # it starts no process before it has a task
        workers = workers or default_workers(bytes_each)
        done, size, is_announced = 0, 1, False
        is_known = seconds_each > STARTUP_SECONDS
        while left := len(seeds) - done:
            sharing = min(workers, left)
            if is_known:
                wait = left * seconds_each
                is_announced = is_announced or announce_wait("These runs will take about", wait / sharing)
                if wait - wait / sharing > STARTUP_SECONDS:
                    break
            batch, started = seeds[done : done + size], time.monotonic()
            found = work(batch)
            seconds = max(time.monotonic() - started, 1e-6)
            yield done, found
            # The first run may have waited for the compiler, and a short batch is mostly the building of its model.
            is_known = done > 0 and seconds > _BATCH_SECONDS / 2
            done, seconds_each = done + len(batch), seconds / len(batch)
            size = min(4 * size, math.ceil(_BATCH_SECONDS / seconds_each))
        size = max(1, min(size, left // (_BATCHES_FOR_A_WORKER * workers)))
        tasks = ((first, partial(work, seeds[first : first + size])) for first in range(done, len(seeds), size))
        for first, found, error in runner(tasks) if left else ():
            if error is not None:
                raise error
            yield first, found
