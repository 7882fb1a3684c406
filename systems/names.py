"""Whose a name is: the user's or ours. Every place where keywords come in asks here."""

from collections.abc import Collection
from typing import Literal

from ..earlier_releases.names import FIRST_OPTIONS, NEWER_FIELDS
from .base import Setup, System
from .parameters.keys import Key

Owner = Literal["subclass", "system", "setup", "command"]


def owner_of(key: str, system: type[System], setup: type[Setup] = Setup, of_subclass: Collection[str] = ()) -> Owner:
    """Return who takes a keyword: the user's model class, the system, the set-up, or else the command.

    They come first in that order, so that a user's name wins over any that a later release adds.

    Args:
        key: A keyword, or an entry such as "death[0]".
        system: The class of the model's system.
        setup: That of its set-up.
        of_subclass: The keywords that the `__init__` of the user's class names. It is taken to pass on those that are
            fields.
    """
    name = Key.parse(key).name
    if name in system.model_fields or name in setup.model_fields:
        if name in of_subclass and name in NEWER_FIELDS:
            return "subclass"
        return "system" if name in system.model_fields else "setup"
    return "subclass" if name in of_subclass and name not in FIRST_OPTIONS else "command"


def layer_named(key: str, system: type[System], setup: type[Setup]) -> str | None:
    """Return the layer that a key such as "layers[rain]" stands for; None if it is any other key."""
    name, path = Key.parse(key)
    return path[0] if name == "layers" and len(path) == 1 and owner_of(key, system, setup) == "setup" else None
