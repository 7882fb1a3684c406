"""A population that spreads along a line, generation by generation (Kimura, Kawasaki, Takasu and Shigesada)."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from .base import Setup, System
from .dispersal import Kernel, kernel_for
from .errors import InputError
from .parameters.fields import Count, Positive, Rate, parameter
from .reading.kernels import distances_in, is_table, read_kernel, write_kernel

_COLUMN = "heading of the distances, if their table has several columns"


class InvasionSystem(System):
    """Each individual breeds once, less where it is crowded, and its offspring jump by the dispersal kernel.

    `kernel` is "laplace" or "gaussian", scaled by `mean_distance`; or a frozen `scipy.stats` distribution, measured
    distances, or a file of them, each in its own units. Where those are never negative they are distances, and the
    direction is drawn evenly; otherwise they are signed jumps.
    """

    discrete_time: ClassVar[bool] = True

    growth: Annotated[float, Field(ge=0, le=20)] = parameter(1.0, "growth rate when rare", symbol="r", slider=(0, 2.3))
    capacity: Positive = parameter(30.0, "carrying capacity per unit length", symbol="K", slider=(2, 300))
    mean_distance: Positive = parameter(1.0, "mean dispersal distance", symbol="1/μ", slider=(0.2, 3))
    kernel: Literal["laplace", "gaussian"] | Any = parameter("laplace", "dispersal kernel, or a file of distances")
    column: str | None = parameter(None, _COLUMN)
    offspring: Literal["binomial", "poisson", "least_variance"] = parameter("binomial", "law of the brood size")
    trials: Count = parameter(10, "largest brood of the binomial law", slider=(1, 50))
    allee: Rate = parameter(0.0, "density below which nothing breeds", symbol="a", slider=(0, 10))
    reproduction_noise: bool = parameter(True, "off: each bin's births are their mean, to the nearest individual")
    dispersal_noise: bool = parameter(True, "off: offspring spread as a smooth density")
    crowding_width: Positive = parameter(1.0, "width of the bin in which individuals crowd each other", symbol="w")

    @property
    def columns(self) -> tuple[str, ...]:
        return ("population", "front")

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        return {"population": ("population",)}

    @property
    def dispersal(self) -> Kernel:
        """The kernel, ready to draw jumps and give its moments."""
        return kernel_for(self.kernel, self.mean_distance)

    @property
    def fixed_in_a_run(self) -> Mapping[str, object]:
        if self.dispersal_noise:
            return {"dispersal_noise": True}
        # The kernel sets the width of the cells in which a smooth density is kept.
        return {"dispersal_noise": False, "mean_distance": self.mean_distance, "kernel": self.kernel}

    def mean_brood(self, density: Any) -> Any:
        """Return the mean number of offspring of an individual at this density, λ."""
        return np.exp(self.growth * (1 - density / self.capacity)) * (density >= self.allee)

    def founders(self, given: float | None = None) -> float:
        """Return the number of founders, who fill the stretch left of 0 to capacity; by default ten bins of it."""
        return math.ceil(10 * (self.capacity * self.crowding_width)) if given is None else given

    @model_validator(mode="before")
    @classmethod
    def _read_table(cls, given: Any) -> Any:
        """Keep the distances and not their column, which would mean nothing without its table."""
        if not isinstance(given, dict):
            return given
        is_ours = cls.model_fields["column"].description == _COLUMN  # a subclass may have a field of that name
        column = given.get("column") if is_ours else None
        if is_table(given.get("kernel")):
            distances = distances_in(given["kernel"], None if column is None else str(column))
            return given | {"kernel": distances} | ({} if column is None else {"column": None})
        if column is not None:
            raise InputError("column names a column of a file or frame of distances, so give that too, as kernel.")
        return given

    @field_validator("kernel")
    @classmethod
    def _read_kernel(cls, value: Any) -> Any:
        return read_kernel(value)

    @field_serializer("kernel", when_used="json")
    def _write_kernel(self, value: Any) -> Any:
        return write_kernel(value)

    @model_validator(mode="after")
    def _check_noise(self) -> Self:
        if not (self.reproduction_noise or self.dispersal_noise):
            raise InputError(
                "reproduction_noise and dispersal_noise cannot both be off: that is the equation, approximate(system)."
            )
        if not isinstance(self.kernel, str) and self.mean_distance != 1:
            raise InputError(
                "mean_distance scales only the laplace and gaussian kernels; scale your own kernel itself."
            )
        if self.offspring == "binomial" and self.reproduction_noise and self.trials < math.exp(self.growth) - 1e-9:
            raise InputError(
                f"trials must be at least e^growth = {math.exp(self.growth):.4g}, the mean brood of a rare individual; "
                f'got {self.trials}. Raise trials, or use offspring="poisson".'
            )
        return self


class InvasionSetup(Setup):
    """How an invasion starts, and how much of it is followed."""

    default_until: ClassVar[int] = 800

    initial: Annotated[int, Field(ge=0)] | None = parameter(None, "number of founders; by default ten bins at capacity")
    front_only: bool = parameter(False, "follow only the leading individuals, which keeps long runs cheap")
