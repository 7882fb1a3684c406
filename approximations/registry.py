"""Which approximations each system has."""

import inspect
from typing import Literal, overload

from ..systems.base import System, SystemT
from ..systems.competition import CompetitionSystem
from ..systems.errors import InputError, unknown_name, warn
from ..systems.invasion import InvasionSystem
from ..systems.lattice.system import LatticeSystem
from ..systems.library.predator_prey import PredatorPreySystem
from ..systems.life_cycle.system import LifeCycleSystem, LifeCycleSystemT
from ..systems.metapopulation.system import MetapopulationSystem, MetapopulationSystemT
from ..systems.patches import PatchSystem
from ..systems.stages import StageSystem
from .base import Approximation
from .blocks.block import Block
from .competition import CompetitionEquations
from .invasion import IntegroDifference
from .lattice.correlation import Correlation
from .lattice.matsuoka import ExponentField, GammaD, GammaE, GammaM, GammaN, MatsuokaPair
from .lattice.mean_field import MeanField, MeanFieldMap
from .lattice.pair import Pair
from .life_cycle.map import LifeCycleMap
from .master.equation import MasterEquation
from .metapopulation.ode import PlaceEquations
from .noise.linear_noise import LinearNoise
from .patches import PatchEquations
from .stages import StageMap

_METHODS: dict[type[System], tuple[type[Approximation], ...]] = {
    LatticeSystem: (MeanField, Pair, Correlation),
    PredatorPreySystem: (MatsuokaPair, GammaN, GammaM, GammaD, GammaE),
    MetapopulationSystem: (PlaceEquations, LinearNoise, MasterEquation),
    PatchSystem: (PatchEquations,),
    CompetitionSystem: (CompetitionEquations,),
    InvasionSystem: (IntegroDifference,),
    LifeCycleSystem: (LifeCycleMap,),
    StageSystem: (StageMap,),
}


def methods_of(system: System) -> dict[str, type[Approximation]]:
    """Return a system's approximations by name, the default first."""
    if not isinstance(system, System):
        raise InputError(f"Give a system, such as model.system; got {system!r}.")
    methods = {
        approximation.method: approximation
        for owner, approximations in _METHODS.items()
        if isinstance(system, owner) and _has_the_rules_of(system, owner)
        for approximation in approximations
    }
    if isinstance(system, LatticeSystem) and system.discrete_time:
        methods[MeanFieldMap.method] = MeanFieldMap
    if isinstance(system, LatticeSystem):
        methods[Block.method] = Block  # last, because programs read the others' rows by their places
    return methods


@overload
def approximate(system: PatchSystem, method: Literal["ode"] | None = None, **keywords: object) -> PatchEquations: ...
@overload
def approximate(
    system: CompetitionSystem, method: Literal["ode"] | None = None, **keywords: object
) -> CompetitionEquations: ...
@overload
def approximate(
    system: MetapopulationSystemT, method: Literal["ode"] | None = None, **keywords: object
) -> PlaceEquations[MetapopulationSystemT]: ...
@overload
def approximate(
    system: MetapopulationSystemT, method: Literal["linear_noise"], **keywords: object
) -> LinearNoise[MetapopulationSystemT]: ...
@overload
def approximate(
    system: MetapopulationSystemT, method: Literal["master"], **keywords: object
) -> MasterEquation[MetapopulationSystemT]: ...
@overload
def approximate(
    system: InvasionSystem, method: str | None = None, *, front_only: bool = False
) -> IntegroDifference: ...
@overload
def approximate(system: StageSystem, method: str | None = None) -> StageMap: ...
@overload
def approximate(
    system: LifeCycleSystemT, method: Literal["map"] | None = None, **keywords: object
) -> LifeCycleMap[LifeCycleSystemT]: ...
@overload
def approximate(
    system: LatticeSystem,
    method: Literal["block"],
    *,
    block: int | None = None,
    layers: object = None,
    habitat: object = None,
    destroyed: float = 0.0,
) -> Block: ...
@overload
def approximate(system: LatticeSystem, method: Literal["correlation"], *, layers: object = None) -> Correlation: ...
@overload
def approximate(
    system: PredatorPreySystem, method: Literal["gamma_n", "gamma_m", "gamma_d", "gamma_e"], **options: object
) -> ExponentField: ...
@overload
def approximate(system: SystemT, method: str | None = None, **options: object) -> Approximation[SystemT]: ...
def approximate(system: System, method: str | None = None, **options: object) -> Approximation:
    """Return the equations that approximate a system.

    Args:
        system: The parameters and rules.
        method: Which approximation; by default the system's own equation, or `mean_field` for a lattice.
        **options: What that method takes, such as a model's `layers=`, `habitat=` and `destroyed=` for `mean_field`,
            `pair` and `block`, `block=` for the side of its block, or `exponent=` or `frame=` for `gamma_m`. A
            metapopulation's methods and a life cycle's `map` take its model's places and start: `area=`, `patches=`,
            `links=`, `size=`, `habitat=`, `layers=`, `remove_patches=`, `initial=` and the rest.
    """
    methods = methods_of(system)
    if method is not None and method not in methods:
        raise InputError(unknown_name("method", method, methods))
    approximation = methods[method or next(iter(methods))]
    parameters = inspect.signature(approximation).parameters.values()
    takes_a_setup = any(one.kind is one.VAR_KEYWORD for one in parameters)  # which knows its own keywords
    if not takes_a_setup and (unknown := options.keys() - {one.name for one in parameters}):
        raise InputError(f"{approximation.method} takes no option {unknown.pop()!r}.")
    equations = approximation(system, **options)
    if caveat := equations.caveat:
        warn(f"{equations.method} {caveat}.")
    return equations


def _has_the_rules_of(system: System, owner: type[System]) -> bool:
    """Equations written by hand for one set of events do not hold for a subclass with others."""
    is_derived = owner in (LatticeSystem, MetapopulationSystem, LifeCycleSystem)
    stating = ("events", "vital_rates") if owner is StageSystem else ("events",)
    return is_derived or all(getattr(type(system), name, None) is getattr(owner, name, None) for name in stating)
