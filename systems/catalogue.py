"""The built-in models by command name. It imports neither Mesa nor numba, so `--help` stays quick."""

from typing import NamedTuple

from .base import Setup, System
from .competition import CompetitionSetup, CompetitionSystem
from .invasion import InvasionSetup, InvasionSystem
from .lattice.setup import ContactSetup, PredatorPreySetup
from .library.contact import ContactSystem
from .library.predator_prey import PredatorPreySystem
from .patches import PatchSetup, PatchSystem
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
