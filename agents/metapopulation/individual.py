"""The general agent, which follows the events of any metapopulation."""

from typing import TYPE_CHECKING, Any, Self

from mesa.discrete_space import Cell, CellAgent

from ...systems.errors import InputError, unknown_name
from ...systems.metapopulation.events import LocalEvent, Move, listed
from ...systems.metapopulation.system import MetapopulationSystemT
from ...systems.places.here import Here
from ..timed import Timed
from .local_population import LocalPopulation, MetapopulationHost

_MESA_CELL: Any = CellAgent.cell


class Individual(Timed[MetapopulationSystemT], CellAgent):
    """One animal or plant in a patch or a cell; with `one_per_patch`, whatever the place holds.

    A subclass can carry traits: `__init__` has the parent at hand, and `rate_of` lets a trait change any rate.

    Args:
        model: Its model.
        cell: The cell of `model.grid` that stands for its place.
        state: One of the system's states.
        parent: The individual that gave rise to it. It is None for those of the start, and for immigrants.

    Attributes:
        parent_id: That parent's `unique_id`. The parent itself is not kept, or no ancestor could ever be freed.
        population: All the individuals of its place.

    Example:
        >>> class Vole(Individual):
        ...     def __init__(self, model, cell, state, parent=None):
        ...         super().__init__(model, cell, state, parent)
        ...         self.boldness = parent.boldness if parent else self.random.uniform(0, 2)
        ...     def rate_of(self, event, here):
        ...         return super().rate_of(event, here) * (self.boldness if event.name == "roam" else 1)
    """

    model: MetapopulationHost[MetapopulationSystemT]
    population: LocalPopulation | None = None

    def __init__(
        self, model: MetapopulationHost[MetapopulationSystemT], cell: Cell, state: str, parent: Self | None = None
    ) -> None:
        super().__init__(model)
        self.parent_id = None if parent is None else parent.unique_id
        self.state = state
        self.cell = cell

    @property
    def here(self) -> Here:
        """What it sees of its place, now."""
        return self._own_population.here

    def rate_of(self, event: LocalEvent | Move, here: Here) -> float:
        """Return the rate at which it starts an event. It may read only `here` and its own attributes."""
        return event.rate(here) if callable(event.rate) else event.rate

    def start(self, event: LocalEvent) -> None:
        """Carry out an event with partners from its place.

        Whoever has a state that is there afterwards too stays as it is. Then this individual takes the first state that
        is left, if its own was not among them. All others die, and the remaining states are born, as its offspring.
        """
        others, after, lost = listed(event.before)[1:], list(listed(event.after)), []
        for individual in (self, *self._own_population.draw(others, but=self)):
            if individual.state in after:
                after.remove(individual.state)
            else:
                lost.append(individual)
        if self in lost and after:
            lost.remove(self)
            self.become(after.pop(0))
        for state in after:
            self.give_birth(state)
        for individual in lost:
            individual.die()

    def disperse(self, event: Move) -> None:
        """Take a link by its weight, and perhaps settle at its far end."""
        target = self._own_population.draw_link()
        if self.random.random() < target.chance_of_settling(event):
            self.cell = target.cell

    def become(self, state: str) -> None:
        """Change to another state."""
        self.state = state

    def give_birth(self, state: str) -> Self:
        """Leave an offspring in its own place."""
        return type(self)(self.model, self._own_population.cell, state, self)

    def die(self) -> None:
        """Leave the model for good."""
        self.remove()

    @property
    def _own_population(self) -> LocalPopulation:
        if self.population is None:
            raise InputError(f"Agent {self.unique_id} is in no place: it has died, or its cell was set to None.")
        return self.population

    def _leave(self) -> None:
        self.cell = None

    if not TYPE_CHECKING:  # these keep the counts true, whoever sets an individual's cell, state or traits

        @property
        def cell(self) -> Cell | None:
            """Its place, as a cell of `model.grid`."""
            return _MESA_CELL.fget(self)

        @cell.setter
        def cell(self, cell: Cell | None) -> None:
            population = None if cell is None else self.model.local_populations.at(cell)
            if self.population is not None:
                self.population.release(self)
            _MESA_CELL.fset(self, cell)
            vars(self)["population"] = population
            if population is not None:
                population.admit(self)

        def __setattr__(self, name: str, value: object) -> None:
            population = self.population
            if name == "state" and value not in self.system.states:
                raise InputError(unknown_name("state", value, self.system.states))
            if name == "state" and population is not None:
                population.release(self)
                vars(self)["state"] = value
                population.admit(self)
                return
            object.__setattr__(self, name, value)
            if population is not None:
                population.note_change()
