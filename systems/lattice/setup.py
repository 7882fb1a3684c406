"""How large a lattice is, where its habitat lies, and how it starts."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, get_args

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, field_serializer, field_validator

from ..base import Setup
from ..errors import InputError, unknown_name
from ..parameters.fields import Count, ParameterInfo, Probability, parameter
from ..parameters.packed_arrays import is_packed, pack, unpack
from .georeference import Georeference
from .habitable import Habitable
from .layers import Layer

if TYPE_CHECKING:
    import pandas as pd


class Frame:
    """A pandas frame that is a map, kept whole until it is read: its labels may say where its sites are."""

    def __init__(self, table: "pd.DataFrame") -> None:
        self.table = table


Labels = Literal["none", "header", "index", "both"]
Map = np.ndarray | Path | Frame
MAPS = ("habitat", "initial", "layers")
HOW_MAPS_ARE_READ = ("habitable", "coarsen", "column", "labels", "no_data", "categorical")
BY_MAP = ("column", "labels", "no_data")  # each may be one value, or a mapping by the name of the map
FOUND_IN_MAPS = ("georeference", "coarsened")  # not for users to choose
_SIZE = "sites along each side, or a shape; a map sets it"


class SetupWithMaps(Setup):
    """How the keywords about maps are read and stored. A subclass declares them as fields, in its own order."""

    if TYPE_CHECKING:
        layers: dict[str, Layer | Map] | None = None

    @classmethod
    def describe(cls) -> dict[str, ParameterInfo]:
        return {name: info for name, info in super().describe().items() if name not in FOUND_IN_MAPS}

    def for_map(self, keyword: str, name: str) -> str | None:
        """Return `column`, `labels` or `no_data` as it applies to `habitat`, `initial` or a layer."""
        value = getattr(self, keyword)
        return value.get(name) if isinstance(value, dict) else value

    @property
    def read_layers(self) -> dict[str, Layer]:
        """The layers that have been read: all of them, in a resolved set-up."""
        return {name: one for name, one in (self.layers or {}).items() if isinstance(one, Layer)}

    def entries(self, name: str) -> Any:
        return (self.layers or {}) if name == "layers" else super().entries(name)

    @field_validator("habitat", mode="before", check_fields=False)
    @classmethod
    def _read_habitat(cls, value: object) -> object:
        return as_map(value)

    @field_validator("habitable", mode="before", check_fields=False)
    @classmethod
    def _read_habitable(cls, given: Any) -> str | None:
        return None if given is None else rule_as_text(given, "habitable")

    @field_validator("no_data", mode="before", check_fields=False)
    @classmethod
    def _read_no_data(cls, given: Any) -> object:
        if isinstance(given, Mapping):
            return {name: rule_as_text(one, "no_data") for name, one in given.items()}
        return None if given is None else rule_as_text(given, "no_data")

    @field_validator("labels", mode="before", check_fields=False)
    @classmethod
    def _read_labels(cls, given: object) -> object:
        for one in given.values() if isinstance(given, Mapping) else [] if given is None else [given]:
            require_known_labels(one)
        return given

    @field_validator("categorical", mode="before", check_fields=False)
    @classmethod
    def _read_categorical(cls, given: object) -> object:
        if isinstance(given, str):
            return {given: True}
        if isinstance(given, Iterable) and not isinstance(given, Mapping):
            return dict.fromkeys(given, True)
        if not isinstance(given, Mapping | None):
            raise InputError(f'categorical names the layers that hold classes, as in ["soil"]; got {given!r}.')
        return given

    @field_validator("column", mode="before", check_fields=False)
    @classmethod
    def _read_column(cls, given: object) -> object:
        if isinstance(given, Mapping):
            return {name: str(one) for name, one in given.items()}
        return str(given) if isinstance(given, int | np.integer) else given

    @field_validator(*FOUND_IN_MAPS, mode="wrap", check_fields=False)
    @classmethod
    def _read_record(cls, given: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(given)
        except ValueError:
            raise InputError(f"it is set by reading the maps, so leave it out; got {given!r}.") from None

    @field_validator("layers", mode="before", check_fields=False)
    @classmethod
    def _read_layers(cls, given: object) -> object:
        return {name: _layer(name, value) for name, value in given.items()} if isinstance(given, Mapping) else given

    @field_serializer("layers", when_used="json", check_fields=False)
    def _write_layers(self, layers: dict[str, Layer | Map] | None) -> object:
        read = {name: Layer.of(one) if isinstance(one, np.ndarray) else one for name, one in (layers or {}).items()}
        return layers and {name: one.packed() if isinstance(one, Layer) else str(one) for name, one in read.items()}

    @field_serializer("habitat", when_used="json", check_fields=False)
    def _write_habitat(self, value: object) -> object:
        return _written(value)


class LatticeSetup(SetupWithMaps):
    """The set-up of any lattice model."""

    default_until: ClassVar[int] = 500

    size: Count | tuple[Count, ...] = parameter(100, _SIZE, symbol="L", slider=(10, 500))
    boundary: Literal["periodic", "closed"] = parameter("periodic", "whether opposite edges are joined")
    initial: dict[str, float] | Map | None = parameter(None, "initial densities by state, or a map of states")
    habitat: Map | None = parameter(None, "a map with 1 for each habitable site and 0 for each destroyed one")
    destroyed: Probability = parameter(0.0, "share of the habitat destroyed at random", symbol="D", slider=(0, 0.9))
    layers: dict[str, Layer | Map] | None = parameter(None, "a map of numbers, or one number, for each layer by name")
    neighbourhoods: bool | None = parameter(
        None, "collect pair and local densities; by default, for systems of up to four states"
    )
    habitable: str | None = parameter(None, "the habitat map's values that are habitat: classes as 41,42, or >=0.5")
    coarsen: Count = parameter(1, "join this many sites of each map, along each side, into one")
    column: str | dict[str, str] | None = parameter(
        None, "the column or band to read from maps, or one for each by name"
    )
    labels: Labels | dict[str, Labels] | None = parameter(
        None, "which edges of a grid in a table are labels (none, header, index or both), for all maps or by name"
    )
    no_data: str | dict[str, str] | None = parameter(
        None, "values that mean no data though a file does not say so, or none; for all maps or by name"
    )
    categorical: dict[str, bool] | None = parameter(
        None, "the layers that hold classes, which coarsen does not average; or true or false by name"
    )
    threads: Count | None = parameter(None, "threads for one large lattice; by default one for each core")
    georeference: Georeference | None = parameter(None, "where the lattice lies on the ground")
    coarsened: Count = parameter(1, "the factor by which the maps have been coarsened")

    @field_validator("initial", mode="before")
    @classmethod
    def _read_initial(cls, value: object) -> object:
        return as_map(value)

    @field_serializer("initial", when_used="json")
    def _write_initial(self, value: object) -> object:
        return _written(value)


def as_map(value: Any) -> object:
    """Return a stored map or nested lists as an array, and a frame as one that is yet to be read."""
    if is_packed(value):
        return unpack(value)
    if is_frame(value):
        return Frame(value)
    if isinstance(value, list | tuple):
        try:
            return np.array(value)
        except ValueError:
            raise InputError("the rows of a map must all have the same length.") from None
    return value


def _written(value: object) -> object:
    if isinstance(value, np.ndarray):
        return pack(value)
    return str(value) if isinstance(value, Path) else value


def rule_as_text(given: object, keyword: str) -> str:
    """Return a value, several, or bounds as the text that `Habitable` reads."""
    text = ",".join(map(str, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
    Habitable.parse(text, keyword)
    return text


def require_known_labels(given: object) -> None:
    """Raise `InputError` unless this is a value of `labels`."""
    if not isinstance(given, str) or given not in get_args(Labels):
        raise InputError(unknown_name("value of labels", given, get_args(Labels)))


def is_frame(value: Any) -> bool:
    """Tell whether a value is a pandas frame."""
    return hasattr(value, "iloc") and value.ndim == 2


def _layer(name: str, value: Any) -> Layer | Map:
    """Read a number or a stored layer. A map is left for `reading`."""
    if isinstance(value, Layer | Path | Frame):
        return value
    if is_frame(value):
        return Frame(value)
    if isinstance(value, Mapping):
        return Layer.unpack(dict(value))
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else np.asarray(value)
        array = array if array.dtype.kind in "biuf" else array.astype(float)
    except (TypeError, ValueError):
        if isinstance(value, str):
            return Path(value)
        raise InputError(f"layers: {name} must be a number, an array of numbers or a map file.") from None
    if not array.size or not (array.ndim or np.isfinite(array)):
        raise InputError(f"layers: {name} has no value.")
    return array if array.ndim else Layer.of(array)


class PredatorPreySetup(LatticeSetup):
    """Matsuoka's lattice."""

    default_until: ClassVar[int] = 2000

    size: Count | tuple[Count, ...] = parameter(300, _SIZE, symbol="L", slider=(10, 500))


class ContactSetup(LatticeSetup):
    """A long ring."""

    default_until: ClassVar[int] = 2000

    size: Count | tuple[Count, ...] = parameter(3000, _SIZE, symbol="L", slider=(10, 3000))
