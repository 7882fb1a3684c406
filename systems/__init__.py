"""What is simulated: parameters and rules, with no Mesa and no numba."""

from .competition import CompetitionSystem
from .contact import ContactSystem
from .events import Mixing, Neighbours, PairEvent, SiteEvent
from .invasion import InvasionSystem
from .lattice import LatticeSystem
from .parameters import Probability, Rate, parameter
from .patches import PatchSystem
from .predator_prey import PredatorPreySystem
from .stages import StageSystem

__all__ = [
    "CompetitionSystem",
    "ContactSystem",
    "InvasionSystem",
    "LatticeSystem",
    "Mixing",
    "Neighbours",
    "PairEvent",
    "PatchSystem",
    "PredatorPreySystem",
    "Probability",
    "Rate",
    "SiteEvent",
    "StageSystem",
    "parameter",
]
