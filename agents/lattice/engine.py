"""The agent engines of lattice models."""

from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np
from mesa.discrete_space import Cell

from ...spaces.lattice.array_engine import habitable_in, sound_rules
from ...spaces.lattice.census import Census
from ...spaces.lattice.grid import Lattice
from ...spaces.lattice.mesa_grids import Site
from ...systems.errors import InputError, warn
from ...systems.lattice.checks import require_sound_rates
from ...systems.lattice.geometry import DESTROYED
from ...systems.lattice.layers import Layer
from ...systems.lattice.reach import Stencils
from ...systems.lattice.system import LatticeSystem
from ...systems.lattice.varying import Box, whole_range
from ..hosts import agents_of
from .host import EventsByState, LatticeHost
from .occupant import Occupant, refill
from .organisms import Organism, Plant, Predator, Prey
from .surroundings import property_name

_SPECIES = {kind.state: kind for kind in (Plant, Prey, Predator)}


class AgentLattice:
    """Mesa agents on a Mesa grid, where a cell without an agent is in the first state.

    Args:
        model: The model that the agents belong to, with its grid.
        lattice: The first states; afterwards a copy of the agents' states, for counting.
        census: The counts of that lattice.
        layers: They become property layers of the grid, and are read from there.
    """

    def __init__(self, model: LatticeHost, lattice: Lattice, census: Census, layers: Mapping[str, Layer]) -> None:
        self._model, self.lattice, self.census = model, lattice, census
        self._cells = list(model.grid.sites.values())  # in the order of the array's sites
        self._grid, self._random, self._rewirings = model.grid, model.random, 0
        self._layer_names = tuple(layers)
        for name in layers:
            model.grid.create_property_layer(property_name(name))
        self.adopt(model.system, layers)
        self._lay_out_habitat()
        self._populate(np.flatnonzero(lattice.states != DESTROYED))

    @property
    def states(self) -> np.ndarray:
        self._synchronise()
        return self.lattice.states

    def set_states(self, states: np.ndarray) -> None:
        before = self.states
        self._take(states)
        for site in np.flatnonzero(before != states).tolist():
            state = int(states.flat[site])
            self._put(self._cells[site], None if state == DESTROYED else self._model.system.states[state])

    @property
    def layers(self) -> dict[str, Layer]:
        """The layers as they are now; users may have written to the grid's."""
        return {name: Layer.of(self._layer_data(name)) for name in self._layer_names}

    @property
    def time(self) -> float:
        """That of the present state."""
        return self._model.wider_lattice.step_start

    def adopt(
        self, system: LatticeSystem, layers: Mapping[str, Layer] | None = None, states: np.ndarray | None = None
    ) -> None:
        self._learn(system, habitable_in(states, self.census), self.layers if layers is None else layers)
        for name, layer in (layers or {}).items():
            self._layer_data(name)[...] = layer.doubles(self.lattice.shape)

    def attempts_per_step(self) -> float:
        """Return a bound on the actions of the next step."""
        return self.rules.fastest_site(self._range_of_inputs(self.layers)) * self.census.habitable

    def advance(self) -> None:
        if self._rewirings != self._model.grid.rewirings:
            self._follow_rewiring()
        self._step()
        self._model.wider_lattice.step_start += 1

    def observe(self) -> dict[str, float]:
        self._synchronise()
        self.census.scan()
        return self.census.columns()

    def snapshot(self) -> dict[str, np.ndarray]:
        sites = np.array(self._sites(self._organisms()), dtype=np.int64)
        return {"states": self.states, "sites": sites, "time": np.array(self.time)}

    def restore(self, arrays: Mapping[str, np.ndarray], system: LatticeSystem | None = None) -> None:
        self._model.wider_lattice.step_start = float(arrays.get("time", 0))
        if system is not None:
            for name in self._layer_names:
                self._layer_data(name)[...] = arrays[f"property_layer.{property_name(name)}"]
            self.adopt(system, None, arrays["states"])
        self._take(arrays["states"])
        self._populate(arrays["sites"])

    def _step(self) -> None:
        self._model.clocks.run(self._organisms(), steady=(self.rules.mixing * len(self._bonds), self._swap))

    def _learn(self, system: LatticeSystem, habitable: int, layers: Mapping[str, Layer]) -> None:
        self.rules = sound_rules(system, self.lattice, habitable, layers, self.time, cut=bool(self._model.grid.rewired))
        self._model.wider_lattice.stencils = Stencils(system.lattice)

    def _layer_data(self, name: str) -> np.ndarray:
        return self._model.grid.layers[property_name(name)].data

    def _range_of_inputs(self, layers: Mapping[str, Layer]) -> Box:
        return whole_range(self.rules.inputs, self.census.habitable, layers, (self.time, self.time + 1))

    def _organisms(self) -> list[Organism]:
        return agents_of(self._model, Organism)

    def _settle(self, cell: Cell, state: str) -> None:
        if state in _SPECIES:
            self._model.agent_class(_SPECIES[state])(self._model, cell)

    def _put(self, cell: Cell, state: str | None) -> None:
        """Put a cell in another state, or in none if it has been destroyed."""
        for agent in cell.agents:
            agent.remove()
        if state is not None:
            self._settle(cell, state)

    def _take(self, states: np.ndarray) -> None:
        """Take new states into the lattice, and their habitat into the grid."""
        habitat = self.lattice.states != DESTROYED
        if (habitable := int(np.count_nonzero(states != DESTROYED))) != self.census.habitable:
            self._learn(self._model.system, max(habitable, 1), self.layers)
        self.lattice.set_states(states)
        if not np.array_equal(habitat, states != DESTROYED):
            self.census.survey()
            self._lay_out_habitat()

    def _lay_out_habitat(self) -> None:
        states = self.lattice.states.reshape(-1)
        for cell, state in zip(self._cells, states.tolist(), strict=True):
            cell.set_destroyed(state == DESTROYED)
        self._model.destroyed_cells = {cell for cell in self._cells if cell.is_destroyed}
        self._site_of = {cell: site for site, cell in enumerate(self._cells) if not cell.is_destroyed}
        self._vacant = np.where(states == DESTROYED, DESTROYED, 0).astype(np.int8)
        self._model.wider_lattice.habitable = len(self._site_of)
        self._list_bonds()

    def _list_bonds(self) -> None:
        self._bonds = [
            (cell, cast("Site", other))
            for cell, site in self._site_of.items()
            for other in cell.connections.values()
            if site < self._site_of.get(cast("Site", other), -1) and cell in other.connections.values()
        ]

    def _follow_rewiring(self) -> None:
        if not self._rewirings:
            warn(
                "The grid's connections were changed. Agents and mixing follow them, but densities still count every "
                "habitable site, and pair and local densities the bonds of the whole lattice. To take sites out of "
                "the habitat, set them to -1 in model.states."
            )
        self._rewirings = self._model.grid.rewirings
        self.adopt(self._model.system)
        self._list_bonds()

    def _swap(self) -> None:
        """Swap whatever is at the two ends of one bond."""
        here, there = self._bonds[int(self._random.random() * len(self._bonds))]
        if not self._grid.rewired or there in here.connections.values():  # it may have been cut during this step
            here.swap_with(there)

    def _synchronise(self) -> None:
        """Copy the agents' states into the lattice."""
        agents = self._organisms()
        if len(agents) < len(self._model.agents):
            self._refuse_strangers()
        sites = self._sites(agents)
        if len(set(sites)) < len(sites):
            raise InputError("Two agents share a cell, but a site of the lattice holds at most one.")
        code_of = {state: code for code, state in enumerate(self._model.system.states)}
        states = self._vacant.copy()
        states[sites] = [code_of[agent.state] for agent in agents]
        self.lattice.set_states(states.reshape(self.lattice.shape))

    def _refuse_strangers(self) -> None:
        for agent in self._model.agents:
            if not isinstance(agent, Organism) and getattr(agent, "cell", None) in self._site_of:
                raise InputError(
                    f"A {type(agent).__name__} is on the grid, where it would block a site without being counted. "
                    "Derive it from one of the model's agents, or keep it off the grid."
                )

    def _sites(self, agents: Iterable[Organism]) -> list[int]:
        try:
            return [self._site_of[cast("Site", agent.cell)] for agent in agents]
        except KeyError:
            raise InputError("An agent is on a destroyed cell, or on none; each needs a habitable cell.") from None

    def _populate(self, sites: np.ndarray) -> None:
        names, states = self._model.system.states, self.lattice.states.reshape(-1).tolist()
        for site in sites.tolist():
            self._settle(self._cells[site], names[states[site]])


