"""The built-in models by command name."""

from .base import EcologyModel
from .competition import PatchCompetition
from .invasion import Invasion
from .lattice import ContactProcess, PredatorPrey
from .patches import PatchMigration
from .stages import StageStructured

MODELS: dict[str, type[EcologyModel]] = {
    model.command: model
    for model in (PredatorPrey, ContactProcess, PatchMigration, PatchCompetition, Invasion, StageStructured)
}
