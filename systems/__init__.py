"""What is simulated: parameters and rules, with no Mesa and no numba."""

from .competition import CompetitionSystem
from .errors import InputError, ModelWarning
from .invasion import InvasionSystem
from .lattice.events import Mixing, Neighbours, PairEvent, SiteEvent
from .lattice.reach import Reach
from .lattice.system import LatticeSystem
from .library.contact import ContactSystem
from .library.predator_prey import PredatorPreySystem
from .parameters.fields import Probability, Rate, parameter
from .patches import PatchSystem
from .stages import StageSystem

__all__ = [
    "CompetitionSystem",
    "ContactSystem",
    "InputError",
    "InvasionSystem",
    "LatticeSystem",
    "Mixing",
    "ModelWarning",
    "Neighbours",
    "PairEvent",
    "PatchSystem",
    "PredatorPreySystem",
    "Probability",
    "Rate",
    "Reach",
    "SiteEvent",
    "StageSystem",
    "parameter",
]
