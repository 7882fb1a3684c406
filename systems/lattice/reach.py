"""Neighbourhoods beyond the nearest sites, for dispersal kernels and for what a rate can see."""

import functools
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Literal

import numpy as np

from ..errors import InputError, unknown_name
from .geometry import dimensions, squared_lengths

MAX_SITES_IN_REACH = 4_000_000
_ROUNDING = 1e-9
_MOST_REMEMBERED = 64
_SAMPLES = 8


@dataclass(frozen=True)
class Reach:
    """The sites at a distance above 0 and up to `radius`, or in a `"square"`. `weight` is a function of distance.

    Distances are as they are in space, with 1 between the nearest sites. Without `weight`, all sites count alike.
    """

    radius: float
    weight: Callable[[float], float] | None = None
    shape: Literal["disc", "square"] = "disc"

    def __post_init__(self) -> None:
        if not (isinstance(self.radius, Real) and 1 <= self.radius < math.inf):
            raise InputError(f"Reach: the radius must be a finite number, at least 1; got {self.radius!r}.")
        if self.weight is not None and not callable(self.weight):
            raise InputError(f"Reach: weight must be a function of distance; got {self.weight!r}.")
        if self.shape not in ("disc", "square"):
            raise InputError("Reach: " + unknown_name("shape", self.shape, ("disc", "square")))


@dataclass(frozen=True)
class Stencil:
    """A reach on one kind of lattice, as plain numbers. Two are equal if their sites and weights are.

    Attributes:
        offsets: To each site in reach whose weight is above 0, a row each.
        weights: They sum to 1.
        samples: What the reach's function gave at a few distances.
    """

    offsets: np.ndarray = field(compare=False, repr=False)
    weights: np.ndarray = field(compare=False, repr=False)
    samples: tuple[float, ...] = field(compare=False, repr=False)
    digest: str

    @functools.cached_property
    def relative_weights(self) -> np.ndarray:
        """The weights with the greatest as 1. Six of twelve equal ones then give a share of exactly a half."""
        return self.weights / self.weights.max()


class Stencils:
    """Remembers the stencils of one set of rules. No cache may outlive those: a weight can read a variable."""

    def __init__(self, lattice: str) -> None:
        self._lattice = lattice
        self._known: dict[object, tuple[Reach, Stencil]] = {}

    def of(self, reach: Reach) -> Stencil:
        """Return the sites that a reach covers."""
        try:
            key = hash(reach), reach
        except TypeError:
            key = reach.radius, reach.shape, id(reach.weight)
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:  # a rate function may make a new weight at each call
                self._known.clear()
            self._known[key] = reach, stencil_of(reach, self._lattice)  # while it is held, no other has its id
        return self._known[key][1]

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return Stencils, (self._lattice,)  # pickle cannot hold a lambda


def has_other_weights(reach: Reach, lattice: str, stencil: Stencil) -> bool:
    """Tell, from a few distances, whether a reach no longer gives a stencil."""
    distances = _sampled(_sites_within(float(reach.radius), reach.shape, lattice)[1]).tolist()
    return stencil.samples != tuple(float(reach.weight(one)) if reach.weight else 1.0 for one in distances)


def _sampled(by_distance: np.ndarray) -> np.ndarray:
    return by_distance[:: -math.ceil(len(by_distance) / _SAMPLES)]


def stencil_of(reach: Reach, lattice: str) -> Stencil:
    """Return the sites that a reach covers on a lattice."""
    distances = _sites_within(float(reach.radius), reach.shape, lattice)[1]
    weights = np.ones(len(distances)) if reach.weight is None else _weights(reach.weight, distances)
    return _stencil((float(reach.radius), reach.shape, lattice), weights.tobytes())


@functools.lru_cache(maxsize=16)
def _stencil(geometry: tuple[float, str, str], weights_by_distance: bytes) -> Stencil:
    """Rate functions often make a new `Reach` at each call, so this is remembered by the weights themselves."""
    offsets, _, which = _sites_within(*geometry)
    weights = np.frombuffer(weights_by_distance)[which]
    offsets, weights = offsets[weights > 0], weights[weights > 0] / weights.sum()
    rounded = weights.astype(np.float32)  # the last digits of exp() differ between machines
    samples = tuple(_sampled(np.frombuffer(weights_by_distance)).tolist())
    return Stencil(offsets, weights, samples, hashlib.sha256(offsets.tobytes() + rounded.tobytes()).hexdigest()[:16])


@functools.lru_cache(maxsize=16)
def _sites_within(radius: float, shape: str, lattice: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offsets, their distinct distances, and which of those each offset has."""
    axes, widest = dimensions(lattice), math.floor(radius * (1.6 if lattice == "hex" else 1) + _ROUNDING)
    if (2 * radius + 1) ** axes > MAX_SITES_IN_REACH:
        raise InputError(
            f"Reach: a radius of {radius:g} covers over {MAX_SITES_IN_REACH:,} sites. Use less, or near.overall."
        )
    offsets = np.indices((2 * widest + 1,) * axes, dtype=np.int32).reshape(axes, -1).T - widest
    squared = squared_lengths(lattice, offsets.astype(np.int64))
    if shape == "disc":
        inside = squared <= radius**2 + _ROUNDING
    else:  # each row of a hex lattice sits half a site to the right of the one above
        places = offsets @ np.array([[math.sqrt(3) / 2, 0.5], [0, 1]]) if lattice == "hex" else offsets
        inside = np.abs(places).max(axis=1) <= radius + _ROUNDING
    inside &= squared > 0
    distinct, which = np.unique(squared[inside], return_inverse=True)
    return offsets[inside], np.sqrt(distinct), which


def _weights(weight: Callable[[float], float], distances: np.ndarray) -> np.ndarray:
    weights = []
    for distance in distances.tolist():
        try:
            weights.append(float(weight(distance)))
        except Exception as error:
            raise InputError(f"Reach: weight({distance:g}) raised {type(error).__name__}: {error}") from error
        if not 0 <= weights[-1] < math.inf:
            raise InputError(f"Reach: weight({distance:g}) must be a finite number, at least 0; got {weights[-1]}.")
    if not any(weights):
        raise InputError("Reach: the weight is 0 at every distance in reach.")
    return np.array(weights)
