"""The keywords that say which places a model has, and how they start."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import field_serializer, field_validator

from ..base import Setup
from ..errors import InputError, warn
from ..lattice.georeference import Georeference
from ..lattice.layers import Layer
from ..lattice.setup import FOUND_IN_MAPS, HOW_MAPS_ARE_READ, Labels, LatticeSetup, Map, SetupWithMaps
from ..lattice.system import environment_of
from ..parameters.fields import Count, Positive, parameter
from ..parameters.packed_arrays import pack_numbers, unpack_numbers
from ..reading.landscape import with_maps_read
from ..tables.files.formats import names_a_file
from .counts import counts_in, whole_counts
from .headed_table import text_of
from .layout import Cells, laid_out, shape_of
from .link_table import LinkTable, read_links
from .links import Links
from .patch_table import OWN_COLUMNS, PatchTable, read_patches
from .places import PlaceGround, Places, chosen_patches
from .system import SystemInPlaces

PLACE_TABLES = ("patches", "links")
_LATTICE_OF = {1: "ring", 2: "square"}


class SetupInPlaces(Setup):
    """What engines and equations ask of the set-up of any system in places."""

    def resolved(self, system: Any) -> Self:
        """Return it with its maps read. Doing that again changes nothing."""
        return self

    def places(self, system: Any, ground: PlaceGround | None = None) -> Places:
        """Return the places of a resolved set-up under a system's fields, and perhaps on ground that has changed."""
        raise NotImplementedError

    def mean_counts(self, system: Any, places: Places) -> np.ndarray:
        """Return the start by place and state, before it is rounded to whole individuals."""
        raise NotImplementedError

    def first_counts(self, system: Any, places: Places, rng: np.random.Generator) -> np.ndarray:
        """Return the start of a run. It draws numbers only if the means leave open who is where."""
        return whole_counts(self.mean_counts(system, places), system.one_per_patch, rng)


