"""What is simulated: parameters and rules, with no Mesa and no numba."""

from .competition import CompetitionSystem
from .errors import InputError, ModelWarning
from .invasion import InvasionSystem
from .lattice.events import Mixing, Neighbours, PairEvent, SiteEvent
from .lattice.geometry import LatticeKind
from .lattice.reach import Reach
from .lattice.system import LatticeSystem, Updating
from .library.clonal_plant import ClonalPlant
from .library.contact import ContactSystem
from .library.drylands import Drylands
from .library.epidemic import Epidemic
from .library.forest_gaps import ForestGaps
from .library.host_parasite import HostParasite
from .library.life import Life
from .library.life_cycles.beetles import Beetles
from .library.life_cycles.incidence import Incidence
from .library.life_cycles.matrix import MatrixPopulation
from .library.life_cycles.parasitoids import Parasitoids
from .library.life_cycles.stage_spread import StageSpread
from .library.metapopulations.coupled_cycles import CoupledCycles
from .library.metapopulations.network_epidemic import NetworkEpidemic
from .library.metapopulations.patch_network import PatchNetwork
from .library.metapopulations.quasi_cycles import QuasiCycles
from .library.metapopulations.towns import Towns
from .library.metapopulations.trade_off import TradeOff
from .library.mussel_bed import MusselBed
from .library.predator_prey import PredatorPreySystem
from .library.rock_paper_scissors import RockPaperScissors
from .library.savanna import Savanna
from .life_cycle.events import Brood, Transition
from .life_cycle.system import LifeCycleSystem
from .metapopulation.events import LocalEvent, Move
from .metapopulation.system import MetapopulationSystem
from .parameters.fields import Probability, Rate, parameter
from .patches import PatchSystem
from .places.here import Here
from .stages import StageSystem

__all__ = [
    "Beetles",
    "Brood",
    "ClonalPlant",
    "CompetitionSystem",
    "ContactSystem",
    "CoupledCycles",
    "Drylands",
    "Epidemic",
    "ForestGaps",
    "Here",
    "HostParasite",
    "Incidence",
    "InputError",
    "InvasionSystem",
    "LatticeKind",
    "LatticeSystem",
    "Life",
    "LifeCycleSystem",
    "LocalEvent",
    "MatrixPopulation",
    "MetapopulationSystem",
    "Mixing",
    "ModelWarning",
    "Move",
    "MusselBed",
    "Neighbours",
    "NetworkEpidemic",
    "PairEvent",
    "Parasitoids",
    "PatchNetwork",
    "PatchSystem",
    "PredatorPreySystem",
    "Probability",
    "QuasiCycles",
    "Rate",
    "Reach",
    "RockPaperScissors",
    "Savanna",
    "SiteEvent",
    "StageSpread",
    "StageSystem",
    "Towns",
    "TradeOff",
    "Transition",
    "Updating",
    "parameter",
]
