"""Lattice models, as experiments see them."""

import functools
import hashlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...spaces.lattice.start import resolved_setup
from ...systems.base import Setup
from ...systems.errors import InputError
from ...systems.lattice.expressions import Input
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.rules import RuleTable, tabulate
from ...systems.lattice.setup import FOUND_IN_MAPS, LatticeSetup
from ...systems.lattice.system import LatticeSystem, environment_of
from ...systems.parameters.packed_arrays import pack
from ...systems.reading.ground import describe_grid
from ...systems.reading.landscape import no_data_of_layers
from ..core.base import EcologyModel, record_of
from ..lattice import LatticeModel, OnLattice, can_arise, change_together, full_census, present_layers, present_rules
from .change import Change
from .conservation import sources_among, swappable
from .protocol import Ground, ModelKind, Tally


class Lattices(ModelKind[OnLattice]):
    """Sites in a few states."""

    name = "lattices"
    system_type = LatticeSystem
    model_type = LatticeModel
    has_sites = True
    takes_maps = True
    takes_newcomers = True

    def uncollected(self, model: OnLattice) -> dict[str, float]:
        return {} if model.setup.neighbourhoods else full_census(model)

    def left_out(self, model: OnLattice) -> list[str]:
        ignored = super().left_out(model)
        if self.cautions(model):
            ignored.append("the changed connections")
        if model.setup.boundary == "closed":
            ignored.append("the closed edges")
        has_maps = any(layer.varies for layer in present_layers(model).values())
        if has_maps and any(phase.restarted or phase.new_terrain for phase in record_of(model).phases[1:]):
            ignored.append("which ground each state was on when the states or maps were changed")
        if isinstance(model.setup.initial, np.ndarray):
            ignored.append("the initial map's pattern")
        return ignored

    def cautions(self, model: OnLattice) -> list[str]:
        if model.engine == "agents" and model.grid.find_rewiring():
            return ["The grid's connections were changed, but the equations are those of the unchanged lattice."]
        return []

    def ground(self, model: OnLattice) -> Ground:
        is_whole = model.habitable_sites == math.prod(model.shape)
        return Ground(present_layers(model), None if is_whole else model.states != DESTROYED)

    def rules(self, model: OnLattice) -> RuleTable:
        return present_rules(model)

    def rules_digest(self, system: LatticeSystem) -> str:
        rules = tabulate(system)
        numbers = [rules.rates, rules.mixing, *(form.constants for form in rules.forms)]
        rates = [f"{rate:.10g}" for rate in np.concatenate([np.ravel(part) for part in numbers])]
        meaning: tuple[object, ...] = system.states, [transition[1:] for transition in rules.transitions], rates
        if not rules.is_local:
            programs = [
                [step if isinstance(step, Input) else step.name for step in form.program] for form in rules.forms
            ]
            meaning += programs, rules.reaches, environment_of(system)
        return hashlib.sha256(repr(meaning).encode()).hexdigest()[:16]

    def maps(self, setup: LatticeSetup) -> list[str]:
        names = [name for name in ("habitat", "initial") if isinstance(getattr(setup, name), np.ndarray)]
        return names + [f"layers[{name}]" for name, layer in setup.read_layers.items() if layer.shape]

    def described(self, model: OnLattice) -> str:
        return describe_grid(
            "sites", model.shape, model.habitable_sites, model.setup.georeference, model.setup.boundary
        )

    def tally(self, model: OnLattice) -> Tally | None:
        names = tuple(("occupancy", name) for name in model.system.populations)
        return Tally(names, model.shape) if self.maps(model.setup) else None

    def add_to_tally(self, model: OnLattice, sums: np.ndarray) -> None:
        states, names = model.states, model.system.states
        for total, its in zip(sums, model.system.populations.values(), strict=True):
            total += functools.reduce(np.logical_or, (states == names.index(state) for state in its))

    def habitable(self, model: OnLattice) -> np.ndarray:
        return model.states != DESTROYED

    def removable(self, system: LatticeSystem) -> Sequence[str]:
        return system.states[1:]

    def read_state(self, name: str, given: Any, reading: Mapping[str, Any], system: LatticeSystem, setup: Setup) -> Any:
        field = "initial" if name == "states" else name
        extent = {key: getattr(setup, key) for key in ("size", "boundary", "categorical", *FOUND_IN_MAPS)}
        if name == "layers" and isinstance(given, Mapping) and isinstance(setup, LatticeSetup):
            reading = {"no_data": no_data_of_layers(setup, given), **reading}
        read = getattr(resolved_setup(system, LatticeSetup(**{field: given, **reading, **extent})), field)
        if name != "layers" and not isinstance(read, np.ndarray):
            raise InputError(f"{name} must be a map; got {given!r}.")
        return read

    def changed_states(self, model: OnLattice, change: Change) -> np.ndarray:
        states, names = model.states.copy(), model.system.states
        if change.states is not None:
            states = np.where((states == DESTROYED) & (change.habitat is None), DESTROYED, change.states)
        if change.habitat is not None:
            states = np.where(change.habitat == 0, DESTROYED, np.maximum(states, 0))
        if change.painted:
            code, sites = change.painted
            states[tuple(np.transpose(sites))] = code
        for name, share in change.remove.items():
            sites = np.flatnonzero(states == names.index(name))
            states.flat[sites[model.rng.random(len(sites)) < share]] = 0
        for name, share in change.thin.items():
            code = names.index(name)
            source = next((other for other in np.flatnonzero(sources_of(model, name)) if other != code), code)
            states[(states == code) & (model.rng.random(states.shape) >= 1 - share)] = source
        return states

    def stored_state(self, name: str, array: np.ndarray) -> object:
        return pack(array)

    def apply(self, model: OnLattice, system: Any, change: Change) -> None:
        states = self.changed_states(model, change) if change.sets_states else None
        if change.layers or system is not model.system:
            change_together(model, system, change.layers, states)
        elif states is not None:
            model.states = states

    def populations(self, system: LatticeSystem) -> list[str]:
        """The first state is the background, unless nothing else is named."""
        names = [name for name in system.populations if name in system.states]
        return [name for name in names if name != system.states[0]] or names

    def background(self, system: LatticeSystem) -> list[str]:
        """The first state can be lost too, as grass is to shrubs."""
        return [name for name in system.states[:1] if name not in self.populations(system)]

    def can_arise(self, model: OnLattice, name: str) -> bool:
        return bool(model.observed[name]) or can_arise(model, name)

    def add_newcomers(self, model: OnLattice, population: str, share: float) -> int:
        states = model.states.copy()
        sites = np.flatnonzero(np.append(sources_of(model, population), False)[states])  # the last is for DESTROYED
        if count := min(max(1, round(share * model.habitable_sites)), len(sites)):
            states.flat[model.rng.choice(sites, count, replace=False)] = model.system.states.index(population)
            model.states = states
        return count


def interchangeable(model: OnLattice, state: str) -> np.ndarray:
    """Return the states that a site can leave for this one, and alter no total that the events conserve."""
    return swappable(_possible_changes(model, state), model.system.states.index(state))


def sources_of(model: OnLattice, state: str) -> np.ndarray:
    """Return those of them from which the events lead to this state; or all, if none does at the present rates."""
    return sources_among(_possible_changes(model, state), model.system.states.index(state))


def _possible_changes(model: OnLattice, state: str) -> np.ndarray:
    """Return the net change of each event that can happen once a state is present. An absent rival's cannot."""
    rules, layers = present_rules(model), present_layers(model)
    present = np.array([name == state or model.observed[name] > 0 for name in rules.states])
    return rules.net_changes[rules.possible(rules.arising(present, layers), layers)]


def on_lattice(model: EcologyModel, purpose: str) -> OnLattice:
    """Return a model for a purpose that only a lattice serves, or refuse it."""
    if not isinstance(model, OnLattice):
        raise InputError(f"{purpose} needs a lattice, and {type(model).__name__} has none.")
    return model
