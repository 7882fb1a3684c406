"""The trade-off between competition and colonisation (Tilman 1994, Ecology 75: 2-16)."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import ClassVar

from ...metapopulation.events import LocalEvent
from ...metapopulation.system import MetapopulationSystem
from ...parameters.fields import Rate, parameter
from ...places.here import Here


class TradeOff(MetapopulationSystem):
    """Each site holds one plant at most. A species colonises empty sites, and those of any weaker species.

    There are as many species as rates of colonisation, and species 1 is the strongest.
    """

    one_per_patch: ClassVar[bool] = True

    colonisation: Rate | tuple[Rate, ...] = parameter(
        (1.25, 3.0, 10.0), "each species' rate of colonisation, the strongest first", symbol="c", slider=(0, 20)
    )
    death: Rate = parameter(1.0, "death rate of every species", symbol="m", slider=(0, 5))

    @property
    def states(self) -> tuple[str, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        """What a site can hold."""
        return ("empty", *self._colonisers())

    def events(self) -> Iterator[LocalEvent]:
        def seed_rain(species: str, rate: float, here: Here) -> float:
            return rate * here.linked[species]

        for rank, (species, rate) in enumerate(self._colonisers().items(), 1):
            for holder in ("empty", *self.states[rank + 1 :]):
                yield LocalEvent(f"{species} takes {holder}", holder, species, rate=partial(seed_rain, species, rate))
            yield LocalEvent(f"{species} dies", species, "empty", rate=self.death)

    @classmethod
    def default_places(cls) -> Mapping[str, object]:
        """Return 900 sites, over which seeds fall evenly."""
        return {"patches": 900}

    def _colonisers(self) -> dict[str, float]:
        rates = self.colonisation if isinstance(self.colonisation, tuple) else (self.colonisation,)
        return {f"species_{rank}": rate for rank, rate in enumerate(rates, 1)}
