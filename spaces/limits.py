"""Refusing a run that memory cannot hold, before it takes the machine down."""

import functools

import psutil

from ..systems.errors import InputError

MAX_AGENTS = 2_000_000


class TooLargeError(InputError):
    """A run needs more memory, or more agents, than is allowed."""


@functools.cache
def memory_limit() -> int:
    """Return the bytes that one model may use: half of the machine's memory."""
    return psutil.virtual_memory().total // 2


def require_memory(needed: float, what: str, way_out: str) -> None:
    """Raise `TooLargeError` if `what` needs more than `memory_limit` bytes."""
    if not needed <= memory_limit():
        raise TooLargeError(
            f"{what} would need {needed / 1e9:.3g} GB, and the limit is {memory_limit() / 1e9:.3g} GB "
            f"(half of this machine's memory). {way_out}"
        )


def require_agents(needed: float) -> None:
    """Raise `TooLargeError` if the agent engine would hold more than `MAX_AGENTS` agents or cells."""
    if not needed <= MAX_AGENTS:
        raise TooLargeError(
            f"The agent engine would need {needed:,.0f} agents or cells, and its limit is {MAX_AGENTS:,}. "
            'Use engine="fast", or a smaller model.'
        )
