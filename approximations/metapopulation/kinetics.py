"""How often each event happens at some expected counts, and how fast those change."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...systems.lattice.evaluation import bound
from ...systems.lattice.expressions import Input, Op
from ...systems.metapopulation.rules import Rule, Rules
from ...systems.places.here import AREA, TIME, PlaceInput
from ...systems.places.links import Links
from ...systems.places.places import Places
from ...systems.places.rules import Expression
from .jacobian import Jacobian, LinearMove
from .programs import OF_COUNTS, Slopes, Values, as_function, with_slopes

_ANY = 1e100  # stands for a value without a limit
_VANISHING = 1e-100  # the density at which derivatives are taken for what is absent
_SCARCE = 1e-9  # an event slows once those that it uses up are fewer than this, for each that acts
_UNSOUND = 1e-6  # of a negative rate or chance; an integrator may overshoot a rate's zero by less


class _Event(NamedTuple):
    """An event's flux in a place; for a move, for each unit of weight and before settling.

    Attributes:
        further: The other states that it needs, and without which its rate does not vanish by itself.
    """

    flux: Expression
    flux_at: Callable[[Values], Any]
    settles_at: Callable[[Values], Any] | None
    further: tuple[int, ...]


class Kinetics:
    """A system's events among the habitable places. Counts are by habitable place and state.

    Attributes:
        members: The number of each habitable place among all places.
        places: The habitable places alone.
        sizes: What the counts of each are divided by to give densities: its area, or 1 with `one_per_patch`.
    """

    def __init__(self, rules: Rules, places: Places) -> None:
        self.rules, self._all_places, self.members = rules, places, np.flatnonzero(places.habitat)
        self.places = habitable_only(places)
        self.links, self.shape = self.places.links, (len(self.members), len(rules.states))
        self.sizes = np.ones(len(self.members)) if rules.one_per_patch else self.places.areas
        self.extent = float(self.sizes.sum())
        self._counts = [PlaceInput("count", state) for state in rules.states]
        seen = dict.fromkeys([*self._counts, *(one for one in rules.inputs if one.kind in OF_COUNTS)])
        self.seen = {one: rules.states.index(one.name) for one in seen}
        self._ground: dict[Input, Any] = {PlaceInput("layer", name): one for name, one in self.places.layers.items()}
        self._ground[AREA] = self.places.areas
        self._changes = rules.net_changes.astype(float)
        self._event_fluxes = [
            self._event(rule, change) for rule, change in zip(rules.events, self._changes, strict=True)
        ]
        self._moves = [number for number, rule in enumerate(rules.events) if rule.settles and self.links.count]

    def __reduce__(self) -> tuple[type, tuple[Rules, Places]]:
        return type(self), (self.rules, self._all_places)  # its functions cannot be pickled

    def fluxes(self, counts: np.ndarray, time: float) -> np.ndarray:
        """Return how often each event happens, by event and place. A move counts in the place that it leaves."""
        fluxes, chances = self._fluxes(counts, time)
        for number, rule in enumerate(self.rules.events):
            if rule.settles:
                fluxes[number] *= self._room(chances[number]) if number in chances else 0
        return fluxes

    def link_fluxes(self, counts: np.ndarray, time: float) -> dict[int, sparse.csr_array]:
        """Return for each move, by its number among the events, how often it goes from each row to each column."""
        fluxes, chances = self._fluxes(counts, time)
        return {
            number: sparse.csr_array(self.links.written_out() * fluxes[number][:, None] * chance)
            for number, chance in chances.items()
        }

    def change(self, counts: np.ndarray, time: float) -> np.ndarray:
        """Return the rate of change of the counts."""
        fluxes, chances = self._fluxes(counts, time)
        change = fluxes.T @ self._changes
        for number, chance in chances.items():
            leaving, state = fluxes[number], self.rules.events[number].before[0]
            change[:, state] += chance * self.links.from_sources(leaving) - leaving * self._room(chance)
        return change

    def jacobian(
        self, counts: np.ndarray, time: float, changes: np.ndarray | None = None, with_moves: bool = True
    ) -> Jacobian:
        """Return the exact derivative of `change`; or of a part of it, given other `changes` by event and state."""
        values = self._values(np.where(counts > 0, counts, _VANISHING * self.sizes[:, None]), time)
        local, moves = {one: np.zeros(self.shape) for one in self.seen}, []
        changes = self._changes if changes is None else changes
        for number, (rule, event) in enumerate(zip(self.rules.events, self._event_fluxes, strict=True)):
            flux, slopes = with_slopes(event.flux, values)
            for state in event.further:
                own, is_there = self._counts[state], counts[:, state] > 0
                slopes = {one: slope if one == own else slope * is_there for one, slope in slopes.items()}
            for state in np.flatnonzero(changes[number]).tolist():
                _add(local, state, changes[number, state], slopes)
            if rule.settles and with_moves and number in self._moves:
                chance, settling = with_slopes(rule.settles, values)
                chance = np.broadcast_to(chance, len(counts))
                _add(local, rule.before[0], -self._room(chance), slopes)
                if settling:
                    _add(local, rule.before[0], self.links.from_sources(flux), settling)
                moves.append(LinearMove(rule.before[0], flux, slopes, chance, settling))
        return Jacobian(self.links, self.extent, self.seen, local, moves)

    def further_states(self, event: int) -> tuple[int, ...]:
        """Return the states without which an event stops, though its rate does not vanish."""
        return self._event_fluxes[event].further

    def possible(self, present: np.ndarray) -> np.ndarray:
        """Return by event and place what can happen at some time, while only these counts are above 0."""
        spans = self._spans(present, present)
        able = [present[:, list(rule.before)].all(axis=1) & _can_be(rule.rate, spans) for rule in self.rules.events]
        return np.array(able, dtype=bool).reshape(-1, len(present))

    def arising(self, present: np.ndarray) -> np.ndarray:
        """Return which counts are above 0, or can become so."""
        while not present.all():
            possible = self.possible(present)
            reached = present | (possible.T @ (self._changes > 0))
            for number in self._moves:
                rule = self.rules.events[number]
                is_open = _can_be(rule.settles or rule.rate, self._spans(present, present))
                reached[:, rule.before[0]] |= is_open & (self.links.from_sources(possible[number] * 1.0) > 0)
            if (reached == present).all():
                break
            present = reached
        return present

    def pace(self, counts: np.ndarray, time: float) -> float:
        """Return the largest rate for an individual, as a mean over the places."""
        values, largest = self._values(counts, time), np.zeros(len(counts))
        for rule in (rule for rule in self.rules.events if rule.before):
            rates = np.abs(rule.rate.at(values)) * (self.links.leaving if rule.settles else 1)
            largest = np.maximum(largest, np.where(np.isfinite(rates), rates, 0))
        return float(largest.mean())

    def require_sound(self, counts: np.ndarray, time: float, pace: float) -> None:
        """Raise `InputError` if an event can happen at these counts, and has no proper rate or chance."""
        values = self._values(counts, time)
        for rule in self.rules.events:
            able = (counts[:, list(rule.before)] > 0).all(axis=1) & (self.links.leaving > 0 if rule.settles else True)
            rates = rule.rate.at(values)
            faults = [able & ~(np.isfinite(rates) & (rates >= -_UNSOUND * pace))]
            if rule.settles and rule.settles.inputs:
                is_chance = np.abs(rule.settles.at(values) - 0.5) <= 0.5 + _UNSOUND
                faults.append(~is_chance & (self.links.from_sources(np.where(able, 1.0, 0.0)) > 0))
            for of_settling, place in np.argwhere(faults):
                whole, place = self.in_all_places(counts), int(self.members[place])
                raise self.rules.bad_value(rule, bool(of_settling), place, whole, self._all_places, time)

    def in_all_places(self, counts: np.ndarray) -> np.ndarray:
        """Return counts with a row of 0 for each place that is no habitat. Places and states are the last axes."""
        if len(self.members) == len(self._all_places):
            return counts
        whole = np.zeros((*counts.shape[:-2], len(self._all_places), self.shape[1]))
        whole[..., self.members, :] = counts
        return whole

    def _event(self, rule: Rule, change: np.ndarray) -> _Event:
        further, anyone = [], np.ones(self.shape, dtype=bool)
        for state in sorted(set(rule.before) - set(rule.before[:1])):
            without = anyone & (np.arange(self.shape[1]) != state)
            if _can_be(rule.rate, self._spans(without, anyone if len(anyone) > 1 else without)).any():
                further.append(state)
        program, constants = (self._counts[rule.before[0]] if rule.before else AREA,), ()
        for state in (state for state in further if change[state] < 0):
            program += (self._counts[state], Op.CONSTANT, Op.DIVIDE, Op.MINIMUM)
            constants += (_SCARCE,)
        flux = Expression((*rule.rate.program, *program, Op.MULTIPLY), (*rule.rate.constants, *constants))
        return _Event(flux, as_function(flux), rule.settles and as_function(rule.settles), tuple(further))

    def _values(self, counts: np.ndarray, time: float) -> dict[Input, Any]:
        values = {**self._ground, TIME: np.float64(time)}
        for one, state in self.seen.items():
            own = counts[:, state]
            if one.kind == "count":
                values[one] = own
            else:
                values[one] = self.links.from_sources(own) if one.kind == "linked" else own.sum() / self.extent
        return values

    def _fluxes(self, counts: np.ndarray, time: float) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        values, fluxes, chances = self._values(counts, time), np.empty((len(self._event_fluxes), len(counts))), {}
        with np.errstate(all="ignore"):
            for number, event in enumerate(self._event_fluxes):
                fluxes[number] = event.flux_at(values)
                if event.settles_at and number in self._moves:
                    chances[number] = np.full(len(counts), event.settles_at(values))
        if not counts.all():  # a rate need not have a value where its event cannot happen
            fluxes[self.rules.needs @ (counts.T <= 0) > 0] = 0
        return fluxes, chances

    def _room(self, chances: np.ndarray) -> np.ndarray:
        """Return the weight of each place's links, each times the chance of settling at its end."""
        return self.links.leaving * chances[0] if (chances == chances[0]).all() else self.links.over_targets(chances)

    def _spans(self, here: np.ndarray, elsewhere: np.ndarray) -> dict[Input, Any]:
        """Return the limits of each input, given which counts may be above 0 as seen in a place and from afar."""
        near, far = self._values(here * 1.0, 1), self._values(elsewhere * 1.0, 1)
        spans = {one: (np.zeros(1), _ANY * ((near if one.kind == "count" else far)[one] > 0)) for one in near}
        return spans | {one: (value, value) for one, value in self._ground.items()}


def _can_be(expression: Expression, spans: dict[Input, Any]) -> np.ndarray:
    return bound(expression.program, map(np.array, expression.constants), spans)[1] > 0


def _add(local: dict[Input, np.ndarray], state: int, factor: Any, slopes: Slopes) -> None:
    for one, slope in slopes.items():
        local[one][:, state] += factor * slope


def habitable_only(places: Places) -> Places:
    """Return the habitable places alone, as a list of patches."""
    if places.habitable == len(places):
        return places
    kept, matrix = np.flatnonzero(places.habitat), places.links.matrix
    links = Links(np.ones(len(kept), dtype=bool), None if matrix is None else matrix[kept][:, kept], places.links.even)
    layers = {name: layer[kept] for name, layer in places.layers.items()}
    return dataclasses.replace(
        places, shape=kept.shape, areas=places.areas[kept], layers=layers, links=links, names=None, positions=None
    )
