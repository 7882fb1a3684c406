"""Habitat and layers as labels on the sites, which never change."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...systems.errors import InputError
from ...systems.lattice.geometry import DESTROYED, dimensions
from ...systems.lattice.layers import Layer
from ...systems.lattice.rules import tabulate
from ...systems.lattice.setup import LatticeSetup
from ...systems.lattice.system import LatticeSystem, environment_of
from ...systems.reading.landscape import with_maps_read
from .binning import Labels, labelled

MOST_LABELS = 8
_MOST_KINDS = 24  # labels times states; the pair equations have half its square as variables
_FEW_OFFSETS = 32
_BLOCK = 2**22  # sites that are counted at once


@dataclass(frozen=True, eq=False)
class Terrain:
    """What kinds of site there are, and how they lie. The label after the habitable ones is for destroyed sites.

    Attributes:
        values: Each layer's value at each habitable label.
        shares: Each label's share of all sites, that of the destroyed ones last.
        labels: The map, if there is one.
        thinned: The share of the map's habitable sites that is then destroyed at random.
        remark: What was lost in making the labels.
        blurred: The layers in which a label lies across a rate's threshold.
    """

    values: Mapping[str, np.ndarray]
    shares: np.ndarray
    labels: np.ndarray | None = field(default=None, repr=False)
    thinned: float = 0.0
    remark: str = ""
    blurred: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, system: LatticeSystem, layers: Mapping[str, Layer], habitable: np.ndarray | None, thinned: float = 0.0
    ) -> "Terrain":
        """Label the sites. `habitable` marks those that are, and a layer that is not given has the system's value."""
        maps = {name: one for name, one in layers.items() if one.varies or one.has_gaps}
        even = environment_of(system) | {name: one.limits[0] for name, one in layers.items()}
        shapes = {one.shape for one in layers.values() if one.shape} | (
            set() if habitable is None else {habitable.shape}
        )
        if len(shapes) > 1 or any(len(shape) != dimensions(system.lattice) for shape in shapes):
            raise InputError(f"The maps must share one shape that fits the {system.lattice} lattice; got {shapes}.")
        if thinned >= 1 or (habitable is not None and not habitable.any()):
            raise InputError("habitat and destroyed leave no habitable site; at least one is needed.")
        values = {name: np.array([value]) for name, value in even.items()}
        if not maps and (habitable is None or habitable.all()):
            return cls(values, np.array([1 - thinned, thinned]), thinned=thinned)
        habitable = np.ones(shapes.pop(), dtype=bool) if habitable is None else habitable
        seen = {name: one.doubles(one.shape)[habitable] for name, one in maps.items()}
        for name in (name for name, one in seen.items() if np.isnan(one).any()):
            raise InputError(f"layers, {name}: habitable sites have no data. Leave them out of the habitat.")
        most = min(MOST_LABELS, max(2, _MOST_KINDS // len(system.states)))
        alike = Labels(np.zeros(np.count_nonzero(habitable), np.uint8))
        codes, remark, blurred = labelled(seen, most, tabulate(system)) if seen else alike
        sizes = _counted(codes, int(codes.max()) + 1)
        labels = np.full(habitable.shape, len(sizes), dtype=np.uint8)
        labels[habitable] = codes
        values = {name: one.repeat(len(sizes)) for name, one in values.items()}
        values |= {name: _typical(one, codes, len(sizes)) for name, one in seen.items()}
        shares = np.append(sizes, labels.size - sizes.sum()) / labels.size
        return cls(values, shares @ _thinning(len(shares), thinned), labels, thinned, remark, blurred)

    @classmethod
    def of_setup(cls, system: LatticeSystem, setup: LatticeSetup) -> "Terrain":
        """Return the terrain that a model with this set-up starts on, but for where chance destroys sites."""
        setup = with_maps_read(system, setup)
        habitable = setup.habitat > 0 if isinstance(setup.habitat, np.ndarray) else None
        if isinstance(setup.initial, np.ndarray):
            habitable = (setup.initial != DESTROYED) & (True if habitable is None else habitable)
        return cls.of(system, setup.read_layers, habitable, setup.destroyed)

    @property
    def count(self) -> int:
        """The number of habitable labels."""
        return len(self.shares) - 1

    @property
    def has_destroyed(self) -> bool:
        """Whether any site is destroyed."""
        return bool(self.shares[-1])

    @property
    def is_even(self) -> bool:
        """Whether all sites are alike."""
        return self.count == 1 and not self.has_destroyed

    @property
    def digest(self) -> str:
        """A text that differs between terrains."""
        parts = [self.shares, *self.values.values(), *([] if self.labels is None else [self.labels])]
        return hashlib.sha256(b"".join(part.tobytes() for part in parts)).hexdigest()

    def with_layer(self, name: str, value: float) -> "Terrain":
        """Return it with one value of a layer at every site."""
        return replace(self, values={**self.values, name: np.full(self.count, float(value))})

    def even_values(self, use: str) -> dict[str, float]:
        """Return each layer's one value, for a use that takes all sites to be alike."""
        if not self.is_even:
            raise InputError(f"{use} takes all sites to be alike. Leave out habitat, destroyed and maps of layers.")
        return {name: float(values[0]) for name, values in self.values.items()}

    def pairs(self, offsets: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Return the chance of each two labels at a site and at an offset from it, drawn by weight. The map wraps."""
        if self.labels is None:
            return np.outer(self.shares, self.shares)
        labels, size, axes = self.labels, len(self.shares), tuple(range(self.labels.ndim))
        if len(offsets) <= _FEW_OFFSETS:
            counts = [_counted(labels * size + np.roll(labels, offset, axes), size**2) for offset in offsets]
            found = (weights @ counts).reshape(size, size)
        else:
            kernel = np.zeros(labels.shape)
            np.add.at(kernel, tuple((offsets % labels.shape).T), weights)
            spectrum, found = np.fft.rfftn(kernel), np.zeros((size, size))
            for label in range(size):
                around = np.fft.irfftn(np.fft.rfftn(labels == label) * spectrum, labels.shape, axes)
                found[label] = np.bincount(labels.reshape(-1), around.reshape(-1), size)
            found[found < 1e-13 * labels.size] = 0  # the transform's rounding
        thinning = _thinning(size, self.thinned)
        return thinning.T @ (found + found.T) @ thinning / (2 * labels.size)


def _thinning(size: int, share: float) -> np.ndarray:
    """Return the chance that a site of each label has each label after random destruction."""
    return (1 - share) * np.eye(size) + share * np.eye(size)[-1]


def _counted(codes: np.ndarray, size: int) -> np.ndarray:
    blocks = np.array_split(codes.reshape(-1), math.ceil(codes.size / _BLOCK))
    return np.sum([np.bincount(block, minlength=size) for block in blocks], axis=0)


def _typical(values: np.ndarray, codes: np.ndarray, size: int) -> np.ndarray:
    """Return each label's mean. Where its sites agree that is their value to the last digit, for rates that test it."""
    groups = (values[codes == label] for label in range(size))
    return np.array([np.clip(group.mean(dtype=float), group.min(), group.max()) for group in groups], dtype=float)
