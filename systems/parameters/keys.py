"""The name of a parameter, or of one entry of it."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

_ENTRY = re.compile(r"(\w+)((?:\[[^\[\]]+\])+)")


class Key(NamedTuple):
    """What a text such as "birth", "death[0]" or "layers[rain]" names. No other code takes such texts apart.

    Attributes:
        name: The parameter.
        path: The index or name at each level within it; empty for the whole parameter.
    """

    name: str
    path: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Key":
        """Return the key of a text. One that is malformed is taken for a name, which no model will know."""
        entry = _ENTRY.fullmatch(text)
        return cls(entry[1], tuple(entry[2][1:-1].split("]["))) if entry else cls(text)

    def __str__(self) -> str:
        return self.name + "".join(f"[{part}]" for part in self.path)

    def value_in(self, parameters: Mapping[str, Any]) -> Any:
        """Return its value among some whole parameters."""
        value = parameters[self.name]
        for part in self.path:
            value = value[part] if isinstance(value, Mapping) else value[int(part)]
        return value
