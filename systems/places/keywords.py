"""The keywords that say which places a model has, as they are read and stored."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import field_serializer, field_validator

from ..errors import InputError
from ..lattice.georeference import Georeference
from ..lattice.layers import Layer
from ..lattice.setup import Labels, LatticeSetup, Map, SetupWithMaps
from ..parameters.fields import Count, Positive, parameter
from ..parameters.packed_arrays import pack_numbers, unpack_numbers
from ..reading.headed_table import text_of
from ..tables.files.formats import names_a_file
from .counts import is_unlabelled
from .link_table import LinkTable, read_links
from .patch_table import PatchTable, read_patches


class PlaceKeywords(SetupWithMaps):
    """The fields of `PlaceSetup`. Tables and graphs are read as soon as they are given."""

    default_until: ClassVar[int] = 500

    area: Positive | None = parameter(None, "the area of each place; 1000 for a patch by default", slider=(10, 5000))
    patches: Count | PatchTable | Path | None = parameter(
        None, "a number of equal patches, or a table with a row for each: area, and perhaps name, x and y"
    )
    links: LinkTable | Path | None = parameter(
        None, "weights from row to column: a matrix, a table of source, target and weight, or a networkx graph"
    )
    remove_patches: tuple[str, ...] | None = parameter(None, "the names of patches that are no habitat")
    initial: dict[str, float] | np.ndarray | Path | None = parameter(
        None, "initial densities by state, or counts by place and state"
    )
    size: Count | tuple[Count, ...] | None = parameter(
        None, "cells along each side of a grid, or a shape; a map sets it"
    )
    cell_size: Positive | None = parameter(None, "the side of a cell; 1, or the map's own, by default")
    boundary: Literal["periodic", "closed"] = LatticeSetup.model_fields["boundary"]  # pyright: ignore
    habitat: Map | None = parameter(None, "a map with 1 for each habitable place and 0 for each other one")
    layers: dict[str, Layer | Map] | None = LatticeSetup.model_fields["layers"]  # pyright: ignore
    habitable: str | None = LatticeSetup.model_fields["habitable"]  # pyright: ignore
    coarsen: Count = LatticeSetup.model_fields["coarsen"]  # pyright: ignore
    column: str | dict[str, str] | None = LatticeSetup.model_fields["column"]  # pyright: ignore
    labels: Labels | dict[str, Labels] | None = LatticeSetup.model_fields["labels"]  # pyright: ignore
    no_data: str | dict[str, str] | None = LatticeSetup.model_fields["no_data"]  # pyright: ignore
    categorical: dict[str, bool] | None = LatticeSetup.model_fields["categorical"]  # pyright: ignore
    georeference: Georeference | None = LatticeSetup.model_fields["georeference"]  # pyright: ignore
    coarsened: Count = LatticeSetup.model_fields["coarsened"]  # pyright: ignore

    @field_validator("patches", mode="before")
    @classmethod
    def _read_patches(cls, given: Any) -> object:
        if isinstance(given, str) and names_a_file(given):
            given = Path(given)
        is_table = isinstance(given, Path | Mapping | list) or hasattr(given, "iloc")
        if hasattr(given, "adjacency"):
            raise InputError("patches takes a number or a table. Give a graph as links, which gives the patches too.")
        return read_patches(given) if is_table else given

    @field_validator("links", mode="before")
    @classmethod
    def _read_links(cls, given: object) -> object:
        if given is None or isinstance(given, LinkTable):
            return given
        return read_links(Path(given) if isinstance(given, str) else given)

    @field_validator("remove_patches", mode="before")
    @classmethod
    def _read_names(cls, given: object) -> object:
        return None if given is None else patch_names(given)

    @field_validator("habitat", mode="before")
    @classmethod
    def _read_series(cls, given: object) -> object:
        return habitat_in_order(given)

    @field_validator("layers", mode="before")
    @classmethod
    def _refuse_labelled_layers(cls, given: object) -> object:
        require_unlabelled_layers(given)
        return given

    @field_validator("initial", mode="before")
    @classmethod
    def _read_initial(cls, given: Any) -> object:
        given = unpack_numbers(given)
        if isinstance(given, Mapping | pd.Series | None):
            return None if given is None else dict(given)
        if isinstance(given, pd.DataFrame) and not all(map(is_unlabelled, given.axes)):
            raise InputError(
                "initial takes counts in the order of the places and the states, so the labels of this frame would be "
                "ignored. Give the table of patches a column for each state, or give an array like model.states."
            )
        try:
            counts = np.load(given, allow_pickle=False) if isinstance(given, str | Path) else given
            return np.array(counts, dtype=float)
        except (OSError, TypeError, ValueError):
            raise InputError(
                f"initial takes densities by state, or counts by place and state as an array or a .npy file; "
                f"got {given!r}. A table of patches can have a column of counts for each state."
            ) from None

    @field_serializer("patches", "links", "initial", when_used="json")
    def _write_tables(self, value: object) -> object:
        if isinstance(value, PatchTable | LinkTable):
            return value.packed()
        return pack_numbers(value) if isinstance(value, np.ndarray) else value


def patch_names(given: object) -> tuple[str, ...]:
    """Return one name or number of a patch, or several, as text."""
    return tuple(map(text_of, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))


def habitat_in_order(given: object) -> object:
    """Return a series, such as `ponds["area"] > 20`, as an array. Any other habitat stays as it is."""
    if isinstance(given, pd.Series) and not is_unlabelled(given.index):
        raise InputError(
            "habitat: values are taken in the order of the places, so the labels of this series would be ignored. "
            "Give a list in the places' order, or name patches in remove_patches."
        )
    return given.to_numpy() if isinstance(given, pd.Series) else given


def require_unlabelled_layers(given: object) -> None:
    """Raise `InputError` for a layer that is a series with labels of its own."""
    for name, values in given.items() if isinstance(given, Mapping) else ():
        if isinstance(values, pd.Series) and not is_unlabelled(values.index):
            raise InputError(
                f"layers, {name}: values are taken in the order of the places, so the labels of this series would "
                f"be ignored. Give the table of patches a column {name}, or give a list in the places' order."
            )
