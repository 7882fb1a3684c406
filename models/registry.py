"""The built-in models by command name, and the kinds of model."""

from ..systems.base import System
from .competition import PatchCompetition
from .core.base import EcologyModel
from .invasion import Invasion
from .kinds.lattice import Lattices
from .kinds.life_cycle import LifeCycles
from .kinds.metapopulation import Metapopulations
from .kinds.off_lattice import Competition, Invasions, Patches, Stages
from .kinds.protocol import ModelKind
from .lattice import ContactProcess, PredatorPrey
from .patches import PatchMigration
from .stages import StageStructured

MODELS: dict[str, type[EcologyModel]] = {
    model.command: model
    for model in (PredatorPrey, ContactProcess, PatchMigration, PatchCompetition, Invasion, StageStructured)
}
KINDS: tuple[ModelKind, ...] = (
    Lattices(),
    Patches(),
    Competition(),
    Metapopulations(),
    Stages(),
    LifeCycles(),
    Invasions(),
    ModelKind(),
)


def kind_of(system: System | type[System]) -> ModelKind:
    """Return the kind of the models that run a system, or those of its class."""
    system_type = system if isinstance(system, type) else type(system)
    return next(kind for kind in KINDS if issubclass(system_type, kind.system_type))
