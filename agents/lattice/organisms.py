"""Agents that each fill one site of a lattice."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Self, cast

from mesa.discrete_space import Cell, CellAgent

from ...systems.lattice.system import LatticeSystemT
from ...systems.library.contact import ContactSystem
from ...systems.library.predator_prey import PredatorPreySystem
from ..clocks import Action
from ..timed import Timed
from .host import LatticeHost


class Organism(Timed[LatticeSystemT], CellAgent):
    """Lives on one cell, and keeps its identity as it moves.

    Attributes:
        state: The name of the lattice state that it counts as.
    """

    state: str
    model: LatticeHost[LatticeSystemT]
    if TYPE_CHECKING:  # Mesa allows None, but a living organism always has a cell

        @property
        def cell(self) -> Cell: ...
        @cell.setter
        def cell(self, cell: Cell | None) -> None: ...

    def __init__(self, model: LatticeHost[LatticeSystemT], cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell

    @property
    def neighbours(self) -> "list[Organism[LatticeSystemT]]":
        """The agents on the neighbouring cells."""
        around = [agent for cell in self.cell.connections.values() for agent in cell.agents]
        return cast("list[Organism[LatticeSystemT]]", around)

    def give_birth(self, cell: Cell) -> Self:
        """Put a newborn of the same kind on a cell."""
        return type(self)(self.model, cell)

    def breed(self) -> None:
        """Pick a neighbouring cell, and leave a newborn there if it is free."""
        if around := list(self.cell.connections.values()):
            cell = self.random.choice(around)
            if cell.is_empty:
                self.give_birth(cell)


class Plant(Organism[ContactSystem]):
    """Seeds the cells beside it, and dies."""

    state = "occupied"

    def actions(self) -> Sequence[Action]:
        return (self.system.birth, self.breed), (self.system.death, self.die)

    def die(self) -> None:
        """Leave the cell empty."""
        self.remove()


class Prey(Organism[PredatorPreySystem]):
    """Breeds into the cells beside it."""

    state = "prey"

    def actions(self) -> Sequence[Action]:
        return ((self.system.prey_birth, self.breed),)


class Predator(Organism[PredatorPreySystem]):
    """Eats a neighbouring prey, and starves when there is none."""

    state = "predator"

    @property
    def prey_nearby(self) -> list[Prey]:
        """The prey on the neighbouring cells."""
        return [agent for agent in self.neighbours if isinstance(agent, Prey)]

    def actions(self) -> Sequence[Action]:
        return (self.system.predation, self.hunt), (self.system.starvation, self.starve)

    def hunt(self) -> None:
        """Move onto a neighbouring prey, if there is one, perhaps leaving a cub behind."""
        if nearby := self.prey_nearby:
            prey = self.random.choice(nearby)
            den, target = self.cell, prey.cell
            prey.remove()
            self.cell = target
            if self.random.random() < self.system.conversion:
                self.give_birth(den)

    def starve(self) -> None:
        """Die, unless there is prey within reach."""
        if not self.prey_nearby:
            self.remove()
