"""Frozen sets of parameters, whose fields carry their symbol, meaning and valid range once."""

import functools
import re
import types
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any, Literal, Self, Union, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from ..errors import InputError, unknown_name
from .keys import Key
from .labels import column_order

Rate = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_FRACTION = re.compile(f"{_NUMBER}/{_NUMBER}")
_BOUND_WORDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def parameter(default: Any, meaning: str, *, symbol: str = "", slider: tuple[float, float] | None = None) -> Any:
    """Declare a field. Its valid range comes from its annotation, such as `Rate` or `Probability`.

    Args:
        default: The value when none is given.
        meaning: A short phrase for `--help`, the dashboard and the reference tables.
        symbol: The field's symbol in the equations.
        slider: The interesting range, which the dashboard's slider covers.
    """
    hints: dict[str, Any] = {"symbol": symbol, "slider": list(slider) if slider else None}
    return Field(default=default, description=meaning, json_schema_extra=hints)


@dataclass(frozen=True)
class ParameterInfo:
    """What flags, sliders and tables need to know about one field."""

    name: str
    default: Any
    meaning: str
    symbol: str
    slider: tuple[float, float] | None
    kinds: frozenset[type]  # every plain type that the annotation mentions: float, int, bool, str, tuple, dict, ...
    choices: tuple[Any, ...]
    bounds: Mapping[str, float]  # by "ge", "gt", "le" and "lt"

    @property
    def allowed(self) -> str:
        """The valid values in words, or "" where the annotation is too rich to put briefly."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.kinds <= {bool, type(None)}:
            return "true or false"
        if not self.kinds & {float, int} or not self.kinds <= {float, int, tuple, dict, str, type(None)}:
            return ""
        limits = " and ".join(f"{_BOUND_WORDS[kind]} {value:g}" for kind, value in self.bounds.items())
        number = "a finite number" if float in self.kinds else "a whole number"
        return number + (f", {limits}" if limits else "") + (", or a list of them" if tuple in self.kinds else "")


class Parameters(BaseModel):
    """A frozen pydantic model that reads "1/3" as a number and reports bad input in one plain `InputError`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        arbitrary_types_allowed=True,
        populate_by_name=True,
    )

    # Not iterable, so that Mesa's batch_run takes a system as one value and not as a list of its fields.
    __iter__ = None  # pyright: ignore[reportAssignmentType]

    def __init__(self, **values: Any) -> None:
        values = self.by_field_name(values)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(self._explain(error, values)) from None

    @classmethod
    def describe(cls) -> dict[str, ParameterInfo]:
        """Return each field's symbol, meaning, default and valid range, by name."""
        return {name: _describe(name, field) for name, field in cls.model_fields.items()}

    @classmethod
    def by_field_name(cls, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Return keywords with each of pydantic's aliases replaced by its field's name."""
        names = {field.alias: name for name, field in cls.model_fields.items() if field.alias}
        return {names.get(key, key): value for key, value in keywords.items()}

    def as_json(self) -> dict[str, Any]:
        """Return the fields as JSON holds them and the class takes them back, which leaves out computed ones."""
        return self.model_dump(mode="json", include=set(type(self).model_fields), by_alias=False)

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        """Build from keywords among which may be single entries, such as `"death[0]"`."""
        entries = {key: value for key, value in keywords.items() if Key.parse(key).path}
        whole = cls(**{key: value for key, value in keywords.items() if key not in entries})
        return whole.replace(**entries) if entries else whole

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed. A key like `"death[0]"` changes one entry."""
        values = {name: getattr(self, name) for name in self.model_fields_set}
        for key, value in self.by_field_name(changes).items():
            name, path = Key.parse(key)
            if path:
                if name not in type(self).model_fields:
                    raise InputError(unknown_name("parameter", name, type(self).model_fields))
                current = type(self)(**values).entries(name)
                values[name] = _with_entry(key, current, list(path), value)
            else:
                values[key] = value
        return type(self)(**values)

    def entries(self, name: str) -> Any:
        """Return a field with one entry per patch or species. Override where one number may stand for all."""
        return getattr(self, name)

    @field_validator("*", mode="before")
    @classmethod
    def _read_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[info.field_name or ""].annotation
        if annotation in (str, dict[str, Any]):
            return value
        kinds = _kinds(cls, info.field_name or "")
        if (type(value), kinds) == (tuple, {tuple, str, type(None)}):
            return value  # names, of which "1/2" may be one
        if np.ndarray not in kinds:
            value = plain_numbers(_from_pandas(value, by_label=dict in kinds))
        elif _has_maps(value):
            return value
        elif not isinstance(value, np.ndarray):  # a map keeps its shape, and may be too large for lists
            is_frame = hasattr(value, "to_numpy") and value.ndim == 2
            value = value.to_numpy() if is_frame else plain_numbers(_from_pandas(value, by_label=dict in kinds))
        return _whole_numbers(value) if int in kinds and not kinds & {float, str} else value

    @classmethod
    def _explain(cls, error: ValidationError, given: Mapping[str, Any]) -> str:
        # A union reports once per member; a validator's own words say more than a mismatch of type.
        first = min(error.errors(), key=lambda found: found["type"] != "value_error")
        reason = first["msg"].removeprefix("Value error, ")
        if not first["loc"]:
            return reason
        name = str(first["loc"][0])
        if first["type"] == "extra_forbidden":
            return unknown_name("parameter", name, cls.model_fields)
        if first["type"] == "missing":
            return f"{name} has no default, so it needs a value."
        if first["type"] == "value_error":
            return reason if name in reason else f"{name}: {reason}"
        info, value = cls.describe()[name], given.get(name, first["input"])
        if info.choices and info.kinds <= {str}:
            return unknown_name(name, value, info.choices)
        return f"{name} must be {info.allowed}; got {value!r}." if info.allowed else f"{name}: {reason}; got {value!r}."


def plain_numbers(value: Any) -> Any:
    """Turn fractions in text, and NumPy's numbers and arrays, into what pydantic takes."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain_numbers(item) for item in value]
    if isinstance(value, dict):
        return {key: plain_numbers(item) for key, item in value.items()}
    if isinstance(value, str) and (fraction := _FRACTION.fullmatch(value)) and float(fraction[2]):
        return float(fraction[1]) / float(fraction[2])
    return value


def _has_maps(value: object) -> bool:
    return isinstance(value, Mapping) and any(getattr(item, "shape", ()) for item in value.values())


def _from_pandas(value: Any, by_label: bool) -> Any:
    """Read a series or a frame by its values. pydantic would read a frame by its column labels."""
    if not hasattr(value, "to_numpy"):
        return value
    if value.ndim == 2 and 1 in value.shape:
        value = value.iloc[0] if len(value) == 1 else value.iloc[:, 0]
    elif value.ndim == 2 and hasattr(value, "columns"):
        value = value.iloc[:, column_order("the frame", [*map(str, value.index)], [*map(str, value.columns)])]
    if by_label and value.ndim == 1 and all(isinstance(label, str) for label in getattr(value, "index", [0])):
        return value.to_dict()
    return value.to_numpy()


def _whole_numbers(value: Any) -> Any:
    """Read "1e6" as a whole number."""
    if isinstance(value, list):
        return [_whole_numbers(item) for item in value]
    if isinstance(value, str) and re.fullmatch(_NUMBER, value) and "e" in value.lower() and float(value).is_integer():
        return int(Decimal(value))
    return value


def _with_entry(key: str, current: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    head, *rest = path
    if isinstance(current, Mapping):
        return {**current, head: _with_entry(key, current.get(head), rest, value)}
    if isinstance(current, list | tuple | np.ndarray):
        if not (head.isdecimal() and int(head) < len(current)):
            raise InputError(f"{key} does not exist: its entries are numbered from 0 to {len(current) - 1}.")
        return [_with_entry(key, item, rest, value) if i == int(head) else item for i, item in enumerate(current)]
    if current is None:
        raise InputError(f"{key} does not exist as long as {Key.parse(key).name} is not given. Give it whole too.")
    raise InputError(f"{key} does not exist: that parameter has no such entry.")


def _parts(annotation: Any) -> Iterator[Any]:
    """Yield the plain types, literals and constraints that an annotation is built from."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield annotation
        yield from map(type, arguments)
    elif origin is Annotated:
        yield from _parts(arguments[0])
        for note in arguments[1:]:
            yield from note.metadata if isinstance(note, FieldInfo) else ()
    elif origin is not None:
        if origin not in (Union, types.UnionType):
            yield origin
        for argument in arguments:
            yield from _parts(argument)
    elif isinstance(annotation, type):
        yield annotation


@functools.lru_cache(maxsize=1024)
def _kinds(owner: type[BaseModel], name: str) -> frozenset[type]:
    return frozenset(part for part in _parts(owner.model_fields[name].annotation) if isinstance(part, type))


def _default_of(field: FieldInfo) -> Any:
    """Return a field's default; None if it has none, or works it out from other fields."""
    if field.is_required() or getattr(field, "default_factory_takes_validated_data", False):
        return None
    return field.get_default(call_default_factory=True)


def _describe(name: str, field: FieldInfo) -> ParameterInfo:
    parts = [*_parts(field.annotation), *field.metadata]
    hints: Any = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
    constraints = [part for part in parts if not isinstance(part, type) and get_origin(part) is None]
    return ParameterInfo(
        name=name,
        default=_default_of(field),
        meaning=field.description or "",
        symbol=hints.get("symbol", ""),
        slider=tuple(hints["slider"]) if hints.get("slider") else None,
        kinds=frozenset(part for part in parts if isinstance(part, type)),
        choices=tuple(choice for part in parts if get_origin(part) is Literal for choice in get_args(part)),
        bounds={kind: getattr(part, kind) for kind in _BOUND_WORDS for part in constraints if hasattr(part, kind)},
    )
