"""Each model's keywords, for editors. docs/make_keywords.py writes this file from the fields."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Generic, Literal, Unpack

from numpy.typing import ArrayLike

from ..systems.lattice.setup import Labels
from ..systems.lattice.system import LatticeSystemT
from ..systems.life_cycle.system import LifeCycleSystemT
from ..systems.metapopulation.system import MetapopulationSystemT
from .core.options import Options


class PredatorPreyKeywords:
    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            lattice: Literal["ring", "square", "moore", "hex", "cubic"] = ...,
            updating: Literal["continuous", "synchronous"] = ...,
            prey_birth: float = ...,
            predation: float = ...,
            conversion: float = ...,
            starvation: float = ...,
            mixing: float = ...,
            collect_every: int = ...,
            size: int | Sequence[int] = ...,
            boundary: Literal["periodic", "closed"] = ...,
            initial: Mapping[str, float] | ArrayLike | Path | None = ...,
            habitat: ArrayLike | Path | None = ...,
            destroyed: float = ...,
            layers: Mapping[str, ArrayLike | Path] | None = ...,
            neighbourhoods: bool | None = ...,
            habitable: float | str | Sequence[float | str] | None = ...,
            coarsen: int = ...,
            column: int | str | Mapping[str, int | str] | None = ...,
            labels: Labels | Mapping[str, Labels] | None = ...,
            no_data: ArrayLike | Mapping[str, ArrayLike] | None = ...,
            categorical: str | Sequence[str] | Mapping[str, bool] | None = ...,
            threads: int | None = ...,
            **options: Unpack[Options],
        ) -> None: ...


class ContactKeywords:
    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            lattice: Literal["ring", "square", "moore", "hex", "cubic"] = ...,
            updating: Literal["continuous", "synchronous"] = ...,
            birth: float = ...,
            death: float = ...,
            collect_every: int = ...,
            size: int | Sequence[int] = ...,
            boundary: Literal["periodic", "closed"] = ...,
            initial: Mapping[str, float] | ArrayLike | Path | None = ...,
            habitat: ArrayLike | Path | None = ...,
            destroyed: float = ...,
            layers: Mapping[str, ArrayLike | Path] | None = ...,
            neighbourhoods: bool | None = ...,
            habitable: float | str | Sequence[float | str] | None = ...,
            coarsen: int = ...,
            column: int | str | Mapping[str, int | str] | None = ...,
            labels: Labels | Mapping[str, Labels] | None = ...,
            no_data: ArrayLike | Mapping[str, ArrayLike] | None = ...,
            categorical: str | Sequence[str] | Mapping[str, bool] | None = ...,
            threads: int | None = ...,
            **options: Unpack[Options],
        ) -> None: ...


class PatchesKeywords:
    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            shares: float | ArrayLike = ...,
            birth: float | ArrayLike = ...,
            death: float | ArrayLike = ...,
            migration: float | ArrayLike = ...,
            movement: Literal["vacancy", "free"] = ...,
            collect_every: int = ...,
            cells: int = ...,
            initial: float | Mapping[str, float] | ArrayLike | None = ...,
            **options: Unpack[Options],
        ) -> None: ...


class CompetitionKeywords:
    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            settlement: float | ArrayLike = ...,
            dispersal: float | ArrayLike = ...,
            extinction: float | ArrayLike = ...,
            takeover: float | ArrayLike = ...,
            colonisation: Literal["lottery", "weighted_lottery", "mass_action"] = ...,
            collect_every: int = ...,
            patches: int = ...,
            initial: float | Mapping[str, float] | ArrayLike | None = ...,
            **options: Unpack[Options],
        ) -> None: ...


class InvasionKeywords:
    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            growth: float = ...,
            capacity: float = ...,
            mean_distance: float = ...,
            kernel: object = ...,
            column: int | str | Mapping[str, int | str] | None = ...,
            offspring: Literal["binomial", "poisson", "least_variance"] = ...,
            trials: int = ...,
            allee: float = ...,
            reproduction_noise: bool = ...,
            dispersal_noise: bool = ...,
            crowding_width: float = ...,
            collect_every: int = ...,
            initial: int | None = ...,
            front_only: bool = ...,
            **options: Unpack[Options],
        ) -> None: ...


class StagesKeywords:
    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            fecundity: float = ...,
            juvenile_survival: float = ...,
            adult_survival: float = ...,
            maturation: float = ...,
            juvenile_weight: float = ...,
            adult_weight: float = ...,
            regulated: Literal["fecundity", "maturation", "survival"] = ...,
            collect_every: int = ...,
            area: float = ...,
            initial: float | Mapping[str, float] | ArrayLike | None = ...,
            **options: Unpack[Options],
        ) -> None: ...


class LatticeKeywords(Generic[LatticeSystemT]):
    if TYPE_CHECKING:

        def __init__(
            self,
            system: LatticeSystemT | type[LatticeSystemT],
            *,
            collect_every: int = ...,
            size: int | Sequence[int] = ...,
            boundary: Literal["periodic", "closed"] = ...,
            initial: Mapping[str, float] | ArrayLike | Path | None = ...,
            habitat: ArrayLike | Path | None = ...,
            destroyed: float = ...,
            layers: Mapping[str, ArrayLike | Path] | None = ...,
            neighbourhoods: bool | None = ...,
            habitable: float | str | Sequence[float | str] | None = ...,
            coarsen: int = ...,
            column: int | str | Mapping[str, int | str] | None = ...,
            labels: Labels | Mapping[str, Labels] | None = ...,
            no_data: ArrayLike | Mapping[str, ArrayLike] | None = ...,
            categorical: str | Sequence[str] | Mapping[str, bool] | None = ...,
            threads: int | None = ...,
            **options: object,
        ) -> None: ...


class MetapopulationKeywords(Generic[MetapopulationSystemT]):
    if TYPE_CHECKING:

        def __init__(
            self,
            system: MetapopulationSystemT | type[MetapopulationSystemT],
            *,
            collect_every: int = ...,
            area: float | None = ...,
            patches: object = ...,
            links: object = ...,
            remove_patches: str | int | Sequence[str | int] | None = ...,
            initial: Mapping[str, float] | ArrayLike | Path | None = ...,
            size: int | Sequence[int] | None = ...,
            cell_size: float | None = ...,
            boundary: Literal["periodic", "closed"] = ...,
            habitat: ArrayLike | Path | None = ...,
            layers: Mapping[str, ArrayLike | Path] | None = ...,
            habitable: float | str | Sequence[float | str] | None = ...,
            coarsen: int = ...,
            column: int | str | Mapping[str, int | str] | None = ...,
            labels: Labels | Mapping[str, Labels] | None = ...,
            no_data: ArrayLike | Mapping[str, ArrayLike] | None = ...,
            categorical: str | Sequence[str] | Mapping[str, bool] | None = ...,
            **options: object,
        ) -> None: ...


class LifeCycleKeywords(Generic[LifeCycleSystemT]):
    if TYPE_CHECKING:

        def __init__(
            self,
            system: LifeCycleSystemT | type[LifeCycleSystemT],
            *,
            collect_every: int = ...,
            area: float | None = ...,
            patches: object = ...,
            links: object = ...,
            remove_patches: str | int | Sequence[str | int] | None = ...,
            initial: Mapping[str, float] | ArrayLike | Path | None = ...,
            size: int | Sequence[int] | None = ...,
            cell_size: float | None = ...,
            boundary: Literal["periodic", "closed"] = ...,
            habitat: ArrayLike | Path | None = ...,
            layers: Mapping[str, ArrayLike | Path] | None = ...,
            habitable: float | str | Sequence[float | str] | None = ...,
            coarsen: int = ...,
            column: int | str | Mapping[str, int | str] | None = ...,
            labels: Labels | Mapping[str, Labels] | None = ...,
            no_data: ArrayLike | Mapping[str, ArrayLike] | None = ...,
            categorical: str | Sequence[str] | Mapping[str, bool] | None = ...,
            colony_radius: float | None = ...,
            colony_at: float | ArrayLike | None = ...,
            **options: object,
        ) -> None: ...
