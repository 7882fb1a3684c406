"""From the keywords of a model to its places and its start."""

import dataclasses
import functools
from typing import Any, Self, TypeVar

import numpy as np

from ..base import Setup
from ..errors import InputError, warn
from ..lattice.layers import Layer
from ..lattice.setup import FOUND_IN_MAPS, HOW_MAPS_ARE_READ, LatticeSetup
from ..lattice.system import environment_of
from ..reading.landscape import with_maps_read
from ..reading.layers import require_known_layers
from .counts import counts_in, whole_counts
from .keywords import PlaceKeywords
from .layout import Cells, laid_out, shape_of
from .link_table import LinkTable
from .links import Links
from .patch_table import OWN_COLUMNS, PatchTable
from .places import PlaceGround, Places, chosen_patches
from .system import SystemInPlaces

PLACE_TABLES = ("patches", "links")
_ABOUT_MAPS = ("habitat", "layers", *HOW_MAPS_ARE_READ, *FOUND_IN_MAPS)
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


class PlaceSetup(PlaceKeywords, SetupInPlaces):
    """The set-up of a system that a user states."""

    def resolved(self, system: SystemInPlaces) -> Self:
        setup, has_patches = self, self._with_defaults(system)._patch_table() is not None
        require_known_layers(self.layers or (), system)
        if self._maps() or any(getattr(self, name) not in (None, 1) for name in HOW_MAPS_ARE_READ):
            read = with_maps_read(system, self.as_on_a_lattice(), self.lattice(system))
            setup = self.replace(**{name: getattr(read, name) for name in _ABOUT_MAPS})
        if not has_patches and setup.size is None and setup._maps():
            setup = setup.replace(size=np.shape(next(iter(setup._maps().values()))))
        return setup._without_idle_columns(system)

    def places(self, system: SystemInPlaces, ground: PlaceGround | None = None) -> Places:
        setup, (habitat, layers) = self._with_defaults(system), ground or (None, {})
        setup._require_consistent(system, layout := setup._layout())
        if habitat is None:
            shape = shape_of(layout)
            habitat = np.broadcast_to(
                setup.habitat > 0 if isinstance(setup.habitat, np.ndarray) else True, shape
            ).flatten()
            if setup.remove_patches and isinstance(layout, PatchTable):
                habitat &= ~chosen_patches("remove_patches", setup.remove_patches, layout.names, layout.count)
        links = setup.links if isinstance(setup.links, LinkTable) else None
        layers = {**setup.read_layers, **layers}
        return laid_out(system, layout, setup.area, habitat, layers, links, self._needs_links(system))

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
        means = np.outer(sizes, system.start_densities(self.initial if isinstance(self.initial, dict) else None))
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
        shape = shape_of(layout)
        known: dict[str, Any] = {"cell_sides": layout.sides} if isinstance(layout, Cells) else {"names": layout.names}
        return Places(shape, np.ones(shape).ravel(), {}, Links(np.ones(shape, dtype=bool).ravel()), **known)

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

    def _needs_links(self, system: SystemInPlaces) -> bool:
        return True

    def _maps(self) -> dict[str, Any]:
        layers = {f"layers, {name}": one for name, one in (self.layers or {}).items() if getattr(one, "shape", True)}
        return layers if self.habitat is None else {"habitat": self.habitat, **layers}

    def _with_defaults(self, system: SystemInPlaces) -> Self:
        is_given = any(getattr(self, name) is not None for name in (*PLACE_TABLES, "size"))
        if is_given or any(len(getattr(one, "shape", ())) != 1 for one in self._maps().values()):
            return self  # only a list of values can be meant for the system's own patches
        defaults = default_places(type(self), type(system))
        unset = {name: getattr(defaults, name) for name in defaults.model_fields_set if _is_unset(self, name)}
        return self.model_copy(update=unset) if unset else self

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

    def _require_consistent(self, system: SystemInPlaces, layout: Cells | PatchTable) -> None:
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

    def _without_idle_columns(self, system: SystemInPlaces) -> Self:
        """A misspelt layer would otherwise go unnoticed. Once it is dropped, it is not warned of again."""
        if (table := self._patch_table()) is None:
            return self
        used = {*OWN_COLUMNS, *map(table.heading_of, (*system.states, *environment_of(system)))}
        if used.issuperset(table.columns):
            return self
        if idle := [name for name, values in table.columns.items() if name not in used and np.isfinite(values).any()]:
            known = ", ".join((*system.states, *environment_of(system)))
            warn(f"These columns of the patches are not used: {', '.join(idle)}. The states and layers are {known}.")
        kept = dataclasses.replace(table, columns={name: one for name, one in table.columns.items() if name in used})
        if self.patches is None and isinstance(self.links, LinkTable):
            return self.replace(links=dataclasses.replace(self.links, nodes=kept))
        return self.replace(patches=kept)


PlaceSetupT = TypeVar("PlaceSetupT", bound=PlaceSetup)


@functools.lru_cache(maxsize=64)
def default_places(setup: type[PlaceSetupT], system: type[SystemInPlaces]) -> PlaceSetupT:
    """Return the set-up that a system's `default_places` describes."""
    try:
        return setup.from_keywords(system.default_places())
    except InputError as error:
        raise InputError(f"{system.__name__}.default_places: {error}") from None


def _is_unset(setup: PlaceSetup, name: str) -> bool:
    value = getattr(setup, name)
    return value is None or (isinstance(value, str | int) and value == PlaceSetup.model_fields[name].default)
