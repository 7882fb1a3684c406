"""What the engines of all systems in places share."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np

from ..systems.errors import InputError
from ..systems.places.places import PlaceGround, Places
from ..systems.places.rules import RulesInPlaces
from ..systems.places.setup import SetupInPlaces
from ..systems.places.system import SystemInPlaces
from .counts import checked_counts

RulesT = TypeVar("RulesT", bound=RulesInPlaces)


class EngineInPlaces(Generic[RulesT]):
    """An `Engine` whose state is a count for each place and state. A subclass holds the counts, and moves them on.

    Attributes:
        ground: What has been changed about the places since the start.
        time: That of the counts.
        rules_of: Checks a system's events, and returns its rules.
    """

    rules: RulesT
    rules_of: Callable[[Any], RulesT]
    places: Places

    def __init__(self, system: SystemInPlaces, setup: SetupInPlaces, places: Places, counts: np.ndarray) -> None:
        self.system, self.setup, self.ground, self.time = system, setup, PlaceGround(None, {}), 0.0
        self._follow(self.rules_of(system), places, counts)

    @property
    def counts(self) -> np.ndarray:
        """A new array of the counts by place and state, as 64-bit integers."""
        raise NotImplementedError

    @property
    def states(self) -> np.ndarray:
        return self.counts.reshape(*self.places.shape, -1)

    def held(self) -> tuple[np.ndarray | slice, np.ndarray]:
        """Return some places, among which are all that hold anybody, and their counts by state."""
        return slice(None), self.counts

    def set_states(self, states: np.ndarray) -> None:
        counts = states.reshape(len(self.places), -1)
        self.rules.require_sound(counts, self.places, self.time)
        self._take(counts)

    def adopt(
        self, system: SystemInPlaces, ground: PlaceGround | None = None, counts: np.ndarray | None = None
    ) -> None:
        """Follow a system from now on, and perhaps other ground and counts. If they do not fit, nothing changes."""
        ground = ground or self.ground
        places = self.setup.places(system, ground)
        counts = (self.counts if counts is None else counts.reshape(len(places), -1)) * places.habitat[:, None]
        self._follow(self.rules_of(system), places, counts)
        self.system, self.ground = system, ground

    def observe(self) -> dict[str, float]:
        counts, places, system = self.counts, self.places, self.system
        row = dict(zip(system.columns, system.columns_of(counts, places).tolist(), strict=True))
        if self.reports_occupancy:
            shares = np.count_nonzero(counts, axis=0) / places.habitable
            row |= {f"occupied_{state}": share for state, share in zip(system.states, shares.tolist(), strict=True)}
        return row

    @property
    def reports_occupancy(self) -> bool:
        """Whether its columns end with the share of the places that hold any of each state."""
        return len(self.places) > 1 and not self.rules.one_per_patch and self.system.columns == self.rules.states

    def attempts_per_step(self) -> float:
        """Return about how many events a unit of time holds now."""
        raise NotImplementedError

    def snapshot(self) -> dict[str, np.ndarray]:
        return {"counts": self.counts}

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._take(self.saved_counts(arrays))

    def saved_counts(self, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
        """Return the counts of a snapshot, checked. The papers' models stored theirs flat in earlier releases."""
        saved, shape = arrays["counts"], (len(self.places), len(self.rules.states))
        counts = checked_counts(saved.reshape(shape) if saved.ndim == 1 and 1 in shape else saved, shape)
        held, habitat = counts.sum(axis=1), self.places.habitat
        if held[~habitat].any() or (self.rules.one_per_patch and (held[habitat] != 1).any()):
            raise InputError("the counts do not fit the places.")
        return counts

    def _follow(self, rules: RulesT, places: Places, counts: np.ndarray) -> None:
        rules.require_sound(counts, places, self.time)
        self._prepare(rules, places)
        self.rules, self.places = rules, places
        self._take(counts)

    def _prepare(self, rules: RulesT, places: Places) -> None:
        """Work out what these rules need in these places, or raise `InputError` and change nothing."""
        raise NotImplementedError

    def _take(self, counts: np.ndarray) -> None:
        """Take checked counts by place and state."""
        raise NotImplementedError
