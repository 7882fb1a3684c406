"""Settings as the query of an address, written as they would be typed."""

import json
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, urlencode

from ...systems.errors import InputError
from ...systems.parameters.fields import ParameterInfo
from ...systems.parameters.typed_values import read_value, show_value

_LONGEST = 4000


def typed_value(text: str, info: ParameterInfo | None) -> object:
    """Return what a text stands for, unchecked. No text stands for the default."""
    if info is None:
        return text
    if not text.strip():
        return info.default
    choices = {show_value(choice): choice for choice in info.choices}
    return choices[text] if text in choices else read_value(text, info)


def write_query(settings: Mapping[str, object]) -> str:
    """Return the part of an address after its question mark."""
    return urlencode({name: _text(value) for name, value in settings.items()}, safe=",/", quote_via=quote)


def read_query(query: str) -> dict[str, str]:
    """Return each name's text."""
    if len(query) > _LONGEST:
        raise InputError(f"It is longer than {_LONGEST:,} characters.")
    return dict(parse_qsl(query, keep_blank_values=True))


def _text(value: object) -> str:
    is_nested = isinstance(value, dict) and any(isinstance(item, dict | list | tuple) for item in value.values())
    return json.dumps(value) if is_nested else show_value(value)
