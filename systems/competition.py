"""Species of unequal strength compete for patches (Kamide)."""

import itertools
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from .errors import InputError
from .lattice.expressions import Symbol
from .metapopulation.events import LocalEvent
from .metapopulation.system import MetapopulationSystem
from .parameters.fields import Count, parameter
from .parameters.per_entry import Initial, RateMatrix, Rates, by_column, spread
from .parameters.shares import apportion
from .places.counts import require_countable
from .places.here import Here
from .places.links import Links
from .places.places import PlaceGround, Places
from .places.setup import SetupInPlaces

_PER_SPECIES = ("dispersal", "settlement", "extinction")


class CompetitionSystem(MetapopulationSystem):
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

    def events(self) -> Iterator[LocalEvent]:
        """All patches lie in one pool of dispersers, so they are counted as the individuals of one place."""
        species, takeover = self.columns, self.entries("takeover").tolist()
        dispersal, settlement, extinction = (self.entries(name).tolist() for name in _PER_SPECIES)
        sums: list[float] = []

        def dispersers(here: Here, one: int) -> float:
            return dispersal[one] * here.density[species[one]]

        def abroad(here: Here, among: int) -> float:  # the dispersers of the strongest species
            if not isinstance(here[species[0]], Symbol):
                return sum(dispersers(here, k) for k in range(among))
            if not sums:  # symbols are the same each time, and every pair of species needs one of these
                sums.extend(itertools.accumulate(dispersers(here, k) for k in range(len(species))))
            return sums[among - 1]

        def chance(here: Here, one: int, among: int) -> float:  # of being drawn from among them
            return dispersers(here, one) / np.maximum(abroad(here, among), 1e-300)

        def settling(one: int, here: Here) -> float:
            drawn = 1 if self.colonisation == "mass_action" else chance(here, one, self.count)
            return settlement[one] * drawn * (1 if self.colonisation == "lottery" else dispersers(here, one))

        def taking(strong: int, weak: int, here: Here) -> float:
            return takeover[strong][weak] * dispersers(here, strong) * (1 if weak == 1 else chance(here, strong, weak))

        for one, name in enumerate(species):
            yield LocalEvent(f"{name} settles", "empty", name, rate=partial(settling, one))
            yield LocalEvent(f"{name} dies out", name, "empty", rate=extinction[one])
        for strong, weak in itertools.combinations(range(self.count), 2):
            name = f"{species[strong]} displaces {species[weak]}"
            yield LocalEvent(name, species[weak], species[strong], rate=partial(taking, strong, weak))

    @property
    def states(self) -> tuple[str, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        """What a patch can hold."""
        return (*self.columns, "empty")

    def columns_of(self, counts: np.ndarray, places: Places) -> np.ndarray:
        return counts[..., 0, :-1] / places.total_area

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
    def _check_states(self) -> Self:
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


class CompetitionSetup(SetupInPlaces):
    """How many patches there are, and who holds them at first."""

    default_until: ClassVar[int] = 10_000

    patches: Count = parameter(1000, "number of patches", symbol="N", slider=(100, 10_000))
    initial: Initial = parameter(None, "initial share of each species; half the patches, evenly, by default")

    def check(self, system: Any) -> None:
        system.densities(self.initial)

    def places(self, system: CompetitionSystem, ground: PlaceGround | None = None) -> Places:
        require_countable(self.patches, "patches", "Use fewer.")
        return Places((1,), np.array([self.patches], dtype=float), {}, Links(np.ones(1, dtype=bool)))

    def mean_counts(self, system: CompetitionSystem, places: Places) -> np.ndarray:
        shares = system.densities(self.initial)
        return np.array([[*shares, max(0, 1 - shares.sum())]]) * self.patches

    def first_counts(self, system: CompetitionSystem, places: Places, rng: np.random.Generator) -> np.ndarray:
        shares = system.densities(self.initial)
        return apportion([*shares, max(0, 1 - shares.sum())], self.patches)[None]
