"""Juveniles and adults, with one vital rate lowered by crowding (Neubert and Caswell 2000; Mazaki and Takeuchi)."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from .base import Setup, System
from .parameters.fields import Positive, Probability, Rate, parameter
from .parameters.per_entry import Initial, by_column


class VitalRates(NamedTuple):
    """The three rates that crowding can lower, as they stand in one generation."""

    fecundity: float
    maturation: float
    survival: float


class StageSystem(System):
    """Juveniles survive and mature; adults breed and survive. All of it follows one census."""

    discrete_time: ClassVar[bool] = True

    fecundity: Rate = parameter(50.0, "juveniles born per adult", symbol="φ", slider=(1, 1000))
    juvenile_survival: Probability = parameter(0.5, "chance that a juvenile survives", symbol="σ₁", slider=(0, 1))
    adult_survival: Probability = parameter(0.1, "chance that an adult survives", symbol="σ₂", slider=(0, 1))
    maturation: Probability = parameter(0.1, "chance that a surviving juvenile matures", symbol="γ", slider=(0, 1))
    juvenile_weight: Rate = parameter(1.0, "a juvenile's weight in crowding", symbol="ε₁", slider=(0, 2))
    adult_weight: Rate = parameter(1.0, "an adult's weight in crowding", symbol="ε₂", slider=(0, 2))
    regulated: Literal["fecundity", "maturation", "survival"] = parameter("fecundity", "the rate that crowding lowers")

    @property
    def columns(self) -> tuple[str, ...]:
        return ("juveniles", "adults")

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        return {"population": self.columns}

    def vital_rates(self, juveniles: float, adults: float) -> VitalRates:
        """Return the rates at these densities."""
        relief = math.exp(-(self.juvenile_weight * juveniles + self.adult_weight * adults))
        if self.regulated == "fecundity":
            return VitalRates(self.fecundity * relief, self.maturation, self.juvenile_survival)
        if self.regulated == "maturation":
            return VitalRates(self.fecundity, self.maturation * relief, self.juvenile_survival)
        return VitalRates(self.fecundity, self.maturation, self.juvenile_survival * relief)

    def densities(self, given: Any = None) -> np.ndarray:
        """Return the initial densities of juveniles and adults."""
        return by_column((0.5, 0.05) if given is None else given, self.columns, "stages")


class StageSetup(Setup):
    """How much room there is, and how the population starts."""

    default_until: ClassVar[int] = 2000

    area: Positive = parameter(1000.0, "area; densities are counts over it", symbol="A", slider=(100, 100_000))
    initial: Initial = parameter(None, "initial densities of juveniles and adults; 0.5 and 0.05 by default")

    def check(self, system: Any) -> None:
        system.densities(self.initial)
