"""The count at the start of a generation, which all its events read, and the ways to other places."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ...systems.dispersal import Kernel
from ...systems.errors import InputError
from ...systems.life_cycle.events import Brood, Transition, ends_of
from ...systems.life_cycle.jumps import TIES_FALL_SHORT
from ...systems.life_cycle.rules import DIES, Dispersal, LifeCycleRules, checked_events, dispersal_of, value_of
from ...systems.life_cycle.setup import LifeCycleSetup
from ...systems.life_cycle.system import LifeCycleSystemT
from ...systems.places.here import Here
from ...systems.places.places import Places
from ...systems.reading.kernels import is_table
from ..hosts import Host

_JUMPS_AT_ONCE = 128  # SciPy takes as long to draw one


class LifeCycleHost(Host[LifeCycleSystemT, LifeCycleSetup]):
    """A life cycle on the agent engine.

    Attributes:
        grid: The Mesa space: a `Network` of the patches, or a grid of the cells.
        census: The latest count.
    """

    grid: DiscreteSpace[Any]
    census: "PlaceCensus"


class PlaceCensus:
    """The counts by place and state at one time."""

    def __init__(
        self,
        model: LifeCycleHost,
        rules: LifeCycleRules,
        places: Places,
        cells: Sequence[Cell],
        counts: np.ndarray,
        time: float,
    ) -> None:
        self.model, self.rules, self.places, self.cells, self.counts = model, rules, places, cells, counts
        self.time, self._linked = time, {}

    def place_of(self, cell: Cell) -> int:
        """Return the number of a cell's place."""
        at: Any = cell.coordinate
        return at[0] * self.places.shape[1] + at[1] if len(self.places.shape) == 2 else int(np.ravel(at)[0])

    def here(self, cell: Cell) -> Here:
        """Return what is seen in a cell."""
        return Here(self.rules.states, self.places.layers, _Sight(self, self.place_of(cell)))

    def linked(self, state: int) -> np.ndarray:
        """Return for each place the weighted count of a state in those that link to it."""
        if not self.rules.uses_links:
            raise InputError(
                "here.linked needs links, which are laid out only if one of the system's events uses them."
            )
        if state not in self._linked:
            self._linked[state] = self.places.links.from_sources(self.counts[:, state].astype(float))
        return self._linked[state]

    def noise(self, name: str) -> float:
        """Return the year's noise. Between two generations it has not been drawn."""
        return math.nan


class OpenGeneration(PlaceCensus):
    """A census whose events are under way.

    Attributes:
        broods: Those of each state.
        transitions: Likewise.
    """

    def __init__(self, census: PlaceCensus) -> None:
        vars(self).update(vars(census))
        self.broods, self.transitions = defaultdict[str, list[Brood]](list), defaultdict[str, list[Transition]](list)
        self._dispersal, self._jumps, self._noises, self._heres, self._values = {}, defaultdict(list), {}, {}, {}
        read: dict[object, Dispersal] = {
            (rule.name, rule.before, rule.after): rule.dispersal for rule in self.rules.events
        }
        for event in checked_events(self.model.system):
            if isinstance(event, Brood):
                self.broods[event.parent].append(event)
            else:
                self.transitions[event.before].append(event)
            is_file, key = is_table(event.dispersal), (event.name, *map(self.rules.states.index, ends_of(event)))
            dispersal = read[key] if is_file and key in read else dispersal_of(event)  # a file is read only once
            self._dispersal[id(event)] = dispersal if len(self.places) > 1 else None

    def here(self, cell: Cell) -> Here:
        if cell not in self._heres:
            self._heres[cell] = super().here(cell)
        return self._heres[cell]

    def noise(self, name: str) -> float:
        if name not in self._noises:
            self._noises[name] = np.float64(self.model.rng.standard_normal())
        return self._noises[name]

    def value(self, event: Transition | Brood, here: Here) -> float:
        """Return an event's chance or mean. It is the same for all in a place, so its function is called once."""
        if (key := (id(event), here)) not in self._values:
            self._values[key] = value_of(event, here)
        return self._values[key]

    def rest_of(self, state: str) -> str | None:
        """Return what one that takes no transition becomes, or None if it dies."""
        rest = self.rules.rest[self.rules.states.index(state)]
        return None if rest == DIES else self.rules.states[rest]

    def destination(self, cell: Cell, event: Transition | Brood) -> Cell | None:
        """Draw where an event takes an individual from a cell. Return None if that is outside the habitat."""
        if (dispersal := self._dispersal[id(event)]) is None:
            return cell
        place = self.place_of(cell)
        place = self._jump_from(place, dispersal) if isinstance(dispersal, Kernel) else self._link_from(place)
        return self.cells[place] if place is not None and self.places.habitat[place] else None

    def _jump_from(self, place: int, kernel: Kernel) -> int | None:
        places, drawn = self.places, self._jumps[id(kernel)]
        if not drawn:
            drawn += np.clip(kernel.sample(self.model.rng, _JUMPS_AT_ONCE), -1e300, 1e300).tolist()
        steps, indices, target = [drawn.pop()], [place], 0
        if len(places.shape) == 2:
            angle = self.model.random.uniform(0, math.tau)
            steps, indices = [steps[0] * math.sin(angle), steps[0] * math.cos(angle)], divmod(place, places.shape[1])
        for index, step, side, cells in zip(indices, steps, places.cell_sides or (), places.shape, strict=True):
            index += int(math.copysign(math.ceil(abs(step) / (side * TIES_FALL_SHORT) - 0.5), step))
            if not (places.periodic or 0 <= index < cells):
                return None
            target = target * cells + index % cells
        return target

    def _link_from(self, place: int) -> int:
        links, random = self.places.links, self.model.random
        if not links.leaving[place]:
            return place
        if links.matrix is None:
            while (target := random.randrange(len(self.places))) == place or not links.habitat[target]:
                pass
            return target
        own = slice(links.matrix.indptr[place], links.matrix.indptr[place + 1])
        return random.choices(links.matrix.indices[own].tolist(), links.matrix.data[own].tolist())[0]


class _Sight:
    """One place of a census. NumPy's numbers divide by 0 without an error, so that np.where can guard a quotient."""

    def __init__(self, census: PlaceCensus, place: int) -> None:
        self._census, self._place, self._states = census, place, census.rules.states

    def count(self, state: str) -> float:
        return np.float64(self._census.counts[self._place, self._states.index(state)])

    def area(self) -> float:
        return self._census.places.areas[self._place]

    def linked(self, state: str) -> float:
        return self._census.linked(self._states.index(state))[self._place]

    def overall(self, state: str) -> float:
        census = self._census
        return census.counts[:, self._states.index(state)].sum() / census.model.system.extent(census.places)

    def layer(self, name: str) -> float:
        return self._census.places.layers[name][self._place]

    def time(self) -> float:
        return np.float64(self._census.time)

    def noise(self, name: str) -> float:
        return self._census.noise(name)

    def __str__(self) -> str:
        counts = zip(self._census.counts[self._place].tolist(), self._states, strict=True)
        return (
            f"{', '.join(f'{count} {state}' for count, state in counts)} in {self._census.places.name_of(self._place)}"
        )
