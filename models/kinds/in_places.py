"""Stated systems in patches or cells, as experiments see them."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ...systems.lattice.expressions import Input
from ...systems.lattice.system import environment_of
from ...systems.parameters.packed_arrays import pack, pack_numbers, unpack_numbers
from ...systems.places.counts import counts_in, whole_counts
from ...systems.places.keywords import patch_names
from ...systems.places.later_ground import later_habitat, later_place_layers, named_patches
from ...systems.places.patch_table import PatchTable
from ...systems.places.rules import RulesInPlaces
from ...systems.places.setup import PlaceSetup
from ...systems.places.system import LinkEnd, SystemInPlaces, has_own_link
from ...systems.reading.ground import describe_grid
from ..in_places import ModelInPlaces, change_in_places, engine_of
from .change import Change
from .conservation import can_come_from_outside, sources_among
from .protocol import ModelKind, Tally


class InPlaces(ModelKind[ModelInPlaces]):
    """Counts of some states in each of some places. A subclass says what the rules of its systems mean."""

    takes_maps = True
    takes_newcomers = True
    tallies_any_cells: ClassVar[bool] = False  # and not only those of a map

    def rules(self, model: ModelInPlaces) -> RulesInPlaces:
        return engine_of(model).rules

    def digest_of(self, system: SystemInPlaces, rules: RulesInPlaces, events: object) -> str:
        """Return the `rules_digest`, given what else than their programs the events consist of."""
        programs = [
            ([step if isinstance(step, Input) else step.name for step in one.program], _rounded(one.constants))
            for one in rules.expressions
        ]
        meaning = rules.states, rules.one_per_patch, events, programs, environment_of(system), _sample_of_links(system)
        return hashlib.sha256(repr(meaning).encode()).hexdigest()[:16]

    def maps(self, setup: PlaceSetup) -> list[str]:
        names = ["patches"] * isinstance(setup.patches, PatchTable) + ["links"] * (setup.links is not None)
        names += ["habitat"] * isinstance(setup.habitat, np.ndarray)
        return names + [f"layers[{name}]" for name, layer in setup.read_layers.items() if layer.shape]

    def described(self, model: ModelInPlaces) -> str:
        places, setup = engine_of(model).places, model.setup
        if places.cell_sides:
            grid = describe_grid("cells", places.shape, places.habitable, setup.georeference, setup.boundary)
            return f"{grid} A cell's area is {places.areas[0]:.6g}."
        areas = places.areas[places.habitat]
        links = f", and {places.links.count:,} links, each in one direction" * self.rules(model).uses_links
        return f"{places.habitable:,} patches with areas from {areas.min():.6g} to {areas.max():.6g}{links}."

    def tally(self, model: ModelInPlaces) -> Tally | None:
        places, system = engine_of(model).places, model.system
        if len(places) == 1 or (places.cell_sides and not (self.tallies_any_cells or self.maps(model.setup))):
            return None
        sums = ("occupancy",) if system.one_per_patch else ("occupancy", "mean")
        return Tally(tuple((what, state) for what in sums for state in system.states), places.shape, True)

    def add_to_tally(self, model: ModelInPlaces, sums: np.ndarray) -> None:
        places, counts = engine_of(model).held()
        rows = counts.T > 0 if model.system.one_per_patch else np.vstack([counts.T > 0, counts.T])
        sums.reshape(len(sums), -1)[:, places] += rows

    def habitable(self, model: ModelInPlaces) -> np.ndarray:
        places = engine_of(model).places
        return places.habitat.reshape(places.shape)

    def patch_table(self, model: ModelInPlaces) -> pd.DataFrame | None:
        if (places := engine_of(model).places).cell_sides:
            return None
        positions = {} if places.positions is None else dict(zip("xy", places.positions.T, strict=True))
        return pd.DataFrame({"area": places.areas, **positions}, places.index())

    def removable(self, system: SystemInPlaces) -> Sequence[str]:
        return system.states[1:] if system.one_per_patch else system.states

    def read_state(self, name: str, given: Any, reading: Mapping[str, Any], system: Any, setup: Any) -> Any:
        if name == "states":
            return counts_in(unpack_numbers(given), "states", system, setup.everywhere(system)).reshape(
                *setup.shape(system), -1
            )
        return (later_habitat if name == "habitat" else later_place_layers)(given, reading, system, setup)

    def read_patches(self, keyword: str, given: object, system: Any, setup: Any) -> tuple[str, ...]:
        named_patches(keyword, names := patch_names(given), system, setup)
        return names

    def stored_state(self, name: str, array: np.ndarray) -> object:
        return pack(array) if name == "habitat" else pack_numbers(array)

    def apply(self, model: ModelInPlaces, system: Any, change: Change) -> None:
        counts = self.changed_states(model, change) if change.states is not None or change.remove else None
        change_in_places(model, system, change.habitat, change.remove_patches, change.layers, counts)

    def changed_states(self, model: ModelInPlaces, change: Change) -> np.ndarray:
        system, counts = model.system, engine_of(model).counts
        counts = counts if change.states is None else change.states.reshape(counts.shape).copy()
        where = named_patches("in_patches", change.in_patches, system, model.setup) if change.in_patches else True
        for name, share in change.remove.items():
            state = system.states.index(name)
            lost = model.rng.binomial(counts[:, state] * where, share)
            counts[:, state] -= lost
            counts[:, 0] += lost * system.one_per_patch
        return counts

    def populations(self, system: SystemInPlaces) -> list[str]:
        names = list(system.populations)
        return [name for name in names if not system.one_per_patch or name != system.states[0]] or names

    def background(self, system: SystemInPlaces) -> list[str]:
        return [name for name in system.states[:1] if system.one_per_patch and name not in self.populations(system)]

    def can_arise(self, model: ModelInPlaces, name: str) -> bool:
        engine, states = engine_of(model), model.system.states
        return bool(engine.rules.arising(engine.counts.sum(axis=0) > 0, engine.places)[states.index(name)])

    def add_newcomers(self, model: ModelInPlaces, population: str, share: float) -> int:
        """They come from outside, unless the events conserve a total with them in it, such as an epidemic's hosts."""
        engine, system = engine_of(model), model.system
        counts, places, state = engine.counts, engine.places, system.states.index(population)
        present = engine.rules.arising(counts.any(axis=0) | (np.arange(len(system.states)) == state), places)
        changes = engine.rules.changes_among(present, places)
        wanted, sources = max(1, round(share * system.extent(places))), sources_among(changes, state)
        if not system.one_per_patch and (can_come_from_outside(changes, state) or sources.sum() < 2):
            means = wanted * places.areas * places.habitat / places.total_area
            counts[:, state] += whole_counts(means[:, None], False, model.rng)[:, 0]
        else:
            sources[state] = False
            available = (counts * sources).ravel()
            wanted = min(wanted, int(available.sum()))
            taken = model.rng.multivariate_hypergeometric(available, wanted, method="marginals").reshape(counts.shape)
            counts -= taken
            counts[:, state] += taken.sum(axis=1)
        if wanted:
            model.states = counts.reshape(*places.shape, -1)
        return wanted


def _rounded(numbers: Any) -> list[str]:
    return [f"{number:.10g}" for number in numbers]


def _sample_of_links(system: SystemInPlaces) -> list[str]:
    if not has_own_link(system):
        return []
    distances, areas = np.geomspace(1e-3, 1e6, 28), np.linspace(0.7, 3.1, 28)
    layers = {name: np.full(28, value) for name, value in environment_of(system).items()}
    try:
        with np.errstate(all="ignore"):
            return _rounded(np.ravel(system.link(distances, LinkEnd(areas, layers), LinkEnd(areas[::-1], layers))))
    except Exception:  # a user's function need not take these values; a model that needs it reports its errors
        return []
