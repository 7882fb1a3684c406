"""What the models share that run a user's own system in patches or cells."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
import pandas as pd

from ..earlier_releases.names import FIRST_OPTIONS
from ..spaces.counts import checked_counts
from ..spaces.in_places import EngineInPlaces
from ..systems.catalogue import place_setup_of
from ..systems.errors import InputError, warn
from ..systems.places.counts import counts_in
from ..systems.places.keywords import patch_names
from ..systems.places.later_ground import later_habitat, later_place_layers, named_patches
from ..systems.places.places import PlaceGround, Places, PlaceState
from ..systems.places.rules import RulesInPlaces
from ..systems.places.setup import PlaceSetupT
from ..systems.places.system import SystemInPlaces
from .core.base import EcologyModel, record_of
from .core.change_checks import layers_apart, require_changeable, require_same_structure
from .core.guards import OnlyWithAgents, warn_of_drift

InPlacesT = TypeVar("InPlacesT", bound=SystemInPlaces)


class ModelInPlaces(EcologyModel[InPlacesT, PlaceSetupT]):
    """A model whose state is a count for each place and state. A subclass builds the engines."""

    _base_class: ClassVar[type[SystemInPlaces]]
    _papers_models: ClassVar[str]  # those that run the systems of this kind which lay out their own patches
    _users_of_links: ClassVar[str]
    _engine: EngineInPlaces[Any]
    _given_system: InPlacesT | type[InPlacesT]
    _first: tuple[Places, np.ndarray] | None
    _drift_noticed: bool

    if not TYPE_CHECKING:  # editors see the keywords spelled out, in `keywords`
        grid = OnlyWithAgents()

        def __init__(self, system: SystemInPlaces | type[SystemInPlaces], **kwargs: object) -> None:
            self._given_system, self._drift_noticed, self._first = system, False, None
            super().__init__(**kwargs)
            self._builtin_attributes.update(("_given_system", "_drift_noticed", "_first"))
            self._first = None
            if self.setup.links is not None and not self._engine.rules.uses_links:
                warn(f"links has no effect: at these parameters no event {self._users_of_links}, or reads here.linked.")

    @property
    def places(self) -> Places:
        """The places as they are now: their `shape`, `areas`, `names`, `positions`, `habitat`, `layers` and `links`."""
        return self._engine.places

    def by_place(self) -> pd.DataFrame:
        """Return the present counts, with a row for each habitable place and a column for each state."""
        with self._turn_lock:
            places, counts = self.places, self._engine.counts
        return pd.DataFrame(counts, places.index(), list(self.system.states))[places.habitat]

    def change(self, **fields: Any) -> None:
        """Go on with other values of the system's fields, with new `layers` or `habitat`, or without some patches.

        Example:
            >>> model = MetapopulationModel(QuasiCycles, patches=3, area=100, rng=1)
            >>> model.change(remove_patches=[0])
        """
        fields, layers = layers_apart(fields, self.system, self.setup)
        habitat, lost = fields.pop("habitat", None), fields.pop("remove_patches", None)
        require_changeable(fields, self.system, self.setup)
        habitat = None if habitat is None else later_habitat(habitat, {}, self.system, self.setup)
        layers = {} if layers is None else later_place_layers(layers, {}, self.system, self.setup)
        system = self.system.replace(**fields) if fields else self.system
        self._change_together(
            system, self._ground_with(habitat, () if lost is None else patch_names(lost), layers), None
        )

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        system, setup = super().resolve_keywords(keywords, cls._checked_system(base))
        return system, setup.resolved(system)

    @classmethod
    def bytes_needed(cls, system: SystemInPlaces, setup: PlaceSetupT) -> float:
        return (100 + 24 * len(system.states)) * math.prod(setup.shape(system))

    def _ground_with(self, habitat: np.ndarray | None, lost: Sequence[str], layers: Mapping[str, Any]) -> PlaceGround:
        ground = self._engine.ground
        if lost:
            kept = ~named_patches("remove_patches", tuple(lost), self.system, self.setup)
            habitat = kept & (self.places.habitat if habitat is None else habitat.ravel() > 0)
        return PlaceGround(ground.habitat if habitat is None else habitat.ravel() > 0, {**ground.layers, **layers})

    def _change_together(self, system: InPlacesT, ground: PlaceGround, counts: np.ndarray | None) -> None:
        with self._between_steps():
            require_same_structure(self.system, system)
            self._observe()
            before, old, summary = self.places, self._engine.ground, self._summary()
            habitat = before.habitat if ground.habitat is None else ground.habitat
            new_counts = self._engine.counts if counts is None else counts.copy()
            if system.one_per_patch:
                new_counts[habitat & ~new_counts.any(axis=1), 0] = 1
            self._engine.adopt(system, ground, new_counts)
            changed: list[tuple[str, object, object]] = [
                (f"layers[{name}]", _limits(before, name), _limits(self.places, name))
                for name, layer in ground.layers.items()
                if layer is not old.layers.get(name)
            ]
            if is_new_habitat := not np.array_equal(habitat, before.habitat):
                changed.append(("habitable places", before.habitable, self.places.habitable))
            self._note_system(system, changed)
            if counts is not None or is_new_habitat:
                self._observe()
                self._note([("states", summary, self._summary())], restarted=True, new_terrain=is_new_habitat)

    def _intercept(self, name: str, value: Any) -> bool:
        if name in ("layers", "habitat", "remove_patches"):
            self.change(**{name: value})
            return True
        return super()._intercept(name, value)

    def _base_system(self) -> InPlacesT | type[InPlacesT]:
        return self._checked_system(self._given_system)

    def _start(self) -> tuple[Places, np.ndarray]:
        if self._first is None:
            places = self.setup.places(self.system)
            self._first = places, self.setup.first_counts(self.system, places, self.rng)
        return self._first

    def _agents_needed(self) -> float:
        places, counts = (self.places, self._engine.counts) if "_engine" in vars(self) else self._start()
        return max(len(places), float(counts.sum()))

    def _is_small(self) -> bool:
        """A few founders may come to fill the area, and the agent engine weighs every link in Python."""
        places = self._start()[0]
        return max(self._agents_needed(), self.system.extent(places), places.links.count) <= self.SMALL

    def _restore_engine(self, arrays: Mapping[str, np.ndarray]) -> None:
        engine, state = self._engine, record_of(self).phases[-1].in_places
        counts = checked_counts(arrays["counts"], engine.counts.shape) if "counts" in arrays else None
        engine.time = self._now
        engine.adopt(self.system, state and state.ground, counts)
        engine.restore(arrays)

    def _state_in_places(self) -> PlaceState:
        return PlaceState(self._engine.counts, self._engine.ground)

    def _checked_states(self, states: Any) -> np.ndarray:
        counts = counts_in(states, "states", self.system, self.places)
        if counts.sum() != np.nansum(np.asarray(states, dtype=float)):
            warn("states: those in places that are no habitat are left out.")
        return counts

    def _takes_states_for_its_own(self) -> bool:
        return False

    def _events_per_step(self, system: InPlacesT) -> float:
        is_running = "_engine" in vars(self) and system is self.system
        return self._engine.attempts_per_step() if is_running else 0

    def _can_return(self, population: str, present: frozenset[str]) -> bool:
        states = self._engine.rules.states
        arising = self._engine.rules.arising(np.array([state in present for state in states]), self.places)
        return population in states and bool(arising[states.index(population)])

    def _check_rules(self) -> None:
        if self._drift_noticed or self.engine != "fast":
            return
        try:
            now = self._engine.rules_of(self.system)
        except InputError as error:  # as when a file of distances has moved
            self._drift_noticed = True
            warn(f"The model goes on with the rules that it has, though they can no longer be worked out. {error}")
            return
        if now != self._engine.rules:
            self._drift_noticed = True
            warn_of_drift(now.first_difference(self._engine.rules))

    @classmethod
    def _checked_system(cls, given: Any) -> Any:
        system_type = given if isinstance(given, type) else type(given)
        if not issubclass(system_type, cls._base_class):
            raise InputError(f"system must be a {cls._base_class.__name__}; got {given!r}.")
        if not issubclass(cls.setup_type, place_setup_of(system_type)):
            raise InputError(f"{system_type.__name__} lays out its own patches. Run it with {cls._papers_models}.")
        if clashes := system_type.model_fields.keys() & {*FIRST_OPTIONS, *cls.setup_type.model_fields}:
            raise InputError(f"{system_type.__name__} has a field {clashes.pop()!r}, which runs use; rename it.")
        return given


def change_in_places(
    model: ModelInPlaces,
    system: SystemInPlaces,
    habitat: np.ndarray | None,
    lost: Sequence[str],
    layers: Mapping[str, Any],
    counts: np.ndarray | None,
) -> None:
    """Give a model a system, other ground and perhaps counts. If they do not fit each other, nothing changes."""
    model._change_together(system, model._ground_with(habitat, lost, layers), counts)


def engine_of(model: ModelInPlaces) -> EngineInPlaces[RulesInPlaces]:
    """Return a model's engine, which has its rules and counts."""
    return model._engine


def _limits(places: Places, layer: str) -> tuple[float, float]:
    values = places.layers[layer][places.habitat]
    return float(values.min()), float(values.max())
