"""The spatially realistic Levins model (Hanski and Ovaskainen 2000, Nature 404: 755-758)."""

from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from ...metapopulation.events import LocalEvent
from ...metapopulation.system import MetapopulationSystem
from ...parameters.fields import Rate, parameter
from ...places.system import LinkEnd


class PatchNetwork(MetapopulationSystem):
    """Each patch is empty or occupied. Large patches near by send the most colonists, and small ones empty soonest.

    Weights that are given as `links` take the place of area × exp(−decay × distance).
    """

    states: ClassVar[tuple[str, ...]] = ("empty", "occupied")
    start: ClassVar[Mapping[str, float]] = {"occupied": 1}
    one_per_patch: ClassVar[bool] = True

    colonisation: Rate = parameter(0.5, "rate of colonisation per unit of connectivity", symbol="c", slider=(0, 2))
    extinction: Rate = parameter(0.4, "rate at which a patch of area 1 empties", symbol="e", slider=(0, 3))
    decay: Rate = parameter(0.5, "how fast dispersal falls with distance", symbol="α", slider=(0, 2))

    def events(self) -> Iterator[LocalEvent]:
        yield LocalEvent("colonise", "empty", "occupied", rate=lambda here: self.colonisation * here.linked["occupied"])
        yield LocalEvent("die out", "occupied", "empty", rate=lambda here: self.extinction / here.area)

    def link(self, distance: np.ndarray, source: LinkEnd, target: LinkEnd) -> np.ndarray:
        return source.area * np.exp(-self.decay * distance)

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return 60 patches of unequal area, scattered over a square of side 30."""
        random = np.random.RandomState(1)  # whose numbers no release of NumPy changes
        x, y = random.uniform(0, 30, (2, 60))
        return {"patches": {"x": x, "y": y, "area": random.lognormal(0, 0.7, 60)}}
