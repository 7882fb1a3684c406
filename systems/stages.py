"""Juveniles and adults, with one vital rate lowered by crowding (Neubert and Caswell 2000; Mazaki and Takeuchi)."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from .life_cycle.events import Brood, Transition
from .life_cycle.system import LifeCycleSystem
from .parameters.fields import Positive, Probability, Rate, parameter
from .parameters.per_entry import Initial, by_column
from .places.counts import require_countable
from .places.here import Here
from .places.links import Links
from .places.places import PlaceGround, Places
from .places.setup import SetupInPlaces


class VitalRates(NamedTuple):
    """The three rates that crowding can lower, as they stand in one generation."""

    fecundity: float
    maturation: float
    survival: float


class StageSystem(LifeCycleSystem):
    """Juveniles survive and mature; adults breed and survive. All of it follows one census."""

    states: ClassVar[tuple[str, ...]] = ("juveniles", "adults")

    fecundity: Rate = parameter(50.0, "juveniles born per adult", symbol="φ", slider=(1, 1000))
    juvenile_survival: Probability = parameter(0.5, "chance that a juvenile survives", symbol="σ₁", slider=(0, 1))
    adult_survival: Probability = parameter(0.1, "chance that an adult survives", symbol="σ₂", slider=(0, 1))
    maturation: Probability = parameter(0.1, "chance that a surviving juvenile matures", symbol="γ", slider=(0, 1))
    juvenile_weight: Rate = parameter(1.0, "a juvenile's weight in crowding", symbol="ε₁", slider=(0, 2))
    adult_weight: Rate = parameter(1.0, "an adult's weight in crowding", symbol="ε₂", slider=(0, 2))
    regulated: Literal["fecundity", "maturation", "survival"] = parameter("fecundity", "the rate that crowding lowers")

    def events(self) -> Iterator[Transition | Brood]:
        def rates(here: Here) -> VitalRates:
            return self.vital_rates(here.density["juveniles"], here.density["adults"])

        def maturing(here: Here) -> float:
            return rates(here).survival * rates(here).maturation

        def waiting(here: Here) -> float:
            return rates(here).survival * (1 - rates(here).maturation)

        yield Transition("wait", "juveniles", "juveniles", chance=waiting)
        yield Transition("mature", "juveniles", "adults", chance=maturing)
        yield Transition("survive", "adults", "adults", chance=self.adult_survival)
        yield Brood("breed", "adults", "juveniles", mean=lambda here: rates(here).fecundity)

    @property
    def columns(self) -> tuple[str, ...]:
        return ("juveniles", "adults")

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        return {"population": self.columns}

    def vital_rates(self, juveniles: float, adults: float) -> VitalRates:
        """Return the rates at these densities."""
        relief = np.exp(-(self.juvenile_weight * juveniles + self.adult_weight * adults))
        if self.regulated == "fecundity":
            return VitalRates(self.fecundity * relief, self.maturation, self.juvenile_survival)
        if self.regulated == "maturation":
            return VitalRates(self.fecundity, self.maturation * relief, self.juvenile_survival)
        return VitalRates(self.fecundity, self.maturation, self.juvenile_survival * relief)

    def densities(self, given: Any = None) -> np.ndarray:
        """Return the initial densities of juveniles and adults."""
        return by_column((0.5, 0.05) if given is None else given, self.columns, "stages")

    @model_validator(mode="after")
    def _check_states(self) -> Self:
        """A subclass may have had fields with the names that stated systems reserve."""
        return self


class StageSetup(SetupInPlaces):
    """How much room there is, and how the population starts."""

    default_until: ClassVar[int] = 2000

    area: Positive = parameter(1000.0, "area; densities are counts over it", symbol="A", slider=(100, 100_000))
    initial: Initial = parameter(None, "initial densities of juveniles and adults; 0.5 and 0.05 by default")

    def check(self, system: Any) -> None:
        system.densities(self.initial)

    def places(self, system: StageSystem, ground: PlaceGround | None = None) -> Places:
        return Places((1,), np.array([self.area]), {}, Links(np.ones(1, dtype=bool)))

    def mean_counts(self, system: StageSystem, places: Places) -> np.ndarray:
        return system.densities(self.initial)[None] * self.area

    def first_counts(self, system: StageSystem, places: Places, rng: np.random.Generator) -> np.ndarray:
        counts = self.mean_counts(system, places)
        require_countable(counts.sum(), "The population", "Use a smaller area.")
        return np.rint(counts).astype(np.int64)
