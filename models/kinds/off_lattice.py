"""The papers' models without a lattice, as experiments see them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...systems.base import Setup, System
from ...systems.competition import CompetitionSystem
from ...systems.invasion import InvasionSystem
from ...systems.patches import PatchSystem
from ...systems.stages import StageSystem
from ..competition import PatchCompetition
from ..core.base import record_of
from ..invasion import Invasion, checked_positions
from ..patches import PatchMigration
from ..stages import StageStructured
from .change import Change
from .protocol import ModelKind


class Patches(ModelKind[PatchMigration]):
    """One species in patches of cells."""

    name = "patches"
    system_type = PatchSystem
    takes_newcomers = True

    def left_out(self, model: PatchMigration) -> list[str]:
        ignored = super().left_out(model)
        if not np.allclose(model.patch_sizes, model.system.entries("shares") * model.setup.cells, rtol=1e-3, atol=0):
            ignored.append("the rounding of shares to whole cells")
        return ignored

    def add_newcomers(self, model: PatchMigration, population: str, share: float) -> int:
        counts = np.maximum(1, np.rint(share * model.patch_sizes)).astype(int)
        model.states = counts
        return int(counts.sum())


class Competition(ModelKind[PatchCompetition]):
    """Species that hold whole patches."""

    name = "patches"
    system_type = CompetitionSystem
    takes_newcomers = True

    def add_newcomers(self, model: PatchCompetition, population: str, share: float) -> int:
        counts, patches = model.states.copy(), model.setup.patches
        held = np.append(counts, patches - counts.sum())
        taken = model.rng.multivariate_hypergeometric(held, max(1, round(share * patches)), method="marginals")
        counts -= taken[:-1]
        counts[model.system.columns.index(population)] = taken.sum()
        model.states = counts
        return int(taken.sum())


class Stages(ModelKind[StageStructured]):
    """Juveniles and adults in one patch."""

    name = "stages"
    system_type = StageSystem


class Invasions(ModelKind[Invasion]):
    """Individuals along an endless line, whose `states` are their positions."""

    name = "invasions"
    system_type = InvasionSystem
    has_front = True

    def compared(self, system: System, rows: pd.DataFrame) -> dict[str, np.ndarray]:
        return {"speed": np.diff(rows["front"].to_numpy(dtype=float)) / np.diff(rows["time"].to_numpy(dtype=float))}

    def left_out(self, model: Invasion) -> list[str]:
        ignored = super().left_out(model)
        if any(change.name == "states" and not change.time for change in record_of(model).changes):
            ignored.append("where the founders were put")
        return ignored

    def removable(self, system: Any) -> Sequence[str]:
        return ("population",)

    def read_state(self, name: str, given: Any, reading: Mapping[str, Any], system: Any, setup: Setup) -> np.ndarray:
        return checked_positions(self._listed_states(name, given))

    def changed_states(self, model: Invasion, change: Change) -> np.ndarray:
        positions = np.array(model.states if change.states is None else change.states)
        for share in change.remove.values():
            positions = positions[model.rng.random(len(positions)) >= share]
        return positions
