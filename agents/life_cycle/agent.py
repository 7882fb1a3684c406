"""The general agent, which follows the events of any life cycle."""

from typing import Generic, Self

from mesa.discrete_space import Cell, CellAgent

from ...spaces.limits import MAX_AGENTS
from ...systems.errors import InputError
from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.rules import checked_rate
from ...systems.life_cycle.events import Brood, Transition
from ...systems.life_cycle.rules import TooManyError, chances_past_one
from ...systems.life_cycle.system import LifeCycleSystemT
from ...systems.places.here import Here
from ..own_step import Unstepped
from .census import LifeCycleHost, OpenGeneration


class LifeCycleAgent(Unstepped, CellAgent, Generic[LifeCycleSystemT]):
    """One animal or plant in a patch or a cell; with `one_per_patch`, whatever the place holds.

    A subclass can carry traits: `__init__` has the parent at hand, and `chance_of` and `mean_of` let a trait change
    any vital rate. An agent keeps its identity through its transitions.

    Args:
        model: Its model.
        cell: The cell of `model.grid` that stands for its place.
        state: One of the system's states.
        parent: The individual whose brood it is. It is None for those of the start.

    Attributes:
        parent_id: That parent's `unique_id`. The parent itself is not kept, or no ancestor could ever be freed.

    Example:
        >>> class Plant(LifeCycleAgent):
        ...     def __init__(self, model, cell, state, parent=None):
        ...         super().__init__(model, cell, state, parent)
        ...         self.vigour = parent.vigour if parent else self.random.uniform(0.5, 1.5)
        ...     def mean_of(self, brood, here):
        ...         return self.vigour * super().mean_of(brood, here)
    """

    model: LifeCycleHost[LifeCycleSystemT]

    def __init__(
        self, model: LifeCycleHost[LifeCycleSystemT], cell: Cell, state: str, parent: Self | None = None
    ) -> None:
        super().__init__(model)
        self.parent_id = None if parent is None else parent.unique_id
        self.state, self.cell = state, cell

    @property
    def system(self) -> LifeCycleSystemT:
        """The model's parameters."""
        return self.model.system

    @property
    def here(self) -> Here:
        """What the latest census found in its place."""
        return self.model.census.here(self._own_cell)

    def live(self) -> None:
        """Live through one generation: breed, and then take one transition or die."""
        generation = self._generation
        for brood in generation.broods[self.state]:
            self.breed(brood)
        if transition := self.choose_transition():
            self.become(transition.after)
            self.disperse(transition)
        elif state := generation.rest_of(self.state):
            self.become(state)
        else:
            self.die()

    def chance_of(self, transition: Transition, here: Here) -> float:
        """Return its chance of taking a transition."""
        return self._generation.value(transition, here)

    def mean_of(self, brood: Brood, here: Here) -> float:
        """Return its mean number of young in a brood."""
        return self._generation.value(brood, here)

    def choose_transition(self) -> Transition | None:
        """Draw one of its state's transitions by their chances, or none."""
        transitions, here = self._generation.transitions[self.state], self.here
        chances = [checked_rate(f"Event {one.name!r}", self.chance_of(one, here), "chance") for one in transitions]
        if sum(chances) > HIGHEST_CHANCE:
            raise chances_past_one(self.state, [one.name for one in transitions], sum(chances), f"({here})")
        luck = self.random.random()
        for transition, chance in zip(transitions, chances, strict=True):
            if (luck := luck - chance) < 0:
                return transition
        return None

    def breed(self, brood: Brood) -> None:
        """Leave a Poisson number of young. Those that land outside the habitat are lost."""
        mean = checked_rate(f"Event {brood.name!r}", self.mean_of(brood, self.here), "mean")
        require_room_for(brood, mean)
        for _ in range(self.model.rng.poisson(mean)):
            if (cell := self._generation.destination(self._own_cell, brood)) is not None:
                self.give_birth(brood.child, cell)

    def disperse(self, transition: Transition) -> None:
        """Move as a transition says. Whoever lands outside the habitat dies."""
        cell = self._generation.destination(self._own_cell, transition)
        if cell is None:
            self.die()
        elif cell is not self.cell:
            self.cell = cell

    def become(self, state: str) -> None:
        """Change to another state."""
        self.state = state

    def give_birth(self, state: str, cell: Cell) -> Self:
        """Leave one offspring in a cell."""
        return type(self)(self.model, cell, state, self)

    def die(self) -> None:
        """Leave the model for good."""
        self.remove()

    @property
    def _own_cell(self) -> Cell:
        if self.cell is None:
            raise InputError(f"Agent {self.unique_id} is in no place: it has died, or its cell was set to None.")
        return self.cell

    @property
    def _generation(self) -> OpenGeneration:
        if not isinstance(census := self.model.census, OpenGeneration):
            raise InputError("The model takes its agents through each generation itself, in its own step().")
        return census


def require_room_for(brood: Brood, young: float) -> None:
    """Raise `TooManyError` for more young than the agent engine can hold."""
    if young > MAX_AGENTS:
        raise TooManyError(
            f"Event {brood.name!r} would add {young:.3g} agents in one generation, and the limit is {MAX_AGENTS:,}. "
            'Let its mean fall with here.density so that crowding stops the growth, or use engine="fast".'
        )
