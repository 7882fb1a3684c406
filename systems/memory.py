"""How much memory a model may use."""

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

from .errors import InputError

WORKERS_VARIABLE = "MESA_ECOLOGY_WORKERS"
"""Tells a worker process how many there are."""


class TooLargeError(InputError):
    """A run needs more memory, or more agents, than is allowed."""


@functools.cache
def memory_limit() -> int:
    """Return the bytes that one model may use: half of what the machine or container has, shared among workers."""
    limits = [psutil.virtual_memory().total, *container_limits(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS") and (address_space := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space)
    return min(limits) // 2 // int(os.environ.get(WORKERS_VARIABLE, 1))


def container_limits(root: Path) -> Iterator[int]:
    """Yield the memory limit of each Linux control group that holds this process, in version 1 or 2."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in memberships):
        if controllers and "memory" not in controllers.split(","):
            continue
        folder, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            with contextlib.suppress(OSError, ValueError):  # no such level in a container, or "max" for no limit
                yield int((root / "sys/fs/cgroup" / folder / level / name).read_text())


def require_memory(needed: float, what: str, way_out: str) -> None:
    """Raise `TooLargeError` if `what` needs more than `memory_limit` bytes."""
    if not needed <= memory_limit():
        raise TooLargeError(
            f"{what} would need {needed / 1e9:.3g} GB, and the limit is {memory_limit() / 1e9:.3g} GB "
            f"(half of the memory here, shared among any workers). {way_out}"
        )
