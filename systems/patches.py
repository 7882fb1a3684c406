"""One species in patches of finite capacity (Tainaka, Yokoi, Nakagiri and Sato)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from .base import Setup, System
from .errors import InputError
from .parameters.fields import Count, Positive, parameter
from .parameters.per_entry import Initial, RateMatrix, Rates, by_column, spread
from .parameters.shares import apportion

MAX_PATCHES = 1000


class PatchSystem(System):
    """Individuals breed into the empty cells of their patch, die, and move between patches.

    `migration[j][k]` is the rate from patch j to patch k; the diagonal plays no part.
    """

    shares: Positive | tuple[Positive, ...] = parameter(
        (0.2, 0.8), "each patch's share of all cells", symbol="S", slider=(0.05, 0.95)
    )
    birth: Rates = parameter(1.0, "birth rate", symbol="r", slider=(0, 3))
    death: Rates = parameter(0.3, "death rate", symbol="μ", slider=(0, 2))
    migration: RateMatrix = parameter(1.0, "migration rate", symbol="m", slider=(0, 3))
    movement: Literal["vacancy", "free"] = parameter("vacancy", "whether a migrant needs an empty cell")

    @property
    def count(self) -> int:
        """The number of patches."""
        return len(self.shares) if isinstance(self.shares, tuple) else max(1, round(min(1 / self.shares, 1e9)))

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(f"patch_{number}" for number in range(1, self.count + 1))

    @property
    def populations(self) -> Mapping[str, tuple[str, ...]]:
        return {"population": self.columns}

    @property
    def fixed_in_a_run(self) -> Mapping[str, object]:
        return {"shares": self.entries("shares").tolist()}

    def entries(self, name: str) -> Any:
        if name == "movement":
            return self.movement
        if name == "migration":
            return spread(name, self.migration, (self.count, self.count), "patches") * (1 - np.eye(self.count))
        return spread(name, getattr(self, name), (self.count,), "patches")

    def densities(self, given: Any = None) -> np.ndarray:
        """Return the initial densities, as shares of all cells. By default every patch is half full."""
        shares = self.entries("shares")
        densities = shares / 2 if given is None else by_column(given, self.columns, "patches")
        if (densities > shares + 1e-9).any():
            raise InputError(f"initial: a density may be at most its patch's share, {shares.tolist()}; got {given!r}.")
        return np.minimum(densities, shares)

    @model_validator(mode="after")
    def _check_patches(self) -> Self:
        if not 1 <= self.count <= MAX_PATCHES:
            raise InputError(f"shares must describe 1 to {MAX_PATCHES} patches; got {self.count}.")
        if abs((total := self.entries("shares").sum()) - 1) > 1e-9:
            raise InputError(f"shares must sum to 1; they sum to {total:.10g}. Write a third as 1/3.")
        for name in ("birth", "death", "migration"):
            self.entries(name)
        return self


class PatchSetup(Setup):
    """How many cells there are, and how full they start."""

    default_until: ClassVar[int] = 2000

    cells: Count = parameter(1000, "cells in all patches together", symbol="N", slider=(50, 10_000))
    initial: Initial = parameter(None, "initial density of each patch; half full by default")

    def check(self, system: Any) -> None:
        system.densities(self.initial)
        if self.cells < 2**53 and not (sizes := apportion(system.entries("shares"), self.cells)).all():
            raise InputError(f"cells: {self.cells} leaves patch_{sizes.argmin() + 1} with no cell. Use more.")
