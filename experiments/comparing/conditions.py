"""What the equations are told of a run, and their time course through its changes."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...approximations.base import Approximation, Carried, RunContext
from ...approximations.results import SolverError
from ...approximations.surroundings.terrain import Terrain
from ...models.core.base import EcologyModel, record_of
from ...models.records.record import MOST_PHASES, Phase
from ...models.registry import kind_of
from ...systems.base import Setup, System
from ...systems.errors import InputError, unknown_name
from ...systems.lattice.layers import Layer
from ...systems.lattice.system import environment_of
from ...systems.names import layer_named
from ...systems.places.places import PlaceState


@dataclasses.dataclass(frozen=True, eq=False)
class Conditions:
    """All that any equations are told of a model: its system, start, ground and changes. It has no data of the run.

    Attributes:
        phases: The stretches between its changes, each with its system and its first row.
        ignored: What the run has that all equations leave out.
        terrains: For each phase of a lattice, its habitat and layers. Only the first and the present ones are known.
        is_colony: Whether it starts in a part of some cells, and can spread over the rest.
        has_room: Whether such a colony's front has yet to near the edge.
    """

    setup: Setup
    phases: tuple[Phase, ...]
    ignored: tuple[str, ...]
    terrains: tuple[Terrain | None, ...] = ()
    is_colony: bool = False
    has_room: bool = False

    @classmethod
    def of(cls, model: EcologyModel, typical: bool = False) -> "Conditions":
        """Return those of a model's run so far. If `typical`, they leave open which sites chance has destroyed."""
        phases, kind = record_of(model).phases, kind_of(model.system)
        terrains, room = _terrains(model, phases, typical), kind.room_to_spread(model)
        colony = (False, False) if room is None else (True, model.observed["front"] < room)
        return cls(model.setup, tuple(phases[-MOST_PHASES:]), tuple(kind.left_out(model)), terrains, *colony)

    @property
    def system(self) -> System:
        """The rules that hold now."""
        return self.phases[-1].system

    @property
    def terrain(self) -> Terrain | None:
        """The present ground of a lattice."""
        return self.terrains[-1] if self.terrains else None

    def ignored_by(self, method: type[Approximation]) -> tuple[str, ...]:
        """Return what the run has that one method leaves out."""
        if self.terrain and self.terrain.has_destroyed and not method.sees_habitat:
            return ("the destroyed habitat", *self.ignored)
        return self.ignored

    def equations(self, method: type[Approximation], place: int = -1, settled: pd.DataFrame | None = None) -> Any:
        """Return a method's equations for one phase, with its conserved totals. Only fitted ones read `settled`."""
        phase, terrain = self.phases[place], self.terrains[place] if self.terrains else None
        context = RunContext(self.setup, pd.DataFrame() if settled is None else settled, terrain, phase.in_places)
        equations = method.for_run(phase.system, context)
        return equations if equations.is_wave else equations.starting_from(equations.initial_from(phase.row))

    def starts_like(self, other: "Conditions") -> bool:
        """Tell whether other conditions have the same densities at the start, and the same shares of ground.

        A system in places must have the same places, with the same counts in each.
        """
        starts = [[one.phases[-1].row[name] for name in self.system.columns] for one in (self, other)]
        shares = [one.terrain.shares.tolist() if one.terrain else [] for one in (self, other)]
        if not (starts[0] == starts[1] and shares[0] == shares[1]):
            return False
        own, others = (one.phases[-1].in_places for one in (self, other))
        return own is None or others is None or (self.setup.as_json() == other.setup.as_json() and _alike(own, others))

    def with_system(self, system: System) -> "Conditions":
        """Return the last phase alone, with other parameters."""
        phase = dataclasses.replace(self.phases[-1], system=system)
        return dataclasses.replace(self, phases=(phase,), terrains=self.terrains[-1:])

    def with_value(self, parameter: str, value: float) -> "Conditions":
        """Return the last phase alone, with another value of a field, of an entry or of a layer."""
        layer, last = layer_named(parameter, type(self.system), type(self.setup)), self.phases[-1]
        if layer and self.terrain:
            return dataclasses.replace(self, phases=(last,), terrains=(self.terrain.with_layer(layer, value),))
        if layer and last.in_places:
            if layer not in (known := environment_of(self.system)):
                raise InputError(unknown_name("layer", layer, known))
            ground = last.in_places.ground
            ground = ground._replace(layers={**ground.layers, layer: Layer.everywhere(value)})
            last = dataclasses.replace(last, in_places=last.in_places._replace(ground=ground))
            return dataclasses.replace(self, phases=(last,))
        return self.with_system(self.system.replace(**{parameter: value}))