class PlaceSetup(SetupWithMaps, SetupInPlaces):
    """The set-up of a system that a user states."""

    default_until: ClassVar[int] = 500

    area: Positive | None = parameter(None, "the area of each place; 1000 for a patch by default", slider=(10, 5000))
    patches: Count | PatchTable | Path | None = parameter(
        None, "a number of equal patches, or a table with a row for each: area, and perhaps name, x and y"
    )
    links: LinkTable | Path | None = parameter(
        None, "weights from row to column: a matrix, a table of source, target and weight, or a networkx graph"
    )
    remove_patches: tuple[str, ...] | None = parameter(None, "the names of patches that are no habitat")
    initial: dict[str, float] | np.ndarray | None = parameter(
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

    def resolved(self, system: SystemInPlaces) -> Self:
        setup, has_patches = self, self._with_defaults(system)._patch_table() is not None
        if self._maps() or self.layers or any(getattr(self, name) not in (None, 1) for name in HOW_MAPS_ARE_READ):
            read = with_maps_read(system, self.as_on_a_lattice(), self.lattice(system))
            setup = self.replace(**{name: getattr(read, name) for name in _ABOUT_MAPS})
        if not has_patches and setup.size is None and setup._maps():
            setup = setup.replace(size=np.shape(next(iter(setup._maps().values()))))
        setup._with_defaults(system)._require_consistent(system)
        return setup

    def places(self, system: SystemInPlaces, ground: PlaceGround | None = None) -> Places:
        setup, (habitat, layers) = self._with_defaults(system), ground or (None, {})
        layout = setup._layout()
        if habitat is None:
            shape = shape_of(layout)
            habitat = np.broadcast_to(
                setup.habitat > 0 if isinstance(setup.habitat, np.ndarray) else True, shape
            ).flatten()
            if setup.remove_patches and isinstance(layout, PatchTable):
                habitat &= ~chosen_patches("remove_patches", setup.remove_patches, layout.names, layout.count)
        links = setup.links if isinstance(setup.links, LinkTable) else None
        return laid_out(system, layout, setup.area, habitat, {**setup.read_layers, **layers}, links)

    def mean_counts(self, system: SystemInPlaces, places: Places) -> np.ndarray:
        if isinstance(self.initial, np.ndarray):
            return counts_in(self.initial, "initial", system, places).astype(float)
        listed = self._listed_counts(system) if self.initial is None else {}
        if listed:
            counts = np.column_stack([listed.get(state, np.zeros(len(places))) for state in system.states])
            if system.one_per_patch and system.states[0] not in listed:
                counts[:, 0] = np.maximum(1 - np.nansum(counts, axis=1), 0)
            counts = counts_in(counts, "patches", system, places)
            if system.one_per_patch:
                return counts.astype(float)
        sizes = places.habitat * (1.0 if system.one_per_patch else places.areas)
        means = np.outer(sizes, system.start_densities(self.initial))
        return np.where([state in listed for state in system.states], counts, means) if listed else means  # pyright: ignore

    def layout(self, system: SystemInPlaces) -> Cells | PatchTable:
        """Return the cells or the patches of a resolved set-up, which is quicker than laying them out."""
        return self._with_defaults(system)._layout()

    def shape(self, system: SystemInPlaces) -> tuple[int, ...]:
        """Return their shape."""
        return shape_of(self.layout(system))

    def everywhere(self, system: SystemInPlaces) -> Places:
        """Return places of that shape that are all habitat and have no links, to check counts against."""
        layout = self.layout(system)
        shape, is_cells = shape_of(layout), isinstance(layout, Cells)
        ones = np.ones(shape).ravel()
        return Places(
            shape,
            ones,
            {},
            Links(ones > 0),
            None if is_cells else layout.names,
            None,
            layout.sides if is_cells else None,
        )

    def lattice(self, system: SystemInPlaces) -> str:
        """Return the kind of lattice whose maps have as many axes as these places."""
        if self._with_defaults(system)._patch_table() is not None:
            return "ring"
        shapes = [self.size] if isinstance(self.size, tuple) else []
        shapes += [one.shape for one in self._maps().values() if isinstance(one, np.ndarray | Layer)]
        if shapes and len(shapes[0]) not in _LATTICE_OF:
            raise InputError(f"Cells lie on a line or a grid, so size and maps have one or two axes; got {shapes[0]}.")
        return _LATTICE_OF[len(shapes[0]) if shapes else 2]

    def as_on_a_lattice(self) -> LatticeSetup:
        """Return the keywords about maps as a lattice has them, for the readers of maps."""
        given = {name: getattr(self, name) for name in (*_ABOUT_MAPS, "size", "boundary")}
        return LatticeSetup(**{name: value for name, value in given.items() if value is not None})

    def _maps(self) -> dict[str, Any]:
        layers = {f"layers, {name}": one for name, one in (self.layers or {}).items() if getattr(one, "shape", True)}
        return layers if self.habitat is None else {"habitat": self.habitat, **layers}

    def _with_defaults(self, system: SystemInPlaces) -> Self:
        is_given = any(getattr(self, name) is not None for name in (*PLACE_TABLES, "size"))
        if is_given or any(np.ndim(one) != 1 for one in self._maps().values() if not isinstance(one, Layer)):
            return self
        defaults = {name: one for name, one in system.default_places().items() if getattr(self, name, None) is None}
        return self.replace(**defaults) if defaults else self

    def _patch_table(self) -> PatchTable | None:
        if isinstance(self.patches, int):
            return PatchTable(self.patches, None, {})
        if isinstance(self.patches, PatchTable):
            return self.patches
        is_alone = isinstance(self.links, LinkTable) and self.size is None
        return self.links.nodes if is_alone and isinstance(self.links, LinkTable) else None

    def _layout(self) -> Cells | PatchTable:
        if (table := self._patch_table()) or self.size is None:
            return table or PatchTable(1, None, {})
        shape = self.size if isinstance(self.size, tuple) else (self.size, self.size)
        if len(shape) not in _LATTICE_OF:
            raise InputError(f"Cells lie on a line or a grid, so size has one or two axes; got {shape}.")
        sides = (self.cell_size or 1.0,) * len(shape)
        if self.cell_size is None and self.georeference and len(shape) == 2:
            sides = self.georeference.cell_size[::-1]
        return Cells(shape, sides, self.boundary == "periodic")

    def _listed_counts(self, system: SystemInPlaces) -> dict[str, np.ndarray]:
        if (table := self._with_defaults(system)._patch_table()) is None:
            return {}
        return {state: table.columns[heading] for state in system.states if (heading := table.heading_of(state))}

    def _require_consistent(self, system: SystemInPlaces) -> None:
        layout = self._layout()
        for name, one in self._maps().items():
            if one.shape != shape_of(layout):
                raise InputError(
                    f"{name}: the map has shape {one.shape}, but the places have shape {shape_of(layout)}."
                )
        if isinstance(layout, Cells):
            if self.remove_patches:
                raise InputError("remove_patches names patches. To remove cells, give a map as habitat.")
            return
        if self.size is not None:
            raise InputError("patches and size each say which places there are. Give one of them.")
        if self.cell_size is not None or self.boundary != "periodic":
            raise InputError("cell_size and boundary are for cells. Give size, or a map, in place of patches.")
        if "area" in layout.columns and self.area is not None:
            raise InputError("area is given, but the patches have areas of their own. Leave out one or the other.")
        if layout is self.patches and "area" not in layout.columns and self.area is None and not system.one_per_patch:
            raise InputError("patches: the table has no column area. Add one, or give one area for all as area.")
        used = {*OWN_COLUMNS, *map(layout.heading_of, (*system.states, *environment_of(system)))}
        if idle := [name for name, values in layout.columns.items() if name not in used and np.isfinite(values).any()]:
            warn(f"patches: {', '.join(idle)} is no state or layer of {type(system).__name__}, and is not used.")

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

    @field_validator("initial", mode="before")
    @classmethod
    def _read_initial(cls, given: Any) -> object:
        given = unpack_numbers(given)
        if isinstance(given, Mapping | pd.Series | None):
            return None if given is None else dict(given)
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


_ABOUT_MAPS = ("habitat", "layers", *HOW_MAPS_ARE_READ, *FOUND_IN_MAPS)


def patch_names(given: object) -> tuple[str, ...]:
    """Return one name or number of a patch, or several, as text."""
    return tuple(map(text_of, given if isinstance(given, Iterable) and not isinstance(given, str) else [given]))
