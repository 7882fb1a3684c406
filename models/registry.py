"""The built-in models by command name."""

from .competition import PatchCompetition
from .core.base import EcologyModel
from .invasion import Invasion
from .lattice import ContactProcess, PredatorPrey
from .patches import PatchMigration
from .stages import StageStructured

MODELS: dict[str, type[EcologyModel]] = {
    model.command: model
    for model in (PredatorPrey, ContactProcess, PatchMigration, PatchCompetition, Invasion, StageStructured)
}
