"""A model's places as engines and equations see them, and what those hold."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, unknown_name
from ..lattice.layers import Layer
from .links import Links

_MOST_NAMES_LISTED = 12


class PlaceGround(NamedTuple):
    """What a run can change about places: which are habitat (None for those of the start), and any new layers."""

    habitat: np.ndarray | None
    layers: Mapping[str, Layer]


class PlaceState(NamedTuple):
    """The counts by place and state at some moment of a run, with the ground then."""

    counts: np.ndarray
    ground: PlaceGround


@dataclass(frozen=True, eq=False)
class Places:
    """Patches or cells. Every array has one entry for each place, in row order, those that are no habitat included.

    Attributes:
        shape: The number of patches, or of cells along each axis.
        areas: All are above 0.
        layers: Every layer of the system. It is 0 where a place is no habitat and has no data.
        names: Those of the patches, if they have any.
        positions: The x and y of each patch, if they are known.
        cell_sides: Only for cells: their length along each axis.
        periodic: Whether the opposite edges of the cells are joined.
    """

    shape: tuple[int, ...]
    areas: np.ndarray
    layers: Mapping[str, np.ndarray]
    links: Links
    names: tuple[str, ...] | None = None
    positions: np.ndarray | None = None
    cell_sides: tuple[float, ...] | None = None
    periodic: bool = False

    def __len__(self) -> int:
        return len(self.areas)

    def __deepcopy__(self, memo: object) -> "Places":
        return self  # they never change, so the copies of a model share them

    @property
    def habitat(self) -> np.ndarray:
        """Which places are habitable. The others hold nobody."""
        return self.links.habitat

    @functools.cached_property
    def habitable(self) -> int:
        """The number of habitable places."""
        return int(np.count_nonzero(self.habitat))

    @functools.cached_property
    def total_area(self) -> float:
        """The area of the habitat."""
        return float(self.areas[self.habitat].sum())

    def index(self) -> pd.Index:
        """Return the labels of a table's rows: the patches' names or numbers, or the cells' rows and columns."""
        if len(self.shape) == 2:
            return pd.MultiIndex.from_product(list(map(range, self.shape)), names=["row", "column"])
        return pd.Index(self.names or range(len(self)), name="cell" if self.cell_sides else "patch")

    def name_of(self, place: int) -> str:
        """Return how a message names a place."""
        if self.cell_sides:
            return f"cell {[int(index) for index in np.unravel_index(place, self.shape)]}"
        return f"patch {self.names[place]!r}" if self.names else f"patch {place}"


def numbers_of(wanted: tuple[str, ...], names: tuple[str, ...] | None, count: int) -> np.ndarray:
    """Return the number of each wanted patch, or -1 if there is none. Patches without names are numbered from 0."""
    known = {name: number for number, name in enumerate(names or map(str, range(count)))}
    return np.array([known.get(name, -1) for name in wanted], dtype=np.int64)


def unknown_patch(where: str, name: str, names: tuple[str, ...] | None, count: int) -> InputError:
    """Return the error for a name that is no patch's."""
    if names is None:
        return InputError(
            f"{where}: there is no patch {name!r}. These have no names, and are numbered 0 to {count - 1}."
        )
    message = unknown_name("patch", name, names)
    return InputError(f"{where}: {message if count <= _MOST_NAMES_LISTED else message.partition(' Allowed: ')[0]}")


def chosen_patches(keyword: str, wanted: tuple[str, ...], names: tuple[str, ...] | None, count: int) -> np.ndarray:
    """Return which patches a keyword names."""
    numbers = numbers_of(wanted, names, count)
    if (numbers < 0).any():
        raise unknown_patch(keyword, wanted[numbers.argmin()], names, count)
    return np.isin(np.arange(count), numbers)
