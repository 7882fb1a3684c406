"""Residents of patches, and the patches that they live in."""

from collections.abc import Sequence
from functools import partial
from typing import Self, cast

from mesa.discrete_space import Cell, CellAgent, DiscreteSpace

from ..systems.patches import PatchSetup, PatchSystem
from .clocks import Action
from .hosts import Host
from .timed import Timed


class PatchHost(Host[PatchSystem, PatchSetup]):
    """A model of patches on the agent engine.

    Attributes:
        space: The Mesa space, whose cells have coordinates (patch, place).
        cells: All its cells.
        patches: Each patch's cells, rates and residents.
    """

    space: DiscreteSpace[Cell]
    cells: list[Cell]
    patches: "list[Habitat]"


class Habitat:
    """One patch: its Mesa cells, its rates, and the floaters who found no cell under free movement."""

    def __init__(self, model: PatchHost, index: int, cells: list[Cell]) -> None:
        self.model, self.index, self.cells = model, index, cells
        self.birth = self.death = 0.0
        self.population = 0
        self.floaters: list[Resident] = []
        self.exits: list[tuple[float, Habitat]] = []

    def admit(self, resident: "Resident", cell: Cell | None = None) -> None:
        """Take in a resident: on the given cell, else on any empty one, else as a floater."""
        while cell is None and self.population < len(self.cells):
            candidate = self.model.random.choice(self.cells)
            cell = candidate if candidate.is_empty else None
        resident.patch, resident.cell = self, cell
        self.population += 1
        if cell is None:
            self.floaters.append(resident)
            self.model.clocks.wind(self)

    def release(self, resident: "Resident") -> None:
        """Let a resident go. A floater takes over its cell."""
        cell, resident.cell = resident.cell, None
        self.population -= 1
        if self.floaters:
            heir = resident if cell is None else self.floaters[-1]
            self.floaters.remove(heir)
            heir.cell = cell
            self.model.clocks.wind(self)

    def actions(self) -> Sequence[Action]:
        """Beyond its capacity, a patch's logistic term is a death rate."""
        return ((self.birth * self.population * len(self.floaters) / self.model.setup.cells, self.crowd_out),)

    def crowd_out(self) -> None:
        """Kill one resident, chosen evenly."""
        place = self.model.random.randrange(self.population) - len(self.cells)
        victim = self.floaters[place] if place >= 0 else cast("Resident", self.cells[place].agents[0])
        victim.die()


class Resident(Timed[PatchSystem], CellAgent):
    """Breeds into the empty cells of its patch, migrates, and dies."""

    model: PatchHost
    patch: Habitat

    def __init__(self, model: PatchHost, patch: Habitat, cell: Cell | None = None) -> None:
        super().__init__(model)
        patch.admit(self, cell)

    def actions(self) -> Sequence[Action]:
        moves = [(rate, partial(self.migrate, target)) for rate, target in self.patch.exits]
        return [(self.patch.birth, self.breed), (self.patch.death, self.die), *moves]

    def look_for_cell(self, patch: Habitat) -> Cell | None:
        """Pick one of all the cells there are, and return it if it is empty and in this patch."""
        cell = self.random.choice(self.model.cells)
        return cell if cell.coordinate[0] == patch.index and cell.is_empty else None

    def breed(self) -> Self | None:
        """Leave a newborn in this patch, if an empty cell turns up."""
        cell = self.look_for_cell(self.patch)
        return None if cell is None else type(self)(self.model, self.patch, cell)

    def migrate(self, target: Habitat) -> None:
        """Move to another patch. Unless movement is free, an empty cell must turn up there."""
        free = self.system.movement == "free"
        cell = None if free else self.look_for_cell(target)
        if free or cell is not None:
            self.patch.release(self)
            target.admit(self, cell)

    def move_to(self, cell: Cell) -> None:
        """Move as Mesa's agents do, and be counted in the cell's patch."""
        self.patch.release(self)
        self.model.patches[cell.coordinate[0]].admit(self, cell)

    def die(self) -> None:
        """Leave the patch for good."""
        self.remove()

    def _leave(self) -> None:
        self.patch.release(self)
