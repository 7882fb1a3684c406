"""Turning a model's fields into the flags of a command."""

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Group, Parameter

from ..earlier_releases.names import FIRST_OPTIONS
from ..systems.base import fields_of
from ..systems.catalogue import COMMANDS
from ..systems.errors import InputError, unknown_name
from ..systems.parameters.fields import ParameterInfo, plain_numbers
from ..systems.parameters.keys import Key
from ..systems.parameters.typed_values import read_value, show_value
from ..systems.system_files import is_system_file

TARGETS = (
    "In place of a model, give FILE.py:Class for your own system or model, a scenario.toml, or an earlier run.json."
)
_SWITCHES = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MODEL = Group("The model", sort_key=0)


@dataclasses.dataclass(frozen=True)
class Target:
    """What a command is to work on.

    Attributes:
        model: Its name, or the scenario or record that has been read.
        fields: The keywords that get a flag.
        has_own_init: Whether a class of the user's sees their values before any field has read them.
        is_map: Whether it is a map or a checkpoint, or the record of measuring one.
    """

    model: Any
    fields: Mapping[str, ParameterInfo]
    has_own_init: bool = False
    is_map: bool = False

    @classmethod
    def of(cls, text: str, code: str | None, takes_maps: bool) -> "Target":
        """Read the word after a command. `code` is the value of --system."""
        if text in COMMANDS:  # with no import of Mesa, so that --help is quick
            return cls(text, fields_of(COMMANDS[text].system, COMMANDS[text].setup))
        suffix = Path(text).suffix.lower()
        if suffix not in (".toml", ".json") and not is_system_file(text):
            if takes_maps and suffix:
                return cls(text, {}, is_map=True)
            raise InputError(f"{unknown_name('model', text, COMMANDS)} {TARGETS}")
        from ..experiments.recipes.source import Source
        from ..experiments.storage.records import stored_file

        if (file := stored_file(text)) and file.command == "patterns" and "file" in file.keys:
            return cls(file, {}, is_map=True)
        if file and not isinstance(file.keys.get("model"), str):
            return cls(file, {})  # the command says what is wrong with it
        source = Source.named(file.keys["model"], code, file) if file else Source.of(text)
        return cls(file or text, source.fields | source.further_fields, source.has_own_init)

    def typed(self, key: str, value: Any) -> Any:
        """Return a value with its numbers and switches as such, where code of the user's might work with it first."""
        info = self.fields.get(Key.parse(key).name)
        kinds = info.kinds if info else frozenset()
        return _as_values(value, kinds) if self.has_own_init and not (kinds and kinds <= {str, type(None)}) else value


def with_model_flags(command: Callable[..., int], target: Target) -> Callable[..., int]:
    """Return `command(target, parameters, **options)` as a function of each field and option."""

    def call(**given: Any) -> int:
        texts = {name: given.pop(name) for name in fields if name in given}
        parameters = {
            name: target.typed(name, read_value(text, fields[name])) if isinstance(text, str) else text
            for name, text in texts.items()
        }
        return command(target, parameters, **given)

    # The flags follow `owner_of`. Where a user's field has the name of a first option, the model explains the clash.
    fields = {name: info for name, info in target.fields.items() if name not in FIRST_OPTIONS}
    options = [
        option
        for option in inspect.signature(command).parameters.values()
        if option.kind is option.KEYWORD_ONLY and option.name not in fields
    ]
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


def read_vary(text: str) -> tuple[str, str]:
    """Return the key and the text of the values in `--vary NAME=VALUES`. NAME may be written as its flag is."""
    name, _, values = text.partition("=")
    field, bracket, entry = name.strip().partition("[")
    return field.replace("-", "_") + bracket + entry, values


def read_range(text: str | None) -> tuple[str | None, Any]:
    """Return the key and the two ends of `--vary NAME=LOW:HIGH`, if it was given."""
    if text is None:
        return None, None
    key, ends = read_vary(text)
    if ends.count(":") != 1:
        raise InputError(
            f"Write --vary as NAME=LOW:HIGH, like --vary birth=1:3, and any count as --points; got {text!r}."
        )
    return key, tuple(ends.split(":"))


def _as_values(value: Any, kinds: frozenset[type]) -> Any:
    if isinstance(value, dict):
        return {name: _as_values(item, kinds) for name, item in value.items()}
    if isinstance(value, list):
        return [_as_values(item, kinds) for item in value]
    if bool in kinds and isinstance(value, str):
        if value.lower() not in _SWITCHES:
            raise InputError(f"Write true or false for a switch; got {value!r}.")
        return _SWITCHES[value.lower()]
    for number_type in (int, float) if isinstance(value, str) else ():
        with contextlib.suppress(ValueError):
            value = number_type(value)
            break
    value = plain_numbers(value)
    return int(value) if kinds == {int} and isinstance(value, float) and value.is_integer() else value
