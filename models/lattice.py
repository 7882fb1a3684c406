"""Models on a lattice: any `LatticeSystem`, and the two that come with their own agents."""

import math
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..agents.lattice.engine import AgentLattice, OccupantLattice
from ..agents.lattice.host import LatticeHost
from ..agents.lattice.occupant import Occupant
from ..agents.lattice.organisms import Plant, Predator, Prey
from ..agents.lattice.surroundings import Landscape
from ..agents.lattice.synchronous import SynchronousOccupants
from ..earlier_releases.names import FIRST_LATTICE_FIELDS, FIRST_OPTIONS
from ..spaces.lattice.array_engine import ArrayEngine
from ..spaces.lattice.census import Census
from ..spaces.lattice.engine import FastLattice
from ..spaces.lattice.grid import Lattice, lattice_shape
from ..spaces.lattice.mesa_grids import mesa_grid
from ..spaces.lattice.start import require_data_on_habitat, resolved_setup, starting_lattice, starting_layers
from ..spaces.lattice.synchronous import SynchronousLattice
from ..systems.errors import InputError
from ..systems.lattice.geometry import DESTROYED
from ..systems.lattice.layers import Layer
from ..systems.lattice.rules import RuleTable, drifted_event
from ..systems.lattice.setup import FOUND_IN_MAPS, HOW_MAPS_ARE_READ, ContactSetup, LatticeSetup, Map, PredatorPreySetup
from ..systems.lattice.system import LatticeSystem, LatticeSystemT, environment_of, is_synchronous
from ..systems.library.contact import ContactSystem
from ..systems.library.predator_prey import PredatorPreySystem
from ..systems.names import owner_of
from ..systems.reading.landscape import later_layers, later_states
from .core.base import EcologyModel
from .core.change_checks import layers_apart, require_changeable, require_same_structure
from .core.guards import OnlyWithAgents, Overridable, warn_of_drift
from .keywords import ContactKeywords, LatticeKeywords, PredatorPreyKeywords
from .records.record import present_in


