"""Spatial population models for Mesa: readable agents, exact fast simulation, and their equations.

Every public name but the dashboard's can be imported from here. Each is loaded when it is first used, because Mesa
and numba take seconds to import.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mesa_ecology.agents import (
        Adult,
        Disperser,
        Individual,
        Juvenile,
        Occupant,
        Patch,
        Plant,
        Predator,
        Prey,
        Resident,
    )
    from mesa_ecology.approximations import SolverError, approximate, bifurcations, branches, stability_map
    from mesa_ecology.experiments import (
        Comparison,
        ComparisonWarning,
        Hysteresis,
        Patterns,
        Sweep,
        Threshold,
        animate,
        compare,
        hysteresis,
        keeling_statistic,
        load_checkpoint,
        measured_correlations,
        pattern_reporters,
        patterns,
        plot_branches,
        plot_stability_map,
        reproduce,
        resume,
        run,
        save_checkpoint,
        sweep,
        threshold,
    )
    from mesa_ecology.models import (
        ContactProcess,
        Invasion,
        LatticeModel,
        MetapopulationModel,
        PatchCompetition,
        PatchMigration,
        PredatorPrey,
        StageStructured,
    )
    from mesa_ecology.systems import (
        ClonalPlant,
        CompetitionSystem,
        ContactSystem,
        Drylands,
        Epidemic,
        ForestGaps,
        Here,
        HostParasite,
        InputError,
        InvasionSystem,
        LatticeKind,
        LatticeSystem,
        Life,
        LocalEvent,
        MetapopulationSystem,
        Mixing,
        ModelWarning,
        Move,
        MusselBed,
        Neighbours,
        PairEvent,
        PatchSystem,
        PredatorPreySystem,
        Probability,
        Rate,
        Reach,
        RockPaperScissors,
        Savanna,
        SiteEvent,
        StageSystem,
        Updating,
        parameter,
    )

__version__ = "0.3.0"
__all__ = [
    "Adult",
    "ClonalPlant",
    "Comparison",
    "ComparisonWarning",
    "CompetitionSystem",
    "ContactProcess",
    "ContactSystem",
    "Disperser",
    "Drylands",
    "Epidemic",
    "ForestGaps",
    "Here",
    "HostParasite",
    "Hysteresis",
    "Individual",
    "InputError",
    "Invasion",
    "InvasionSystem",
    "Juvenile",
    "LatticeKind",
    "LatticeModel",
    "LatticeSystem",
    "Life",
    "LocalEvent",
    "MetapopulationModel",
    "MetapopulationSystem",
    "Mixing",
    "ModelWarning",
    "Move",
    "MusselBed",
    "Neighbours",
    "Occupant",
    "PairEvent",
    "Patch",
    "PatchCompetition",
    "PatchMigration",
    "PatchSystem",
    "Patterns",
    "Plant",
    "Predator",
    "PredatorPrey",
    "PredatorPreySystem",
    "Prey",
    "Probability",
    "Rate",
    "Reach",
    "Resident",
    "RockPaperScissors",
    "Savanna",
    "SiteEvent",
    "SolverError",
    "StageStructured",
    "StageSystem",
    "Sweep",
    "Threshold",
    "Updating",
    "animate",
    "approximate",
    "bifurcations",
    "branches",
    "compare",
    "hysteresis",
    "keeling_statistic",
    "load_checkpoint",
    "measured_correlations",
    "parameter",
    "pattern_reporters",
    "patterns",
    "plot_branches",
    "plot_stability_map",
    "reproduce",
    "resume",
    "run",
    "save_checkpoint",
    "stability_map",
    "sweep",
    "threshold",
]

_LIGHTEST_FIRST = ("systems", "approximations", "agents", "models", "experiments")

if not TYPE_CHECKING:  # a type checker would take it to mean that every name exists

    def __getattr__(name: str) -> object:
        if name in _LIGHTEST_FIRST:
            return importlib.import_module(f"{__name__}.{name}")
        for subpackage in _LIGHTEST_FIRST if name in __all__ else ():
            module = importlib.import_module(f"{__name__}.{subpackage}")
            if name in module.__all__:
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, *_LIGHTEST_FIRST, "__version__"]
