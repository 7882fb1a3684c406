"""Refusing a run that memory cannot hold, before it takes the machine down."""

from ..systems.memory import TooLargeError, require_memory

MAX_AGENTS = 2_000_000
MAX_EVENTS_PER_STEP = 1e18
BYTES_PER_AGENT = 1500  # with its cell


def require_agents(needed: float) -> None:
    """Raise `TooLargeError` if the agent engine would hold more than `MAX_AGENTS` agents or cells."""
    if not needed <= MAX_AGENTS:
        raise TooLargeError(
            f"The agent engine would need {needed:,.0f} agents or cells, and its limit is {MAX_AGENTS:,}. "
            'Use engine="fast", or a smaller model.'
        )
    require_memory(needed * BYTES_PER_AGENT, f"{needed:,.0f} agents or cells", 'Use engine="fast", or a smaller model.')


def require_finishable(events_per_step: float) -> None:
    """Raise `TooLargeError` for rates at which one step could take decades, and time itself would lose its digits."""
    if not events_per_step <= MAX_EVENTS_PER_STEP:
        raise TooLargeError(
            f"At these rates one unit of time could hold {events_per_step:.2g} events, and the limit is "
            f"{MAX_EVENTS_PER_STEP:.0e}. Use lower rates, or a smaller model."
        )
