"""Mesa models: each joins a system, a space and an engine, and collects data."""

from .competition import PatchCompetition
from .invasion import Invasion
from .lattice import ContactProcess, LatticeModel, PredatorPrey
from .life_cycle import LifeCycleModel
from .metapopulation import MetapopulationModel
from .patches import PatchMigration
from .stages import StageStructured

__all__ = [
    "ContactProcess",
    "Invasion",
    "LatticeModel",
    "LifeCycleModel",
    "MetapopulationModel",
    "PatchCompetition",
    "PatchMigration",
    "PredatorPrey",
    "StageStructured",
]
