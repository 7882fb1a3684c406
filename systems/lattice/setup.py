"""How large a lattice is, where its habitat lies, and how it starts."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import field_serializer, field_validator

from ..base import Setup
from ..errors import InputError
from ..parameters.fields import Count, Probability, parameter
from ..parameters.packed_arrays import is_packed, pack, unpack
from .layers import Layer

Map = np.ndarray | Path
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

    def entries(self, name: str) -> Any:
        return (self.layers or {}) if name == "layers" else super().entries(name)

    @field_validator("initial", "habitat", mode="before")
    @classmethod
    def _read_array(cls, value: object) -> object:
        if is_packed(value):
            return unpack(value)
        if isinstance(value, list | tuple):
            try:
                return np.array(value)
            except ValueError:
                raise InputError("the rows of a map must all have the same length.") from None
        return value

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


def _layer(name: str, value: Any) -> Layer | Path:
    """Read all but a file, which `reading` does."""
    if isinstance(value, Layer | Path):
        return value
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
