"""What the equations are told of a run, and their time course through its changes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...approximations.base import Approximation, Carried, RunContext
from ...approximations.lattice.flow import DerivedFlow
from ...approximations.results import SolverError
from ...approximations.surroundings.terrain import Terrain
from ...models import PatchMigration
from ...models.core.base import EcologyModel, record_of
from ...models.invasion import Invasion
from ...models.lattice import OnLattice, present_layers
from ...models.records.record import Phase
from ...systems.base import Setup, System
from ...systems.errors import InputError
from ...systems.invasion import InvasionSystem
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.system import LatticeSystem
from ...systems.patches import PatchSystem

_MOST_PHASES = 50  # equations are built for each, so only the last ones of a much-changed run are solved


@dataclass(frozen=True, eq=False)
class Basis:
    """A run without its data: plain values, which can be sent to another process.

    Attributes:
        phases: The stretches between its changes.
        ignored: What the run has that all equations leave out.
        terrains: For each phase of a lattice, its habitat and layers. Only the first and the present ones are known.
    """

    setup: Setup
    phases: tuple[Phase, ...]
    ignored: tuple[str, ...]
    terrains: tuple[Terrain | None, ...] = ()

    @classmethod
    def of(cls, model: EcologyModel) -> "Basis":
        """Return the basis of a model's run so far."""
        phases = record_of(model).phases
        terrains = _terrains(model, phases) if isinstance(model, OnLattice) else ()
        return cls(model.setup, tuple(phases[-_MOST_PHASES:]), tuple(left_out(model)), terrains)

    def ignored_by(self, method: type[Approximation]) -> tuple[str, ...]:
        """Return what the run has that one method leaves out."""
        lost = any(terrain and terrain.has_destroyed for terrain in self.terrains[-1:]) and not method.sees_habitat
        return ("the destroyed habitat",) * lost + self.ignored

    @property
    def system(self) -> System:
        """The rules that hold now."""
        return self.phases[-1].system


def _terrains(model: OnLattice, phases: list[Phase]) -> tuple[Terrain | None, ...]:
    habitable = model.states != DESTROYED if model.habitable_sites < math.prod(model.shape) else None
    changes = np.cumsum([phase.new_terrain for phase in phases]).tolist()[-_MOST_PHASES:]
    known = {changes[-1]: Terrain.of(model.system, present_layers(model), habitable)}
    if changes[0] == 0 < changes[-1]:
        known[0] = Terrain.of_setup(model.system, model.setup)
    return tuple(known.get(count) for count in changes)


class Piecewise:
    """One method's equations for each phase of a run.

    They carry their own variables through a change of parameters, and start again from the run's densities where its
    state was set or its terrain changed.

    Attributes:
        last: The equations of the last phase.
        last_variables: Where `course` last left them, if it got so far.
    """

    def __init__(self, method: type[Approximation], basis: Basis, settled: pd.DataFrame) -> None:
        self._method, self._phases, self._basis, self._settled = method, basis.phases, basis, settled
        self._built: dict[tuple[int, int], Approximation] = {}
        self.last = self._equations(-1)
        self.last_variables: Any = None

    def last_start(self) -> Any:
        """Return where the equations stand at the last change, as their `initial`."""
        last = self._phases[-1]
        if last.restarted or last.new_terrain or isinstance(last.system, InvasionSystem):
            return start_of(last.system, last.row)
        try:
            reached = self.course([last.time]).iloc[0].to_dict()
        except (SolverError, InputError):
            return start_of(last.system, last.row)
        if isinstance(self.last, DerivedFlow) and self.last_variables is not None:
            return Carried(self.last_variables)
        return start_of(last.system, {**last.row, **reached})

    def course(self, times: ArrayLike) -> pd.DataFrame:
        """Return the columns at rising times; NaN where the equations have no start."""
        times, columns = np.asarray(times, dtype=float), list(self.last.system.columns)
        values, variables = np.full((len(times), len(columns)), np.nan), None
        before: Approximation | None = None
        ends = [*(phase.time for phase in self._phases[1:]), math.inf]
        for place, (phase, end) in enumerate(zip(self._phases, ends, strict=True)):
            if phase.time > times[-1] or (phase.time and phase.restarted and isinstance(phase.system, InvasionSystem)):
                self.last_variables = None
                break  # a row does not say where the individuals were put
            if self._basis.terrains and self._basis.terrains[place] is None:
                continue
            equations, inside = self._equations(place), (times >= phase.time) & (times < end)
            # A change can alter what the variables mean, as when it moves a reach.
            fits = before is not None and equations.variables_key == before.variables_key
            if phase.restarted or phase.new_terrain or not fits:
                variables = equations.begin(start_of(phase.system, phase.row))
            before = equations
            stops = np.append(times[inside], min(end, times[-1])) - phase.time
            solved, variables = equations.carry(variables, stops)
            values[inside], self.last_variables = solved[:-1], variables
        return pd.DataFrame({"time": times, **dict(zip(columns, values.T, strict=True))})

    def _equations(self, place: int) -> Approximation:
        phase, terrain = self._phases[place], self._basis.terrains[place] if self._basis.terrains else None
        if (key := (id(phase.system), id(terrain))) not in self._built:
            self._built[key] = self._method.for_run(phase.system, RunContext(self._basis.setup, self._settled, terrain))
        return self._built[key].starting_at(phase.time)


@singledispatch
def start_of(system: System, first_row: Mapping[str, float]) -> Any:
    """Return a run's first row as the equations take it."""
    return {column: first_row[column] for column in system.columns}


@start_of.register
def _(system: LatticeSystem, first_row: Mapping[str, float]) -> Any:
    return {state: first_row[state] for state in system.states[1:]}


@start_of.register
def _(system: PatchSystem, first_row: Mapping[str, float]) -> Any:
    return Carried(np.array([first_row[column] for column in system.columns]))  # a patch may be overfull by now


@start_of.register
def _(system: InvasionSystem, first_row: Mapping[str, float]) -> Any:
    return first_row["population"]


@singledispatch
def left_out(model: EcologyModel) -> list[str]:
    """Return what the run has that the equations ignore."""
    return ["the rules of " + ", ".join(kind.__name__ for kind in model.agent_classes)] if model.agent_classes else []


@left_out.register
def _(model: OnLattice) -> list[str]:
    ignored = left_out.dispatch(EcologyModel)(model)
    if model.engine == "agents" and model.grid.rewired:
        ignored.append("the changed connections")
    if model.setup.boundary == "closed":
        ignored.append("the closed edges")
    has_maps = any(layer.varies for layer in present_layers(model).values())
    if has_maps and any(phase.restarted or phase.new_terrain for phase in record_of(model).phases[1:]):
        ignored.append("which ground each state was on when the states or maps were changed")
    if isinstance(model.setup.initial, np.ndarray):
        ignored.append("the initial map's pattern")
    return ignored


@left_out.register
def _(model: PatchMigration) -> list[str]:
    ignored = left_out.dispatch(EcologyModel)(model)
    if not np.allclose(model.patch_sizes, model.system.entries("shares") * model.setup.cells, rtol=1e-3, atol=0):
        ignored.append("the rounding of shares to whole cells")
    return ignored


@left_out.register
def _(model: Invasion) -> list[str]:
    was_placed = any(change.name == "states" and not change.time for change in record_of(model).changes)
    return left_out.dispatch(EcologyModel)(model) + ["where the founders were put"] * was_placed