def _alike(one: PlaceState, other: PlaceState) -> bool:
    grounds = [{name: layer.packed() for name, layer in state.ground.layers.items()} for state in (one, other)]
    same_habitat = np.array_equal(np.asarray(one.ground.habitat), np.asarray(other.ground.habitat))
    return same_habitat and grounds[0] == grounds[1] and np.array_equal(one.counts, other.counts)


def _terrains(model: Any, phases: Sequence[Phase], typical: bool) -> tuple[Terrain | None, ...]:
    if (ground := kind_of(model.system).ground(model)) is None:
        return ()
    changes = np.cumsum([phase.new_terrain for phase in phases]).tolist()[-MOST_PHASES:]
    known = {}
    if changes[0] == 0 and (typical or changes[-1] > 0):
        known[0] = Terrain.of_setup(model.system, model.setup)
    if changes[-1] not in known:
        known[changes[-1]] = Terrain.of(model.system, *ground)
    return tuple(known.get(count) for count in changes)


class Piecewise:
    """One method's equations for each phase of a run.

    They carry their own variables through a change of parameters, and start again from the run's densities where its
    state was set or its terrain changed.

    Attributes:
        last: The equations of the last phase.
        last_variables: Where `course` last left them, if it got so far.
    """

    def __init__(self, method: type[Approximation], conditions: Conditions, settled: pd.DataFrame) -> None:
        self._method, self._phases, self._conditions, self._settled = method, conditions.phases, conditions, settled
        self._built: dict[tuple[int, ...], Approximation] = {}
        self.last = self._equations(-1)
        self.last_variables: Any = None

    def last_start(self) -> Any:
        """Return where the equations stand at the last change, as their `initial`."""
        last = self._phases[-1]
        if last.restarted or last.new_terrain or self.last.is_wave:
            return self.last.initial_from(last.row)
        try:
            reached = {str(name): value for name, value in self.course([last.time]).iloc[0].items()}
        except (SolverError, InputError):
            return self.last.initial_from(last.row)
        if self.last.carries_variables and self.last_variables is not None:
            return Carried(self.last_variables)
        return self.last.initial_from({**last.row, **reached})

    def course(self, times: ArrayLike) -> pd.DataFrame:
        """Return the columns at rising times; NaN where the equations have no start."""
        times, columns = np.asarray(times, dtype=float), list(self.last.system.columns)
        values, variables = np.full((len(times), len(columns)), np.nan), None
        before: Approximation | None = None
        ends = [*(phase.time for phase in self._phases[1:]), math.inf]
        for place, (phase, end) in enumerate(zip(self._phases, ends, strict=True)):
            if phase.time > times[-1] or (phase.time and phase.restarted and self.last.is_wave):
                self.last_variables = None
                break  # a row does not say where the individuals were put
            if self._conditions.terrains and self._conditions.terrains[place] is None:
                continue
            equations, inside = self._equations(place), (times >= phase.time) & (times < end)
            # A change can alter what the variables mean, as when it moves a reach.
            fits = before is not None and equations.variables_key == before.variables_key
            if phase.restarted or phase.new_terrain or not fits:
                variables = equations.begin(equations.initial_from(phase.row))
            before = equations
            stops = np.append(times[inside], min(end, times[-1])) - phase.time
            solved, variables = equations.carry(variables, stops)
            values[inside], self.last_variables = solved[:-1], variables
        return pd.DataFrame({"time": times, **dict(zip(columns, values.T, strict=True))})

    def _equations(self, place: int) -> Approximation:
        phase, terrains = self._phases[place], self._conditions.terrains
        terrain = terrains[place] if terrains else None
        if (key := (id(phase.system), id(terrain), id(phase.in_places))) not in self._built:
            self._built[key] = self._conditions.equations(self._method, place, self._settled)
        return self._built[key].starting_at(phase.time)
