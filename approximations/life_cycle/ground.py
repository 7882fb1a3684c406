"""The habitable places as the map sees them: what events read there, and where dispersers land."""

import bisect
import functools
import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ...systems.dispersal import Kernel
from ...systems.lattice.expressions import Input
from ...systems.life_cycle.jumps import CellJumps
from ...systems.life_cycle.rules import Dispersal, LifeCycleRules
from ...systems.places.here import AREA, PlaceInput
from ...systems.places.links import Links
from ...systems.places.places import Places
from ..metapopulation.kinetics import habitable_only
from ..surroundings.convolution import FAINTEST, FAINTEST_IN_THE_PLANE, WRITTEN_OUT, Convolution

_WRAPPED = {1: 200_000, 2: 256}  # by dimensions: jumps round a small periodic map are followed for so many cells


class Passage(Protocol):
    """A linear map among places, which are the last axis. `Convolution` says what its methods do."""

    def forward(self, values: np.ndarray) -> np.ndarray: ...
    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray: ...


class Ground(NamedTuple):
    """Some places.

    Attributes:
        sizes: What the counts of each are divided by to give densities: its area, or 1 with `one_per_patch`.
        known: The area, and each layer, by place.
        linked: From counts to `here.linked`.
        passages: From the densities that leave to those that arrive, for each dispersal that leads anywhere.
        losing: Those kinds of dispersal by which some are lost.
    """

    sizes: np.ndarray
    known: Mapping[Input, np.ndarray]
    linked: Passage
    passages: Mapping[Dispersal, Passage]
    losing: frozenset[Dispersal] = frozenset()

    @classmethod
    def of(cls, rules: LifeCycleRules, places: Places) -> "Ground":
        """Return the habitable ones among some places."""
        own = habitable_only(places)
        sizes = np.ones(len(own)) if rules.one_per_patch else own.areas
        known: dict[Input, np.ndarray] = {PlaceInput("layer", name): layer for name, layer in own.layers.items()}
        known[AREA] = own.areas
        kinds: set[Dispersal] = {event.dispersal for event in rules.events if event.dispersal and len(places) > 1}
        passages: dict[Dispersal, Passage] = {
            kind: ByKernel(kind, places) if isinstance(kind, Kernel) else _ByLinks(own.links, sizes) for kind in kinds
        }
        is_endless = places.periodic and len(own) == len(places)
        losing = frozenset(kind for kind in kinds if isinstance(kind, Kernel) and not is_endless)
        return cls(sizes, known, _AlongLinks(own.links), passages, losing)

    def averaged(self, link_weight: float | None = None) -> "Ground":
        """Return one place of the mean kind, among endless others that hold what it does."""
        if link_weight is None:
            link_weight = float(self.linked.forward(np.ones(len(self.sizes))).mean())
        known = {one: _mean(values) for one, values in self.known.items()}
        return Ground(_mean(self.sizes), known, _Times(link_weight), {})

    def uneven_inputs(self, rules: LifeCycleRules) -> list[Input]:
        """Return what events read of the ground, and is not the same everywhere."""
        return [one for one in rules.inputs if one in self.known and np.ptp(self.known[one]) > 0]

    def is_even(self, rules: LifeCycleRules, places: Places) -> bool:
        """Tell whether it looks the same from every place, so that densities which are even stay so."""
        if len(self.sizes) < len(places) or self.losing or np.ptp(self.sizes) > 0 or self.uneven_inputs(rules):
            return False
        if not rules.uses_links:
            return True
        values = np.random.default_rng(0).random(places.shape)
        seen = self.linked.forward(values.ravel()).reshape(places.shape)
        return all(
            np.allclose(self.linked.forward(np.roll(values, 1, axis).ravel()), np.roll(seen, 1, axis).ravel(), 1e-12, 0)
            for axis in range(values.ndim)
        )


class ByKernel:
    """Jumps among cells. Their weights are worked out when first needed, which on even ground may be never."""

    def __init__(self, kernel: Kernel, places: Places) -> None:
        self._jumps, self._places = CellJumps(kernel, places), places
        self.is_by_bands = len(places.shape) == 2 and places.habitable > WRITTEN_OUT

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self._convolution.forward(values)

    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        return self._convolution.linear(values, transposed)

    @property
    def anywhere(self) -> float:
        """The chance of a jump so many times round a periodic map that it is taken to land anywhere."""
        rest = self._jumps.beyond(self._cells)
        return rest if self._places.periodic and rest > self._faintest else 0.0

    @property
    def _faintest(self) -> float:
        return FAINTEST_IN_THE_PLANE if self.is_by_bands else FAINTEST

    @functools.cached_property
    def _cells(self) -> int:
        places, sides = self._places, self._jumps.sides
        most = math.ceil(math.hypot(*np.multiply(places.shape, sides)) / min(sides))
        most = max(2 * most, _WRAPPED[len(sides)]) if places.periodic else most
        return cells_to_reach(self._jumps, self._faintest, most)

    @functools.cached_property
    def _convolution(self) -> Convolution:
        habitat = self._places.habitat.reshape(self._places.shape)
        return Convolution(self._jumps.weights(self._cells), habitat, self._places.periodic, self.anywhere)


def cells_to_reach(jumps: CellJumps, chance: float, most: int) -> int:
    """Return the fewest cells, from 1 to `most`, beyond which jumps have no more than some chance."""
    return bisect.bisect_left(range(most), True, lo=1, key=lambda cells: jumps.beyond(cells) <= chance)


class _AlongLinks(NamedTuple):
    links: Links

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self.links.from_sources(values)

    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        return self.links.over_targets(values) if transposed else self.links.from_sources(values)


class _ByLinks:
    """To a linked place, drawn by weight. Who has no link stays."""

    def __init__(self, links: Links, sizes: np.ndarray) -> None:
        self._links, self._sizes, self._stays = links, sizes, links.leaving == 0
        self._leaving = sizes / np.where(self._stays, 1, links.leaving)

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self._links.from_sources(values * self._leaving) / self._sizes + values * self._stays

    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        if not transposed:
            return self.forward(values)
        return self._links.over_targets(values / self._sizes) * self._leaving + values * self._stays


class _Times(NamedTuple):
    factor: float

    def forward(self, values: np.ndarray) -> np.ndarray:
        return self.factor * values

    def linear(self, values: np.ndarray, transposed: bool = False) -> np.ndarray:
        return self.factor * values


def _mean(values: np.ndarray) -> np.ndarray:
    return values.mean(keepdims=True) if np.ptp(values) else values[:1]
