"""The one error that bad input raises, and the one warning."""

import difflib
import sys
import warnings
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """A value, a file or a request cannot be used. The message names the cause and the way out."""


class ModelWarning(UserWarning):
    """Something that was asked for has no effect, or not the effect that one would expect."""


_gathered: ContextVar[list[str] | None] = ContextVar("gathered warnings", default=None)


@contextmanager
def gathering_warnings() -> Iterator[list[str]]:
    """Keep this thread's warnings in a list, for a worker whose own output nobody reads."""
    token = _gathered.set(messages := [])
    try:
        yield messages
    finally:
        _gathered.reset(token)


def warn(message: str) -> None:
    """Give a `ModelWarning`, at the line of the user's that led to it."""
    if (messages := _gathered.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("mesa_ecology", "mesa"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def free_name(name: str, taken: Container[str]) -> str:
    """Return a name for a column of ours. A name that the user has taken stays theirs, and ours gains an underscore."""
    while name in taken:
        name += "_"
    return name


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Return the message for a name that is not among the known ones, suggesting the nearest."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{suggestion} Allowed: {', '.join(known)}."
