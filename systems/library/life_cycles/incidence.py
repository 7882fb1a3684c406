"""The incidence function model (Hanski 1994, Journal of Animal Ecology 63: 151-162)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
from pydantic import PositiveFloat

from ...life_cycle.events import Transition
from ...life_cycle.system import LifeCycleSystem
from ...parameters.fields import Rate, parameter
from ...places.here import Here
from ...places.system import LinkEnd
from ..metapopulations.patch_network import PatchNetwork


class Incidence(LifeCycleSystem):
    """Each year an empty patch may be colonised from those around it, and an occupied one may empty if it is small.

    Weights that are given as `links` take the place of area × exp(−decay × distance).
    """

    states: ClassVar[tuple[str, ...]] = ("empty", "occupied")
    start: ClassVar[Mapping[str, float]] = {"occupied": 1}
    one_per_patch: ClassVar[bool] = True

    half_saturation: PositiveFloat = parameter(
        0.5, "connectivity at which half the empty patches are colonised", symbol="y", slider=(0.1, 5)
    )
    extinction: Rate = parameter(0.3, "chance that a patch of area 1 empties", symbol="e", slider=(0, 1))
    area_exponent: Rate = parameter(1.0, "how fast that chance falls with area", symbol="x", slider=(0, 3))
    decay: Rate = parameter(0.5, "how fast dispersal falls with distance", symbol="α", slider=(0, 2))

    def events(self) -> Iterator[Transition]:
        def colonised(here: Here) -> float:
            connectivity = here.linked["occupied"]
            return connectivity**2 / (connectivity**2 + self.half_saturation**2)

        def emptied(here: Here) -> float:
            return np.minimum(1, self.extinction / here.area**self.area_exponent)

        yield Transition("colonise", "empty", "occupied", chance=colonised)
        yield Transition("die out", "occupied", "empty", chance=emptied)

    def link(self, distance: np.ndarray, source: LinkEnd, target: LinkEnd) -> np.ndarray:
        return source.area * np.exp(-self.decay * distance)

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return the 60 patches of `PatchNetwork`, so that the two models can be compared."""
        return PatchNetwork.default_places()
