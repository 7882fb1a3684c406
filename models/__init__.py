"""Mesa models: each joins a system, a space and an engine, and collects data."""

from .competition import PatchCompetition
from .invasion import Invasion
from .lattice import ContactProcess, LatticeModel, PredatorPrey
from .metapopulation import MetapopulationModel
from .patches import PatchMigration
from .stages import StageStructured

__all__ = [
    "ContactProcess",
    "Invasion",
    "LatticeModel",
    "MetapopulationModel",
    "PatchCompetition",
    "PatchMigration",
    "PredatorPrey",
    "StageStructured",
]
