"""What all systems share whose individuals are counted in places."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ..base import System
from ..errors import InputError, unknown_name
from ..lattice.system import require_sound_states
from .places import Places

MAX_STATES = 1000
_ROUNDING = 1e-9


class LinkEnd(NamedTuple):
    """The places at one end of some links, as `link` sees them: arrays of their `area`, and of each `layer` by name."""

    area: np.ndarray
    layer: Mapping[str, np.ndarray]


class SystemInPlaces(System):
    """Individuals in a few named states, counted in each of some places."""

    states: ClassVar[tuple[str, ...]] = ()
    start: ClassVar[Mapping[str, float]] = {}
    environment: ClassVar[Mapping[str, float]] = {}
    one_per_patch: ClassVar[bool] = False

    def link(self, distance: np.ndarray, source: LinkEnd, target: LinkEnd) -> np.ndarray:
        """Return the weights of links from their lengths and their ends. Define it to have them depend on fields."""
        raise NotImplementedError

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return keywords such as `patches`, `area` and `links`, for a model that is given no places."""
        return {}

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.states)

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        return {state: (state,) for state in self.columns if state != "empty"}

    @property
    def fixed_in_a_run(self) -> Mapping[str, object]:
        return {"states": tuple(self.states)}

    def extent(self, places: Places) -> float:
        """Return what a total is divided by to give a density: the area, or with `one_per_patch` the places."""
        return places.habitable if self.one_per_patch else places.total_area

    def columns_of(self, counts: np.ndarray, places: Places) -> np.ndarray:
        """Return the columns for counts whose last axes are the places and the states. It is linear in the counts."""
        return counts.sum(axis=-2) / self.extent(places)

    def start_densities(self, given: Mapping[str, float] | None = None) -> np.ndarray:
        """Return a density or a share for every state, in order, from some by name (or from `start`)."""
        states = self.states
        if given is None:
            given = self.start or dict.fromkeys(states, 1 / len(states))
        for state, density in given.items():
            if state not in states:
                raise InputError("initial: " + unknown_name("state", state, states))
            if not 0 <= density < np.inf:
                raise InputError(
                    f"initial: the density of {state} must be a finite number, at least 0; got {density!r}."
                )
        densities = np.array([given.get(state, 0) for state in states], dtype=float)
        if self.one_per_patch:
            if states[0] not in given:
                densities[0] = max(0.0, 1 - densities.sum())
            if abs(densities.sum() - 1) > _ROUNDING:
                raise InputError(
                    f"initial: the shares of the places sum to {densities.sum():g}. Make them sum to 1, or to less and "
                    f"leave out {states[0]}, which then fills the rest."
                )
        return densities

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        name, fields = type(self).__name__, type(self).model_fields
        require_sound_states(self, self.states, 1 + bool(self.one_per_patch), MAX_STATES)
        for own in fields.keys() & {"start", "environment", "one_per_patch"}:
            raise InputError(f"{name}.{own} is not a parameter: annotate it as a ClassVar.")
        ours = {*(f"occupied_{state}" for state in self.states), *(("front", "speed") if self.discrete_time else ())}
        for state in ours.intersection(self.states):
            raise InputError(f"{name}.states may not include {state!r}: results use that name.")
        return self


def has_own_link(system: SystemInPlaces) -> bool:
    """Tell whether a system defines `link`."""
    return type(system).link is not SystemInPlaces.link
