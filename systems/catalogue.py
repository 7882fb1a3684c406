"""The built-in models by command name. It imports neither Mesa nor numba, so `--help` stays quick."""

from typing import NamedTuple

from .base import Setup, System
from .competition import CompetitionSetup, CompetitionSystem
from .invasion import InvasionSetup, InvasionSystem
from .lattice.setup import ContactSetup, LatticeSetup, PredatorPreySetup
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
from .life_cycle.setup import LifeCycleSetup
from .life_cycle.system import LifeCycleSystem
from .patches import PatchSetup, PatchSystem
from .places.setup import PlaceSetup, SetupInPlaces
from .places.system import SystemInPlaces
from .stages import StageSetup, StageSystem


class Entry(NamedTuple):
    """A model's title, and the two classes whose fields are its keywords."""

    title: str
    system: type[System]
    setup: type[Setup]


CATALOGUE: dict[str, Entry] = {
    "predator-prey": Entry("Predators and prey", PredatorPreySystem, PredatorPreySetup),
    "contact": Entry("Contact process", ContactSystem, ContactSetup),
    "patches": Entry("Patch migration", PatchSystem, PatchSetup),
    "competition": Entry("Competition for patches", CompetitionSystem, CompetitionSetup),
    "invasion": Entry("Invasion", InvasionSystem, InvasionSetup),
    "stages": Entry("Juveniles and adults", StageSystem, StageSetup),
}

LATTICE_LIBRARY: dict[str, Entry] = {
    "forest-gaps": Entry("Forest gaps", ForestGaps, LatticeSetup),
    "drylands": Entry("Dryland vegetation", Drylands, LatticeSetup),
    "mussel-bed": Entry("Mussel bed", MusselBed, LatticeSetup),
    "host-parasite": Entry("Host and parasite", HostParasite, LatticeSetup),
    "clonal-plant": Entry("Clonal plant", ClonalPlant, LatticeSetup),
    "savanna": Entry("Savanna", Savanna, LatticeSetup),
    "life": Entry("Game of Life", Life, LatticeSetup),
    "epidemic": Entry("Epidemic", Epidemic, LatticeSetup),
    "rock-paper-scissors": Entry("Rock, paper, scissors", RockPaperScissors, LatticeSetup),
}

METAPOPULATION_LIBRARY: dict[str, Entry] = {
    "patch-network": Entry("Patch network", PatchNetwork, PlaceSetup),
    "quasi-cycles": Entry("Quasi-cycles", QuasiCycles, PlaceSetup),
    "coupled-cycles": Entry("Coupled cycles", CoupledCycles, PlaceSetup),
    "towns": Entry("Epidemic in towns", Towns, PlaceSetup),
    "network-epidemic": Entry("Epidemic on a network", NetworkEpidemic, PlaceSetup),
    "trade-off": Entry("Tilman's trade-off", TradeOff, PlaceSetup),
}

LIFE_CYCLE_LIBRARY: dict[str, Entry] = {
    "matrix": Entry("Matrix population", MatrixPopulation, LifeCycleSetup),
    "stage-spread": Entry("Spread with stages", StageSpread, LifeCycleSetup),
    "parasitoids": Entry("Hosts and parasitoids", Parasitoids, LifeCycleSetup),
    "beetles": Entry("Flour beetles", Beetles, LifeCycleSetup),
    "incidence": Entry("Incidence function", Incidence, LifeCycleSetup),
}

LIBRARY = LATTICE_LIBRARY | METAPOPULATION_LIBRARY | LIFE_CYCLE_LIBRARY
"""Rules that have no model class of their own: `LatticeModel`, `MetapopulationModel` or `LifeCycleModel` runs them."""

COMMANDS = CATALOGUE | LIBRARY


def place_setup_of(system: SystemInPlaces | type[SystemInPlaces]) -> type[SetupInPlaces]:
    """Return the class whose fields say which places a system has."""
    system_type = system if isinstance(system, type) else type(system)
    own = (entry.setup for entry in CATALOGUE.values() if issubclass(system_type, entry.system))
    usual = LifeCycleSetup if issubclass(system_type, LifeCycleSystem) else PlaceSetup
    return next((setup for setup in own if issubclass(setup, SetupInPlaces)), usual)


def own_name(name: str) -> str:
    """Return the stored name of a user's class, which must not read as one of the library's commands."""
    return f"FILE.py:{name}" if name in LIBRARY else name
