"""The individuals of one place, with the clock at which they start events."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np
from mesa.discrete_space import Cell, DiscreteSpace

from ...systems.errors import InputError
from ...systems.lattice.checks import HIGHEST_CHANCE, unbounded_rate
from ...systems.lattice.evaluation import bound
from ...systems.lattice.expressions import Program, Symbol
from ...systems.lattice.rules import called
from ...systems.memory import TooLargeError
from ...systems.metapopulation.events import LocalEvent, Move, listed
from ...systems.metapopulation.rules import impossible_chance
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.places.here import TIME, Here
from ...systems.places.places import Places
from ...systems.places.setup import PlaceSetup
from ..clocks import Action
from ..hosts import Host

MOST_IN_ONE_PLACE = 50_000  # Mesa searches a cell's list for each agent that leaves it
_MARGIN = 1 + 1e-9  # for rounding in a bound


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
        events: The system's, while a step lasts. They are code, which a copy of the model must not need.
        found: Makes an individual without a parent, from a cell and a state.
        rates_differ: Whether each individual has rates of its own.
        readers: By what they have read of other places and of which state, those whose rates then change with it.
    """

    places: Places

    def __init__(
        self, model: MetapopulationHost, cells: Iterable[Cell], found: Callable[[Cell, str], object], rates_differ: bool
    ) -> None:
        self.model, self.found, self.rates_differ, self.step_start = model, found, rates_differ, 0.0
        self.events: list[LocalEvent | Move] = []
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

    Its clock rings at the sum of their rates, which are read again whenever something that they read has changed. A
    rate that follows the time is replaced by its highest value in the step, and then happens with the chance that is
    left.
    """

    def __init__(self, whole: LocalPopulations, number: int, cell: Cell) -> None:
        system = whole.model.system
        self._whole, self.number, self.cell = whole, number, cell
        self.members: dict[str, list[Member]] = {state: [] for state in system.states}
        self.here = Here(system.states, tuple(system.environment), self)
        self._actions: list[Action] | None = None
        self._time_is_open = self._time_was_read = False

    # Who is here

    def admit(self, individual: Member) -> None:
        """Count an individual in."""
        if len(members := self.members[individual.state]) >= MOST_IN_ONE_PLACE:
            raise TooLargeError(
                f"The number of {individual.state} in {self._whole.places.name_of(self.number)} has reached "
                f"{MOST_IN_ONE_PLACE:,} at t = {self.time():.4g}, which is the most that the agent engine holds in one "
                'place. If it grows without bound, let a rate depend on its density; otherwise use engine="fast".'
            )
        members.append(individual)
        self._whole.note_count(self.number, individual.state, 1)

    def release(self, individual: Member) -> None:
        """Count an individual out."""
        self.members[individual.state].remove(individual)
        self._whole.note_count(self.number, individual.state, -1)

    def draw(self, states: Sequence[str], but: Member) -> list[Any]:
        """Return a different individual in each of some states."""
        drawn = [but]
        for state in states:
            while (partner := self._whole.model.random.choice(self.members[state])) in drawn:
                pass
            drawn.append(partner)
        return drawn[1:]

    def draw_link(self) -> "LocalPopulation":
        """Return the far end of a link, drawn by weight."""
        whole, matrix, random = self._whole, self._whole.places.links.matrix, self._whole.model.random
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
        return np.float64(len(self.members[state]))

    def area(self) -> float:
        return self._whole.places.areas[self.number]

    def layer(self, name: str) -> float:
        return self._whole.places.layers[name][self.number]

    def overall(self, state: str) -> float:
        whole = self._whole
        whole.readers["overall", state][self.number] = None
        return np.float64(whole.totals[state] / whole.model.system.extent(whole.places))

    def linked(self, state: str) -> float:
        whole, arriving = self._whole, self._whole.arriving
        whole.readers["linked", state][self.number] = None
        if arriving is None:
            return whole.places.links.even * (whole.totals[state] - self.count(state))
        own = slice(arriving.indptr[self.number], arriving.indptr[self.number + 1])
        counts = [len(whole[source].members[state]) for source in arriving.indices[own].tolist()]
        return np.float64(arriving.data[own] @ counts)

    def time(self) -> Any:
        self._time_was_read = True
        return (
            Symbol((TIME,))
            if self._time_is_open
            else np.float64(self._whole.step_start + self._whole.model.clocks.elapsed)
        )

    def __str__(self) -> str:
        counts = ", ".join(f"{len(members)} {state}" for state, members in self.members.items())
        return f"{counts} in {self._whole.places.name_of(self.number)}"

    # When events happen

    def actions(self) -> Sequence[Action]:
        if self._actions is None:
            limits = ((event, self._highest_rate(event)) for event in self._whole.events if self._allows(event))
            self._actions = [(limit, partial(self._attempt, event, limit)) for event, limit in limits if limit]
        return self._actions

    def note_change(self) -> None:
        """Have the rates read again, as soon as the present action is over."""
        if self._actions is not None:
            self._actions = None
            clocks = self._whole.model.clocks
            clocks.soon(partial(clocks.wind, self))

    def _allows(self, event: LocalEvent | Move) -> bool:
        if isinstance(event, Move):
            return bool(self.members[event.state] and self._whole.places.links.leaving[self.number])
        before = listed(event.before)
        return all(len(self.members[state]) >= before.count(state) for state in before)

    def _starters(self, event: LocalEvent | Move) -> list[Member] | None:
        """Return who can start an event; None if it needs nobody."""
        before = (event.state,) if isinstance(event, Move) else listed(event.before)
        return self.members[before[0]] if before else None

    def _rates(self, event: LocalEvent | Move) -> list[Any]:
        """Return each starter's rate here; or, if they are all alike, the one sum of them."""
        if (starters := self._starters(event)) is None:
            return [self.area() * (called(event.name, event.rate, self.here) if callable(event.rate) else event.rate)]
        asked = starters if self._whole.rates_differ else starters[:1]
        factor = (
            len(starters)
            / len(asked)
            * (self._whole.places.links.leaving[self.number] if isinstance(event, Move) else 1)
        )
        return [factor * called(event.name, partial(one.rate_of, event), self.here) for one in asked]

    def _highest_rate(self, event: LocalEvent | Move) -> float:
        self._time_was_read = False
        rates = self._rates(event)
        if not self._time_was_read:
            return float(sum(rates))
        try:
            self._time_is_open = True
            rates = self._rates(event)
        finally:
            self._time_is_open = False
        start = self._whole.step_start
        highest = sum(_highest(one.program, one.constants, start) if isinstance(one, Symbol) else one for one in rates)
        if not math.isfinite(highest):
            raise unbounded_rate(event.name)
        return _MARGIN * float(highest)

    def _attempt(self, event: LocalEvent | Move, limit: float) -> None:
        whole, rates = self._whole, self._rates(event)
        if (total := sum(rates)) > _MARGIN * limit:
            raise InputError(
                f"Event {event.name!r}: its rate changed unseen, which would make the run inexact. A rate may read "
                "only here and the individual's own attributes, which must be assigned to, and not changed in place."
            )
        if whole.model.random.random() * limit >= total:
            return
        if (starters := self._starters(event)) is None:
            for state in listed(event.after) if isinstance(event, LocalEvent) else ():
                whole.found(self.cell, state)
            return
        starter = whole.model.random.choices(starters, rates if whole.rates_differ else None)[0]
        if isinstance(event, Move):
            starter.disperse(event)
        else:
            starter.start(event)


@lru_cache(maxsize=4096)
def _highest(program: Program, constants: tuple[float, ...], start: float) -> float:
    """Return a bound, for one unit of time, on a rate whose only input is the time."""
    return float(bound(program, map(np.array, constants), {TIME: (np.array(start), np.array(start + 1))})[1])
