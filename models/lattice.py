"""Models on a lattice: any `LatticeSystem`, and the two that come with their own agents."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from mesa.discrete_space import Cell

from ..agents.lattice.engine import AgentLattice
from ..agents.lattice.host import LatticeHost
from ..agents.lattice.occupant import Occupant
from ..agents.lattice.organisms import Organism, Plant, Predator, Prey
from ..spaces.lattice.census import Census
from ..spaces.lattice.engine import FastLattice
from ..spaces.lattice.grid import Lattice, lattice_shape
from ..spaces.lattice.mesa_grids import mesa_grid
from ..spaces.lattice.start import resolved_setup, starting_lattice
from ..systems.errors import InputError
from ..systems.lattice.events import SiteEvent
from ..systems.lattice.rules import RuleTable, checked_events, tabulate
from ..systems.lattice.setup import ContactSetup, LatticeSetup, PredatorPreySetup
from ..systems.lattice.system import LatticeSystem, LatticeSystemT
from ..systems.library.contact import ContactSystem
from ..systems.library.predator_prey import PredatorPreySystem
from .core.base import RUN_KEYWORDS, EcologyModel
from .keywords import ContactKeywords, LatticeKeywords, PredatorPreyKeywords


class OnLattice(EcologyModel[LatticeSystemT, LatticeSetup], LatticeHost[LatticeSystemT]):
    """What all lattice models share. On the agent engine, `grid` is the Mesa space."""

    _engine: AgentLattice | FastLattice

    @property
    def states(self) -> np.ndarray:
        """Each site's state as its place in `system.states`, or -1 if it is destroyed. A read-only copy."""
        if isinstance(self._engine, AgentLattice):
            self._engine.synchronise()
        return self._engine.lattice.states

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of sites along each axis."""
        return lattice_shape(self.system.lattice, self.setup.size, self.setup.boundary == "periodic")

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        system, setup = super().resolve_keywords(keywords, base)
        return system, resolved_setup(system, setup)

    def full_census(self) -> dict[str, float]:
        """Return the present row with its neighbourhood statistics, whether or not they are collected."""
        return Census(self.system, self._engine.lattice, neighbourhoods=True).columns()

    def _agents_needed(self) -> float:
        return math.prod(self.shape)

    def _start(self) -> tuple[Lattice, RuleTable, Census]:
        lattice = starting_lattice(self.system, self.setup, self.rng)
        census = Census(self.system, lattice, bool(self.setup.neighbourhoods))
        self.habitable_sites = int(census.counts.sum())
        rules = tabulate(self.system, destroyed=self.habitable_sites < lattice.codes.size, closed=not lattice.periodic)
        return lattice, rules, census

    def _build_fast(self) -> FastLattice:
        return FastLattice(*self._start(), self.rng)

    def _build_agents(self) -> AgentLattice:
        lattice, rules, census = self._start()
        self._learn(rules)
        self.grid = mesa_grid(lattice.kind, lattice.shape, lattice.periodic, self.random)
        self.destroyed_cells = set()
        return AgentLattice(self, lattice, census, rules.mixing, self._settle)

    def _learn(self, rules: RuleTable) -> None:
        """Keep what the agents need to know of the rules."""

    def _settle(self, cell: Cell, state: str) -> None:
        for builtin in self.builtin_agents:
            if issubclass(builtin, Organism) and builtin.state == state:
                self.agent_class(builtin)(self, cell)


class LatticeModel(LatticeKeywords[LatticeSystemT], OnLattice[LatticeSystemT]):
    """Runs any `LatticeSystem`.

    Args:
        system: The system, or its class.
        **kwargs: The fields of `LatticeSetup`, any of the system's fields to change, and what every model takes.
    """

    command = "lattice"
    setup_type = LatticeSetup
    builtin_agents = (Occupant,)
    _given_system: LatticeSystemT | type[LatticeSystemT]

    if not TYPE_CHECKING:  # editors see the keywords spelled out, in `LatticeKeywords`

        def __init__(self, system: LatticeSystem | type[LatticeSystem], **kwargs: object) -> None:
            self._given_system = system
            super().__init__(**kwargs)
            self._builtin_attributes.add("_given_system")

    @classmethod
    def resolve_keywords(cls, keywords: Mapping[str, Any], base: Any = None) -> tuple[Any, Any]:
        system_type = base if isinstance(base, type) else type(base)
        if not issubclass(system_type, LatticeSystem):
            raise InputError(f"system must be a LatticeSystem; got {base!r}.")
        if clashes := system_type.model_fields.keys() & {*LatticeSetup.model_fields, *RUN_KEYWORDS}:
            raise InputError(f"{system_type.__name__} has a field {clashes.pop()!r}, which runs use; rename it.")
        return super().resolve_keywords(keywords, base)

    def _base_system(self) -> LatticeSystemT | type[LatticeSystemT]:
        return self._given_system

    def _learn(self, rules: RuleTable) -> None:
        events, _ = checked_events(self.system)
        starts = [event.before if isinstance(event, SiteEvent) else event.before[0] for event in events]
        self.events_of, self.top_rates = {}, {}
        for state in self.system.states:
            own = [index for index, start in enumerate(starts) if start == state]
            self.events_of[state] = [events[index] for index in own]
            self.top_rates[state] = float(rules.site_rates[:, own].sum(axis=1).max())

    def _settle(self, cell: Cell, state: str) -> None:
        self.agent_class(Occupant)(self, cell, state)


class PredatorPrey(PredatorPreyKeywords, OnLattice[PredatorPreySystem]):
    """Matsuoka's (2007) predators and prey. Its keywords are the fields of `PredatorPreySystem` and `LatticeSetup`."""

    command = "predator-prey"
    system_type = PredatorPreySystem
    setup_type = PredatorPreySetup
    builtin_agents = (Prey, Predator)


class ContactProcess(ContactKeywords, OnLattice[ContactSystem]):
    """Plants that seed their neighbours and die. Its keywords are the fields of `ContactSystem` and `LatticeSetup`."""

    command = "contact"
    system_type = ContactSystem
    setup_type = ContactSetup
    builtin_agents = (Plant,)
