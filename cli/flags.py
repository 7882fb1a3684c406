"""Turning a model's fields into the flags of a command."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

from cyclopts import Group, Parameter

from ..systems.errors import InputError
from ..systems.parameters.fields import ParameterInfo
from ..systems.parameters.typed_values import read_value, show_value

_MODEL = Group("The model", sort_key=0)
# A field of the user's wins over an option of the same name, unless it is one of these, which came first.
_FIRST_OPTIONS = {
    *("until", "seed", "engine", "methods", "transient", "out", "overwrite", "gif", "system"),
    *("vary", "replicates", "workers", "scheduler"),
}


def with_model_flags(
    command: Callable[..., int], target: str, fields: Mapping[str, ParameterInfo]
) -> Callable[..., int]:
    """Return `command(target, fields, parameters, **options)` as a function of each field and option."""

    def call(**given: Any) -> int:
        texts = {name: given.pop(name) for name in fields if name in given}
        parameters = {
            name: read_value(text, fields[name]) if isinstance(text, str) else text for name, text in texts.items()
        }
        return command(target, fields, parameters, **given)

    options = [
        option for option in inspect.signature(command).parameters.values() if option.kind is option.KEYWORD_ONLY
    ]
    options = [option for option in options if option.name in _FIRST_OPTIONS or option.name not in fields]
    taken = {option.name for option in options}
    fields = {name: info for name, info in fields.items() if name not in taken}  # the model explains such a clash
    keywords = [*map(_flag, fields.values()), *options]
    vars(call)["__signature__"] = inspect.Signature(keywords)
    call.__annotations__ = {keyword.name: keyword.annotation for keyword in keywords}
    return call


def _flag(info: ParameterInfo) -> inspect.Parameter:
    switch = info.kinds <= {bool, type(None)}
    allowed = "" if switch or dict in info.kinds else info.allowed.removeprefix("a finite number").removeprefix(", ")
    default = "" if info.default is None else f"default {show_value(info.default)}"
    details = "; ".join(filter(None, [allowed, default]))
    words = f"{info.symbol}: {info.meaning}" if info.symbol else info.meaning
    if details:
        words = f"{words} ({details})".strip()
    settings = Parameter(name="--" + info.name.replace("_", "-"), help=words, group=_MODEL, show_default=False)
    annotation = Annotated[bool | None, settings] if switch else Annotated[str | None, settings]
    return inspect.Parameter(info.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def read_range(text: str) -> tuple[str, tuple[Any, Any]]:
    """Return the field and the two ends of `--vary NAME=LOW:HIGH`."""
    name, _, ends = text.partition("=")
    if ends.count(":") != 1:
        raise InputError(
            f"Write --vary as NAME=LOW:HIGH, like --vary birth=1:3, and any count as --points; got {text!r}."
        )
    field, bracket, entry = name.strip().partition("[")
    low, high = (read_value(end, None) for end in ends.split(":"))
    return field.replace("-", "_") + bracket + entry, (low, high)
