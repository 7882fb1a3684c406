"""Mesa agents whose methods are the biology. Subclass one, and give it to its model as `agent_classes`."""

from .competition import Patch
from .invasion import Disperser
from .lattice.occupant import Occupant
from .lattice.organisms import Plant, Predator, Prey
from .life_cycle.agent import LifeCycleAgent
from .metapopulation.individual import Individual
from .patches import Resident
from .stages import Adult, Juvenile

__all__ = [
    "Adult",
    "Disperser",
    "Individual",
    "Juvenile",
    "LifeCycleAgent",
    "Occupant",
    "Patch",
    "Plant",
    "Predator",
    "Prey",
    "Resident",
]
