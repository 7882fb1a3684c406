"""Species of unequal strength compete for patches (Kamide)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from .base import Setup, System
from .errors import InputError
from .parameters.fields import Count, parameter
from .parameters.per_entry import Initial, RateMatrix, Rates, by_column, spread

_PER_SPECIES = ("dispersal", "settlement", "extinction")


class CompetitionSystem(System):
    """Each patch is empty or held by one species. Species 1 is the strongest, and may take any other's patch.

    `takeover[i][k]` is for species i + 1 taking a patch of the weaker species k + 1, so it lies above the diagonal.
    """

    settlement: Rates = parameter(1.0, "success in settling an empty patch", symbol="α", slider=(0, 2))
    dispersal: Rates = parameter((1.0, 1.5), "dispersers sent out per patch held", symbol="f", slider=(0, 20))
    extinction: Rates = parameter(0.2, "rate at which a held patch empties", symbol="δ", slider=(0, 3))
    takeover: RateMatrix = parameter(0.1, "success in taking a weaker species' patch", symbol="s", slider=(0, 2))
    colonisation: Literal["lottery", "weighted_lottery", "mass_action"] = parameter(
        "lottery", "how dispersers settle an empty patch"
    )

    @property
    def count(self) -> int:
        """The number of species: the length of any parameter that is a list, else one."""
        values = (getattr(self, name) for name in (*_PER_SPECIES, "takeover"))
        return next((len(value) for value in values if isinstance(value, tuple)), 1)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(f"species_{number}" for number in range(1, self.count + 1))

    @property
    def fixed_in_a_run(self) -> Mapping[str, object]:
        return {"the number of species": self.count}

    def entries(self, name: str) -> Any:
        if name == "colonisation":
            return self.colonisation
        if name == "takeover":
            return np.triu(spread(name, self.takeover, (self.count, self.count), "species"), 1)
        return spread(name, getattr(self, name), (self.count,), "species")

    def densities(self, given: Any = None) -> np.ndarray:
        """Return the initial shares of patches. By default the species share half of them equally."""
        shares = by_column(0.5 / self.count if given is None else given, self.columns, "species")
        if shares.sum() > 1 + 1e-9:
            raise InputError(f"initial: the shares sum to {shares.sum():g}, and may sum to at most 1.")
        return shares

    @model_validator(mode="after")
    def _check_species(self) -> Self:
        if not self.count:
            raise InputError("dispersal, settlement and extinction need at least one species.")
        for name in _PER_SPECIES:
            self.entries(name)
        matrix = spread("takeover", self.takeover, (self.count, self.count), "species")
        if np.tril(matrix, -1).any() and (matrix != matrix.T).any():
            raise InputError(
                "takeover has entries below its diagonal, but a species takes only the patches of later ones. "
                "Put the stronger species in the row and the weaker in the column."
            )
        return self


class CompetitionSetup(Setup):
    """How many patches there are, and who holds them at first."""

    default_until: ClassVar[int] = 10_000

    patches: Count = parameter(1000, "number of patches", symbol="N", slider=(100, 10_000))
    initial: Initial = parameter(None, "initial share of each species; half the patches, evenly, by default")

    def check(self, system: Any) -> None:
        system.densities(self.initial)
