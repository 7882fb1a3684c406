"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A value, a file or a request cannot be used. The message names the cause and the way out."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """Return the message for a name that is not among the known ones, suggesting the nearest."""
    known = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    suggestion = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {kind} {name!r}.{suggestion} Allowed: {', '.join(known)}."
