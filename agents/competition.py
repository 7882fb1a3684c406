"""Patches that species compete for, and their engine."""

from collections import Counter
from collections.abc import Mapping, Sequence
from random import Random
from typing import cast

import numpy as np
from mesa.discrete_space import Cell, FixedAgent

from ..spaces.lattice.mesa_grids import Site, SiteGrid
from ..systems.competition import CompetitionSetup, CompetitionSystem
from ..systems.errors import InputError
from .clocks import Action
from .hosts import Host, agents_of
from .timed import Timed


class Dispersers:
    """The pool of dispersers that every patch is exposed to. Species are numbered from 0, the strongest."""

    def __init__(self, system: CompetitionSystem, patches: int, random: Random) -> None:
        self._random, self._patches, self.held = random, patches, [0] * system.count
        self.adopt(system)

    def adopt(self, system: CompetitionSystem) -> None:
        """Take up a system's rates."""
        self.settlement, self.dispersal, self.extinction, self.takeover = (
            system.entries(name).tolist() for name in ("settlement", "dispersal", "extinction", "takeover")
        )
        # No species holds more than all patches, so these bound the rates at which patches are won.
        self.top_settlement = max(self.settlement) * (1 if system.colonisation == "lottery" else max(self.dispersal))
        self.top_takeover = (system.entries("takeover").T * self.dispersal).max(axis=1).tolist()

    def sizes(self, stronger_than: int | None = None) -> list[float]:
        """Return how many dispersers each species has abroad, f × p."""
        return [f * held / self._patches for f, held in zip(self.dispersal[:stronger_than], self.held, strict=False)]

    def lottery(self, sizes: list[float]) -> int | None:
        """Return the species of one disperser drawn from these, if there are any."""
        return self._random.choices(range(len(sizes)), sizes)[0] if any(sizes) else None


class CompetitionHost(Host[CompetitionSystem, CompetitionSetup]):
    """A model of competition on the agent engine. Dispersal is global, so places on its `grid` are only for show."""

    grid: SiteGrid
    dispersers: Dispersers


class Patch(Timed[CompetitionSystem], FixedAgent):
    """A patch that is empty or held by one species.

    Attributes:
        species: The holder, from 0 for the strongest; None when empty.
    """

    model: CompetitionHost
    species: int | None

    def __init__(self, model: CompetitionHost, cell: Cell, species: int | None = None) -> None:
        super().__init__(model)
        self.cell, self.species, self.pool = cell, None, model.dispersers
        self.pass_to(species)

    def actions(self) -> Sequence[Action]:
        if self.species is None:
            return ((self.pool.top_settlement, self.be_settled),)
        return (self.pool.extinction[self.species], self.go_extinct), (
            self.pool.top_takeover[self.species],
            self.be_taken,
        )

    def be_settled(self) -> None:
        """Draw a disperser, which settles with a chance that depends on the rule of colonisation."""
        sizes = self.pool.sizes()
        if (winner := self.pool.lottery(sizes)) is not None:
            numbers = {"lottery": 1, "weighted_lottery": sizes[winner], "mass_action": sum(sizes)}
            rate = self.pool.settlement[winner] * numbers[self.system.colonisation]
            if self.random.random() * self.pool.top_settlement < rate:
                self.pass_to(winner)

    def be_taken(self) -> None:
        """Draw a disperser of a stronger species, which may drive the holder out."""
        sizes = self.pool.sizes(stronger_than=self.species)
        if (winner := self.pool.lottery(sizes)) is not None and self.species is not None:
            rate = self.pool.takeover[winner][self.species] * sizes[winner]
            if self.random.random() * self.pool.top_takeover[self.species] < rate:
                self.pass_to(winner)

    def go_extinct(self) -> None:
        """Lose the local population."""
        self.pass_to(None)

    def pass_to(self, species: int | None) -> None:
        """Change hands."""
        if self.species is not None:
            self.pool.held[self.species] -= 1
        if species is not None:
            self.pool.held[species] += 1
        self.species = species

    def _leave(self) -> None:
        if self.species is not None:
            self.pool.held[self.species] -= 1


class AgentCompetition:
    """Patches that change hands when their clocks ring."""

    def __init__(self, model: CompetitionHost, counts: np.ndarray) -> None:
        self._model = model
        self.restore({"holders": model.rng.permutation(np.repeat([*range(len(counts) - 1), -1], counts))})

    @property
    def states(self) -> np.ndarray:
        self._recount()
        return np.array(self._model.dispersers.held, dtype=np.int64)

    def set_states(self, states: np.ndarray) -> None:
        patches, sample = agents_of(self._model, Patch), self._model.random.sample
        if states.sum() > len(patches):
            raise InputError(f"states: only {len(patches)} patches are left, and these counts sum to {states.sum()}.")
        surplus = (self.states - states).tolist()
        for species, count in enumerate(surplus):
            for patch in sample([patch for patch in patches if patch.species == species], max(0, count)):
                patch.pass_to(None)
        for species, count in enumerate(surplus):
            for patch in sample([patch for patch in patches if patch.species is None], max(0, -count)):
                patch.pass_to(species)

    def adopt(self, system: CompetitionSystem) -> None:
        self._model.dispersers.adopt(system)

    def advance(self) -> None:
        self._recount()
        self._model.clocks.run(agents_of(self._model, Patch))

    def observe(self) -> dict[str, float]:
        held = zip(self._model.system.columns, self.states.tolist(), strict=True)
        return {name: count / self._model.setup.patches for name, count in held}

    def snapshot(self) -> dict[str, np.ndarray]:
        patches = agents_of(self._model, Patch)
        number_of = {cell: number for number, cell in enumerate(self._model.grid.sites.values())}
        return {
            "holders": np.array([-1 if patch.species is None else patch.species for patch in patches], dtype=np.int64),
            "places": np.array([number_of[cast("Site", patch.cell)] for patch in patches], dtype=np.int64),
        }

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        model, holders = self._model, arrays["holders"]
        cells = list(model.grid.sites.values())
        for place, holder in zip(arrays.get("places", range(len(holders))), holders.tolist(), strict=True):
            model.agent_class(Patch)(model, cells[place], None if holder < 0 else holder)

    def _recount(self) -> None:
        """Users may have set a patch's `species` by hand."""
        held = Counter(patch.species for patch in agents_of(self._model, Patch))
        self._model.dispersers.held = [held[species] for species in range(self._model.system.count)]
