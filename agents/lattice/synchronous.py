"""The agent engine of systems whose sites all change at once."""

from collections.abc import Mapping

import numpy as np

from ...systems.errors import InputError, warn
from ...systems.lattice.checks import HIGHEST_CHANCE, bad_chances
from ...systems.lattice.events import Neighbours, SiteEvent
from ...systems.lattice.layers import Layer
from ...systems.lattice.rules import rate_of
from ...systems.lattice.system import LatticeSystem
from .engine import AgentLattice, OccupantLattice
from .host import EventsByState
from .occupant import Occupant, seen_by

_NEED_CLOCKS = ("actions", "follow_rules")


class SynchronousOccupants(OccupantLattice):
    """Every `Occupant` decides from what it sees, and only then do they all `become` what they chose."""

    _kinds_checked: frozenset[type] = frozenset()

    def attempts_per_step(self) -> float:
        return self.census.habitable

    def _learn(self, system: LatticeSystem, habitable: int, layers: Mapping[str, Layer]) -> None:
        AgentLattice._learn(self, system, habitable, layers)  # no clocks run, so no rate needs a bound
        self._model.events_of, self._model.top_rates = EventsByState(system), dict.fromkeys(system.states, 0.0)

    def _step(self) -> None:
        occupants = [agent for agent in self._organisms() if isinstance(agent, Occupant)]
        self._warn_of_idle_actions({type(occupant) for occupant in occupants})
        with np.errstate(all="ignore"):  # a chance that is not finite is refused by name
            choices = [self._choice_of(occupant) for occupant in occupants]
        for occupant, state in zip(occupants, choices, strict=True):
            if state is not None and self._model.has_not_removed(occupant):
                occupant.become(state)

    def _choice_of(self, occupant: Occupant) -> str | None:
        """Return the state that one of an occupant's events leads to, or None if none happens."""
        near, draw, total, choice = seen_by(occupant), occupant.random.random(), 0.0, None
        for event in self._model.events_of[occupant.state]:
            total += rate_of(event, near)
            if choice is None and draw < total and isinstance(event, SiteEvent):
                choice = event.after
        if total > HIGHEST_CHANCE:
            raise self._too_likely(occupant.state, near, total)
        return choice

    def _too_likely(self, state: str, near: Neighbours, total: float) -> InputError:
        rules = self.rules
        counts = [*(near[name] for name in rules.states), near.total - near.habitable]
        row = int(np.abs(rules.counts[:, :-1] - counts).sum(axis=1).argmin())
        inputs = {
            one: near.time if one.kind == "time" else getattr(near, one.kind)[one.name]
            for form in rules.forms
            for one in form.inputs
            if rules.states[rules.transitions[form.column].centre] == state and one.kind != "within"
        }
        return bad_chances(rules, rules.states.index(state), row, total, inputs)

    def _warn_of_idle_actions(self, kinds: set[type]) -> None:
        for kind in kinds - self._kinds_checked:
            for method in (name for name in _NEED_CLOCKS if getattr(kind, name) is not getattr(Occupant, name)):
                warn(
                    f"{kind.__name__}.{method}() is never called with synchronous updating, where nothing happens at "
                    'a rate. State it as a SiteEvent of the system, override become(), or use updating="continuous".'
                )
        self._kinds_checked |= kinds