class OccupantLattice(AgentLattice):
    """The engine of any system's rules, with an `Occupant` on every habitable cell."""

    def _learn(self, system: LatticeSystem, habitable: int, layers: Mapping[str, Layer]) -> None:
        super()._learn(system, habitable, layers)
        self._model.events_of, self._box = EventsByState(system), None
        self._find_top_rates(layers)

    def check_step(self) -> None:
        """Raise `InputError` if a rate would turn negative, or lose its bound, at some time in the next step."""
        if self.rules.forms and not self._model.system.discrete_time:
            self._find_top_rates(self.layers)

    def _step(self) -> None:
        if not self.rules.forms:
            return super()._step()
        self._find_top_rates(self.layers)
        top_rates = self._model.top_rates
        with np.errstate(all="ignore"):  # a rate that is not finite is refused by name
            super()._step()
        self._find_top_rates(self.layers)
        if any(rate > top_rates[state] for state, rate in self._model.top_rates.items()):
            warn(
                "A layer was changed during a step so that a rate rose above its bound, and until the step's end that "
                "event was too slow. Change layers between steps, such as in your model's own step()."
            )
        return None

    def _find_top_rates(self, layers: Mapping[str, Layer]) -> None:
        """Bound each state's events for the next step, whatever the densities do in it."""
        if (box := self._range_of_inputs(layers)) == self._box:
            return
        high = self.rules.limits(box)[1]
        if self.rules.forms:
            require_sound_rates(self.rules, box)
        self._model.top_rates, self._box, site_rates = {}, box, np.maximum(high, 0) * self.rules.ways
        for code, state in enumerate(self.rules.states):
            own = [transition.centre == code for transition in self.rules.transitions]
            self._model.top_rates[state] = float(site_rates[:, own].sum(axis=1).max())

    def _organisms(self) -> list[Organism]:
        if len(organisms := super()._organisms()) < len(self._site_of):
            for cell in self._site_of:
                refill(self._model, cell)
            return super()._organisms()
        return organisms

    def _settle(self, cell: Cell, state: str) -> None:
        self._model.agent_class(Occupant)(self._model, cell, state)

    def _put(self, cell: Cell, state: str | None) -> None:
        occupants = [agent for agent in cell.agents if isinstance(agent, Occupant)]
        if state is not None and occupants:
            occupants[0].become(state)
        else:
            super()._put(cell, state)

    def _follow_rewiring(self) -> None:
        sites = self._model.grid.sites
        if any(len(sites[place].connections) > self._model.system.degree for place in self._model.grid.rewired):
            warn(
                "A cell has more connections than its lattice has neighbours. Its events may then be slower than "
                "their rates say. For dispersal beyond the neighbours, give the event a reach."
            )
        super()._follow_rewiring()
