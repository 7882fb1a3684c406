"""One species in patches of finite capacity (Tainaka, Yokoi, Nakagiri and Sato)."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from .errors import InputError
from .metapopulation.events import LocalEvent, Move
from .metapopulation.system import MetapopulationSystem
from .parameters.fields import Count, Positive, parameter
from .parameters.per_entry import Initial, RateMatrix, Rates, by_column, spread
from .parameters.shares import apportion
from .places.counts import require_countable
from .places.here import Here
from .places.links import Links
from .places.places import PlaceGround, Places
from .places.setup import SetupInPlaces

MAX_PATCHES = 1000


class PatchSystem(MetapopulationSystem):
    """Individuals breed into the empty cells of their patch, die, and move between patches.

    `migration[j][k]` is the rate from patch j to patch k; the diagonal plays no part.
    """

    states: ClassVar[tuple[str, ...]] = ("resident",)
    environment: ClassVar[Mapping[str, float]] = {"birth": 0.0, "death": 0.0}  # `PatchSetup` fills them from the fields

    shares: Positive | tuple[Positive, ...] = parameter(
        (0.2, 0.8), "each patch's share of all cells", symbol="S", slider=(0.05, 0.95)
    )
    birth: Rates = parameter(1.0, "birth rate", symbol="r", slider=(0, 3))
    death: Rates = parameter(0.3, "death rate", symbol="μ", slider=(0, 2))
    migration: RateMatrix = parameter(1.0, "migration rate", symbol="m", slider=(0, 3))
    movement: Literal["vacancy", "free"] = parameter("vacancy", "whether a migrant needs an empty cell")

    def events(self) -> Iterator[LocalEvent | Move]:
        def vacant(here: Here) -> float:
            return np.maximum(1 - here.density["resident"], 0)

        def mortality(here: Here) -> float:  # beyond a patch's capacity, its logistic term is a death rate
            return here.layer["death"] + here.layer["birth"] * np.maximum(here.density["resident"] - 1, 0)

        yield LocalEvent("breed", "resident", ("resident",) * 2, rate=lambda here: here.layer["birth"] * vacant(here))
        yield LocalEvent("die", "resident", (), rate=mortality)
        yield Move("migrate", "resident", rate=1, settles=vacant if self.movement == "vacancy" else 1)

    def columns_of(self, counts: np.ndarray, places: Places) -> np.ndarray:
        return counts[..., 0] / places.total_area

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
    def _check_states(self) -> Self:
        if not 1 <= self.count <= MAX_PATCHES:
            raise InputError(f"shares must describe 1 to {MAX_PATCHES} patches; got {self.count}.")
        if abs((total := self.entries("shares").sum()) - 1) > 1e-9:
            raise InputError(f"shares must sum to 1; they sum to {total:.10g}. Write a third as 1/3.")
        for name in ("birth", "death", "migration"):
            self.entries(name)
        return self


class PatchSetup(SetupInPlaces):
    """How many cells there are, and how full they start."""

    default_until: ClassVar[int] = 2000

    cells: Count = parameter(1000, "cells in all patches together", symbol="N", slider=(50, 10_000))
    initial: Initial = parameter(None, "initial density of each patch; half full by default")

    def check(self, system: Any) -> None:
        system.densities(self.initial)
        if self.cells < 2**53 and not (sizes := apportion(system.entries("shares"), self.cells)).all():
            raise InputError(f"cells: {self.cells} leaves patch_{sizes.argmin() + 1} with no cell. Use more.")

    def places(self, system: PatchSystem, ground: PlaceGround | None = None) -> Places:
        """A parent or a migrant aims at one of all the cells, so its rate holds the share of the patch."""
        require_countable(self.cells, "cells", "Use fewer.")
        sizes = apportion(system.entries("shares"), self.cells)
        weights = system.entries("migration") * (sizes / self.cells if system.movement == "vacancy" else 1)
        sources, targets = np.nonzero(weights)
        links = Links.of(np.ones(len(sizes), dtype=bool), sources, targets, weights[sources, targets])
        layers = {"birth": system.entries("birth") * sizes / self.cells, "death": system.entries("death")}
        return Places(sizes.shape, sizes.astype(float), layers, links, system.columns)

    def mean_counts(self, system: PatchSystem, places: Places) -> np.ndarray:
        return np.minimum(system.densities(self.initial) * self.cells, places.areas)[:, None]

    def first_counts(self, system: PatchSystem, places: Places, rng: np.random.Generator) -> np.ndarray:
        return np.rint(self.mean_counts(system, places)).astype(np.int64)
