"""How large a lattice is, where its habitat lies, and how it starts."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, field_serializer, field_validator

from ..base import Setup
from ..errors import InputError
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


Map = np.ndarray | Path | Frame
MAPS = ("habitat", "initial", "layers")
HOW_MAPS_ARE_READ = ("habitable", "coarsen", "column")  # reading uses these up
FOUND_IN_MAPS = ("georeference", "coarsened")  # not for users to choose
_SIZE = "sites along each side, or a shape; a map sets it"


class LatticeSetup(Setup):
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
    threads: Count | None = parameter(None, "threads for one large lattice; by default one for each core")
    georeference: Georeference | None = parameter(None, "where the lattice lies on the ground")
    coarsened: Count = parameter(1, "the factor by which the maps have been coarsened")

    @classmethod
    def describe(cls) -> dict[str, ParameterInfo]:
        return {name: info for name, info in super().describe().items() if name not in FOUND_IN_MAPS}

    def column_for(self, name: str) -> str | None:
        """Return the column or band to read for `habitat`, `initial` or a layer."""
        return self.column.get(name) if isinstance(self.column, dict) else self.column

    @property
    def read_layers(self) -> dict[str, Layer]:
        """The layers that have been read: all of them, in a resolved set-up."""
        return {name: one for name, one in (self.layers or {}).items() if isinstance(one, Layer)}

    def entries(self, name: str) -> Any:
        return (self.layers or {}) if name == "layers" else super().entries(name)

    @field_validator("initial", "habitat", mode="before")
    @classmethod
    def _read_array(cls, value: Any) -> object:
        if is_packed(value):
            return unpack(value)
        if _is_frame(value):
            return Frame(value)
        if isinstance(value, list | tuple):
            try:
                return np.array(value)
            except ValueError:
                raise InputError("the rows of a map must all have the same length.") from None
        return value

    @field_validator("habitable", mode="before")
    @classmethod
    def _read_habitable(cls, given: Any) -> str | None:
        if given is None:
            return None
        is_several = isinstance(given, Iterable) and not isinstance(given, str)
        text = ",".join(map(str, given)) if is_several else str(given)
        Habitable.parse(text)
        return text

    @field_validator("column", mode="before")
    @classmethod
    def _read_column(cls, given: object) -> object:
        if isinstance(given, Mapping):
            return {name: str(one) for name, one in given.items()}
        return str(given) if isinstance(given, int | np.integer) else given

    @field_validator(*FOUND_IN_MAPS, mode="wrap")
    @classmethod
    def _read_record(cls, given: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(given)
        except ValueError:
            raise InputError(f"it is set by reading the maps, so leave it out; got {given!r}.") from None

    @field_validator("layers", mode="before")
    @classmethod
    def _read_layers(cls, given: object) -> object:
        return {name: _layer(name, value) for name, value in given.items()} if isinstance(given, Mapping) else given

    @field_serializer("layers", when_used="json")
    def _write_layers(self, layers: dict[str, Layer | Map] | None) -> object:
        return layers and {name: one.packed() if isinstance(one, Layer) else str(one) for name, one in layers.items()}

    @field_serializer("initial", "habitat", when_used="json")
    def _write_array(self, value: object) -> object:
        if isinstance(value, np.ndarray):
            return pack(value)
        return str(value) if isinstance(value, Path) else value


def _is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 2


def _layer(name: str, value: Any) -> Layer | Path | Frame:
    """Read all but a file or a frame, which `reading` does."""
    if isinstance(value, Layer | Path | Frame):
        return value
    if _is_frame(value):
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
    return Layer.of(array)


class PredatorPreySetup(LatticeSetup):
    """Matsuoka's lattice."""

    default_until: ClassVar[int] = 2000

    size: Count | tuple[Count, ...] = parameter(300, _SIZE, symbol="L", slider=(10, 500))


class ContactSetup(LatticeSetup):
    """A long ring."""

    default_until: ClassVar[int] = 2000

    size: Count | tuple[Count, ...] = parameter(3000, _SIZE, symbol="L", slider=(10, 3000))