class OnLattice(EcologyModel[LatticeSystemT, LatticeSetup], LatticeHost[LatticeSystemT]):
    """What all lattice models share. On the agent engine, `grid` is the Mesa space.

    Attributes:
        states: Each site's state as its place in `system.states`, or -1 if it is destroyed. It is a read-only copy;
            assign an array or a map file to change the states and the habitat.
    """

    _agent_engine: ClassVar[type[AgentLattice]] = AgentLattice
    _engine: AgentLattice | ArrayEngine
    if not TYPE_CHECKING:
        grid = OnlyWithAgents()

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of sites along each axis."""
        return lattice_shape(self.system.lattice, self.setup.size, self.setup.boundary == "periodic")

    @Overridable
    def habitable_sites(self) -> int:
        """The number of sites that are not destroyed."""
        return self._engine.census.habitable

    @Overridable
    def layers(self) -> Mapping[str, np.ndarray]:
        """Each layer's value at each site, read-only. Change some with `change(layers=...)`, or by assigning them."""
        return MappingProxyType({name: layer.array(self.shape) for name, layer in self._engine.layers.items()})

    def change(self, **fields: object) -> None:
        """Go on with other values of some of the system's fields, or with new maps for some `layers`."""
        fields, layers = layers_apart(fields, self.system, self.setup)
        if layers is None:
            return super().change(**fields)
        require_changeable(fields, self.system, self.setup)
        return self._change_together(self.system.replace(**fields) if fields else self.system, layers)

    def _change_together(self, system: LatticeSystemT, layers: object, states: np.ndarray | None = None) -> None:
        with self._between_steps():
            require_same_structure(self.system, system)
            given = self.setup.replace(layers=dict(layers) if isinstance(layers, Mapping) else layers).layers
            before, new = self._engine.layers, later_layers(given or {}, system, self.setup, system.lattice)
            if states is None:
                require_data_on_habitat(new, lambda: self.states)
            else:
                states = self._checked_states(states, {**before, **new})
            self._engine.adopt(system, {**before, **new}, states)
            remapped = [(f"layers[{name}]", before[name].limits, one.limits) for name, one in new.items()]
            self._note_system(system, remapped)
            if states is not None:
                self.states = states

    def _restore_engine(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._engine.restore(arrays, self.system)  # its rates need only be possible from the saved time and maps on

    def _intercept(self, name: str, value: Any) -> bool:
        is_of_setup = owner_of(name, type(self.system), self.setup_type) == "setup"
        if is_of_setup and name in (*HOW_MAPS_ARE_READ, *FOUND_IN_MAPS):
            return False  # an attribute of the user's own
        if not (is_of_setup and name == "layers"):
            return super()._intercept(name, value)
        if has_layers := bool(environment_of(self.system)):  # otherwise it is an attribute of the user's own
            self.change(layers=value)
        return has_layers

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        system, setup = super().resolve_keywords(keywords, base)
        return system, resolved_setup(system, setup)

    @classmethod
    def bytes_needed(cls, system: LatticeSystem, setup: LatticeSetup) -> float:
        return (2 + 4 * len(setup.layers or ())) * math.prod(
            lattice_shape(system.lattice, setup.size, setup.boundary == "periodic")
        )

    def _agents_needed(self) -> float:
        return math.prod(self.shape)

    def _start(self) -> tuple[Lattice, Census, dict[str, Layer]]:
        lattice, layers = starting_lattice(self.system, self.setup, self.rng), starting_layers(self.system, self.setup)
        require_data_on_habitat(layers, lambda: lattice.states)
        return lattice, Census(self.system, lattice, bool(self.setup.neighbourhoods)), layers

    def _build_fast(self) -> ArrayEngine:
        engine = SynchronousLattice if is_synchronous(self.system) else FastLattice
        return engine(self.system, *self._start(), self.rng)

    def _build_agents(self) -> AgentLattice:
        lattice, census, layers = self._start()
        self.grid = mesa_grid(lattice.kind, lattice.shape, lattice.periodic, self.random)
        self.wider_lattice = Landscape(lattice.kind, self.grid, self.clocks, tuple(layers))
        engine = SynchronousOccupants if is_synchronous(self.system) else self._agent_engine
        return engine(self, lattice, census, layers)

    def _checked_states(self, states: Any, layers: Mapping[str, Layer] | None = None) -> np.ndarray:
        given = Path(states) if isinstance(states, str | Path) else self.setup.replace(initial=states).initial
        if not isinstance(given, Map):
            raise InputError(f"states must be an array or a map file, with a state for each site; got {states!r}.")
        codes = later_states(given, self.system, self.setup)
        if codes.max() == DESTROYED:
            raise InputError("states: every site is destroyed; at least one must be habitable.")
        require_data_on_habitat(self._engine.layers if layers is None else layers, lambda: codes)
        return codes

    def _takes_states_for_its_own(self) -> bool:
        return False  # lattices have always had `states`

    def _changes_habitat(self, states: np.ndarray) -> bool:
        return not np.array_equal(states == DESTROYED, self.states == DESTROYED)

    def _events_per_step(self, system: LatticeSystemT) -> float:
        if (engine := vars(self).get("_engine")) is None or system is not self.system:
            return 0  # the engine checks a new system itself, from its table
        return engine.attempts_per_step()

    def _can_return(self, population: str, present: frozenset[str]) -> bool:
        states = self.system.states
        arising = self._engine.rules.arising(np.array([state in present for state in states]), self._engine.layers)
        return population in states and bool(arising[states.index(population)])


def change_together(model: OnLattice, system: LatticeSystem, layers: object, states: np.ndarray | None) -> None:
    """Give a model a system, some layers and perhaps states. They need only fit each other; if not, nothing changes."""
    model._change_together(system, layers, states)


def present_layers(model: OnLattice) -> Mapping[str, Layer]:
    """Return a model's layers as they are now. Its `layers` may be an attribute of the user's own."""
    return model._engine.layers


def present_rules(model: OnLattice) -> RuleTable:
    """Return the table that a model's engine runs."""
    return model._engine.rules


def can_arise(model: OnLattice, state: str) -> bool:
    """Tell whether a state is present, or can arise from those that are."""
    return model._can_return(state, present_in(model.observed))


def full_census(model: OnLattice) -> dict[str, float]:
    """Return a model's present row with its neighbourhood statistics, whether or not they are collected."""
    return Census(model.system, model._engine.lattice, neighbourhoods=True).columns()


class LatticeModel(LatticeKeywords[LatticeSystemT], OnLattice[LatticeSystemT]):
    """Runs any `LatticeSystem`.

    Args:
        system: The system, or its class.
        **kwargs: The fields of `LatticeSetup`, any of the system's fields to change, and what every model takes.
    """

    command = "lattice"
    setup_type = LatticeSetup
    builtin_agents = (Occupant,)
    _agent_engine = OccupantLattice
    _drift_noticed: bool
    _given_system: LatticeSystemT | type[LatticeSystemT]

    if not TYPE_CHECKING:  # editors see the keywords spelled out, in `LatticeKeywords`

        def __init__(self, system: LatticeSystem | type[LatticeSystem], **kwargs: object) -> None:
            self._given_system, self._drift_noticed = system, False
            super().__init__(**kwargs)
            self._builtin_attributes.update(("_given_system", "_drift_noticed"))

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        return super().resolve_keywords(keywords, _checked_system(base))

    def _base_system(self) -> LatticeSystemT | type[LatticeSystemT]:
        return _checked_system(self._given_system)

    def _check_rules(self) -> None:
        if not self._drift_noticed and (event := drifted_event(self.system, self._engine.rules, self.steps)):
            self._drift_noticed = True
            warn_of_drift(event)


def _checked_system(given: Any) -> Any:
    system_type = given if isinstance(given, type) else type(given)
    if not issubclass(system_type, LatticeSystem):
        raise InputError(f"system must be a LatticeSystem; got {given!r}.")
    if clashes := system_type.model_fields.keys() & (FIRST_OPTIONS | FIRST_LATTICE_FIELDS):
        raise InputError(f"{system_type.__name__} has a field {clashes.pop()!r}, which runs use; rename it.")
    return given


class PredatorPrey(PredatorPreyKeywords, OnLattice[PredatorPreySystem]):
    """Matsuoka's (2007) predators and prey. Its keywords are the fields of `PredatorPreySystem` and `LatticeSetup`."""

    command = "predator-prey"
    system_type = PredatorPreySystem
    setup_type = PredatorPreySetup
    builtin_agents = (Prey, Predator)


class ContactProcess(ContactKeywords, OnLattice[ContactSystem]):
    """Plants that seed their neighbours and die. Its keywords are the fields of `ContactSystem` and `LatticeSetup`."""

    command = "contact"
    system_type = ContactSystem
    setup_type = ContactSetup
    builtin_agents = (Plant,)
