"""The individuals of one place, and what they see of it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ...systems.errors import InputError
from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.expressions import Symbol
from ...systems.lattice.rules import called
from ...systems.memory import TooLargeError
from ...systems.metapopulation.events import LocalEvent, Move
from ...systems.metapopulation.rules import impossible_chance
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.places.here import NO_NOISE, TIME, Here
from ...systems.places.places import Places
from ...systems.places.setup import PlaceSetup
from ..hosts import Host

MOST_IN_ONE_PLACE = 50_000  # Mesa searches a cell's list for each agent that leaves it


def between_steps() -> None:
    """Stand for the clock of a place while none is running."""


class Member(Protocol):
    """What a local population needs of an `Individual`."""

    unique_id: int
    state: str

    def rate_of(self, event: LocalEvent | Move, here: Here) -> float: ...
    def start(self, event: LocalEvent) -> None: ...
    def disperse(self, event: Move) -> None: ...


class MetapopulationHost(Host[MetapopulationSystemT, PlaceSetup]):
    """A metapopulation on the agent engine.

    Attributes:
        grid: The Mesa space: a `Network` of the patches, or a grid of the cells.
        local_populations: The individuals of each place.
    """

    grid: DiscreteSpace[Any]
    local_populations: "LocalPopulations"


class LocalPopulations(Sequence["LocalPopulation"]):
    """Every place's individuals, and what each place can see of the others.

    Attributes:
        found: Makes an individual without a parent, from a cell and a state.
        rates_differ: Whether each individual has rates of its own.
        readers: By what they have read of other places and of which state, those whose rates then change with it.
    """

    places: Places

    def __init__(
        self, model: MetapopulationHost, cells: Iterable[Cell], found: Callable[[Cell, str], object], rates_differ: bool
    ) -> None:
        self.model, self.found, self.rates_differ, self.step_start = model, found, rates_differ, 0.0
        self.totals, self.readers = Counter[str](), defaultdict[tuple[str, str], dict[int, None]](dict)
        self._all = [LocalPopulation(self, number, cell) for number, cell in enumerate(cells)]
        self._number_at = {one.cell.coordinate: one.number for one in self._all}

    def __getitem__(self, number: Any) -> Any:
        return self._all[number]

    def __iter__(self) -> Iterator["LocalPopulation"]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def at(self, cell: Cell) -> "LocalPopulation":
        """Return the population of a cell that is habitat."""
        number = self._number_at.get(cell.coordinate)
        if number is None or not self.places.habitat[number]:
            raise InputError(f"The cell {cell.coordinate} is no habitat of this model, so no individual can be there.")
        return self._all[number]

    def settle_in(self, places: Places) -> None:
        """Take up the areas, layers and links of some places."""
        matrix, self.places = places.links.matrix, places
        self.habitable, self.arriving = (
            np.flatnonzero(places.habitat).tolist(),
            None if matrix is None else matrix.tocsc(),
        )

    def note_count(self, number: int, state: str, change: int) -> None:
        """Count a change in one place, and tell the places whose rates have read it."""
        self.totals[state] += change
        self._all[number].note_change()
        told, matrix = [*self.readers["overall", state]], self.places.links.matrix
        if (linked := self.readers["linked", state]) and matrix is not None:
            targets = matrix.indices[matrix.indptr[number] : matrix.indptr[number + 1]].tolist()
            linked = [target for target in targets if target in linked]
        for reader in (*told, *linked):
            self._all[reader].note_change()


class LocalPopulation:
    """Those who live in one place. It is also the sight behind their `here`.

    Attributes:
        members: The individuals, by state.
        note_change: Tells the place's clock, while a step lasts, that its rates may have changed.
        was_read: Whether a rate has read the "time" and any "counts" since this was last cleared.
    """

    def __init__(self, whole: LocalPopulations, number: int, cell: Cell) -> None:
        system = whole.model.system
        self.whole, self.number, self.cell = whole, number, cell
        self.members: dict[str, list[Member]] = {state: [] for state in system.states}
        self.here = Here(system.states, tuple(system.environment), self)
        self.note_change: Callable[[], object] = between_steps
        self.was_read, self._time_is_open = set[str](), False

    # Who is here

    def admit(self, individual: Member) -> None:
        """Count an individual in."""
        if len(members := self.members[individual.state]) >= MOST_IN_ONE_PLACE:
            raise TooLargeError(
                f"The number of {individual.state} in {self.whole.places.name_of(self.number)} has reached "
                f"{MOST_IN_ONE_PLACE:,} at t = {self.time():.4g}, which is the most that the agent engine holds in one "
                'place. If it grows without bound, let a rate depend on its density; otherwise use engine="fast".'
            )
        members.append(individual)
        self.whole.note_count(self.number, individual.state, 1)

    def release(self, individual: Member) -> None:
        """Count an individual out."""
        self.members[individual.state].remove(individual)
        self.whole.note_count(self.number, individual.state, -1)

    def draw(self, states: Sequence[str], but: Member) -> list[Any]:
        """Return a different individual in each of some states."""
        drawn = [but]
        for state in states:
            while (partner := self.whole.model.random.choice(self.members[state])) in drawn:
                pass
            drawn.append(partner)
        return drawn[1:]

    def draw_link(self) -> "LocalPopulation":
        """Return the far end of a link, drawn by weight."""
        whole, matrix, random = self.whole, self.whole.places.links.matrix, self.whole.model.random
        if matrix is None:
            while (target := random.choice(whole.habitable)) == self.number:
                pass
            return whole[target]
        own = slice(matrix.indptr[self.number], matrix.indptr[self.number + 1])
        return whole[random.choices(matrix.indices[own].tolist(), matrix.data[own].tolist())[0]]

    def chance_of_settling(self, event: Move) -> float:
        """Return the chance that a migrant stays here."""
        chance = (
            called(event.name, event.settles, self.here, what="settles") if callable(event.settles) else event.settles
        )
        if chance > HIGHEST_CHANCE:
            raise impossible_chance(event.name, chance, f"({self})")
        return chance

    # What a rate sees. NumPy's numbers divide by 0 without an error, so that np.where can guard a quotient.

    def count(self, state: str) -> float:
        self.was_read.add("counts")
        return np.float64(len(self.members[state]))

    def area(self) -> float:
        return self.whole.places.areas[self.number]

    def layer(self, name: str) -> float:
        return self.whole.places.layers[name][self.number]

    def overall(self, state: str) -> float:
        whole = self.whole
        whole.readers["overall", state][self.number] = None
        self.was_read.add("counts")
        return np.float64(whole.totals[state] / whole.model.system.extent(whole.places))

    def linked(self, state: str) -> float:
        whole, arriving = self.whole, self.whole.arriving
        whole.readers["linked", state][self.number] = None
        self.was_read.add("counts")
        if arriving is None:
            return whole.places.links.even * (whole.totals[state] - self.count(state))
        own = slice(arriving.indptr[self.number], arriving.indptr[self.number + 1])
        counts = [len(whole[source].members[state]) for source in arriving.indices[own].tolist()]
        return np.float64(arriving.data[own] @ counts)

    def time(self) -> Any:
        self.was_read.add("time")
        return (
            Symbol((TIME,))
            if self._time_is_open
            else np.float64(self.whole.step_start + self.whole.model.clocks.elapsed)
        )

    def noise(self, name: str) -> float:
        raise InputError(NO_NOISE)

    @contextmanager
    def at_any_time(self) -> Iterator[None]:
        """Let rates see a symbol for the time, so that they can be bounded."""
        self._time_is_open = True
        try:
            yield
        finally:
            self._time_is_open = False

    def __str__(self) -> str:
        counts = ", ".join(f"{len(members)} {state}" for state, members in self.members.items())
        return f"{counts} in {self.whole.places.name_of(self.number)}"
