"""A lattice system's events as a table of rates, with a row for each possible neighbourhood."""

import itertools
import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown_name
from .events import Mixing, Neighbours, PairEvent, SiteEvent
from .system import LatticeSystem

NO_PARTNER = -1
MAX_TABLE_ENTRIES = 10_000_000


class Transition(NamedTuple):
    """An event in state numbers. A site event has `NO_PARTNER` for both partners."""

    name: str
    centre: int
    partner: int
    new_centre: int
    new_partner: int


@dataclass(frozen=True, eq=False)
class RuleTable:
    """The rates of a system's events in every neighbourhood.

    Attributes:
        transitions: The site and pair events.
        counts: `counts[row, state]` neighbours are in that state. Two further columns count the destroyed neighbours
            and those missing beyond a closed edge, so each row sums to the lattice's degree. The rows are in the
            order of `itertools.combinations_with_replacement`.
        rates: `rates[row, transition]`, per site or per ordered pair; 0 where the row has no partner for it.
        mixing: The rate of swaps per bond.
    """

    transitions: tuple[Transition, ...]
    counts: np.ndarray
    rates: np.ndarray
    mixing: float

    @property
    def site_rates(self) -> np.ndarray:
        """The rates per site: those of pair events are multiplied by the number of partners."""
        partners = np.array([transition.partner for transition in self.transitions], dtype=int)
        return self.rates * np.where(partners == NO_PARTNER, 1, self.counts[:, partners])

    @property
    def has_destroyed(self) -> bool:
        """Whether it covers neighbourhoods with destroyed sites."""
        return bool(self.counts[:, -2].any())

    @property
    def fastest_site(self) -> float:
        """A bound on the rate of all events at one site, mixing included."""
        with np.errstate(over="ignore"):
            return float(self.site_rates.sum(axis=1).max()) + self.mixing * int(self.counts[0].sum()) / 2

    def arising(self, present: np.ndarray) -> np.ndarray:
        """Return which states are present, or can arise from those that are."""
        present = present.copy()
        while True:
            rows = ~self.counts[:, : len(present)][:, ~present].any(axis=1)
            before = present.sum()
            for transition, rates in zip(self.transitions, self.rates[rows].T, strict=True):
                if present[transition.centre] and rates.any():
                    present[[state for state in transition[3:] if state >= 0]] = True
            if present.sum() == before:
                return present


def tabulate(system: LatticeSystem, *, destroyed: bool = False, closed: bool = False) -> RuleTable:
    """Check a system's events, and call each rate function once per neighbourhood in which its event applies.

    Args:
        system: The rules.
        destroyed: Include neighbourhoods with destroyed sites.
        closed: Include neighbourhoods at a closed edge.
    """
    events, mixing = checked_events(system)
    transitions = tuple(_numbered(event, system.states) for event in events)
    counts = _neighbourhoods(system, len(events), destroyed, closed)
    states = len(system.states)
    seen: list[Neighbours] = []
    rates = np.zeros((len(counts), len(events)))
    for column, (event, transition) in enumerate(zip(events, transitions, strict=True)):
        paired = transition.partner != NO_PARTNER
        rows = np.flatnonzero(counts[:, transition.partner]) if paired else np.arange(len(counts))
        if callable(event.rate):
            seen = seen or [
                Neighbours(dict(zip(system.states, row, strict=False)), row[states]) for row in counts.tolist()
            ]
            rates[rows, column] = [rate_of(event, seen[row]) for row in rows.tolist()]
        else:
            rates[rows, column] = event.rate
    return RuleTable(transitions, counts, rates, mixing)


def drifted_event(system: LatticeSystem, table: RuleTable, turn: int) -> str | None:
    """Return the name of an event whose rate is no longer the table's. Each `turn` tries other neighbourhoods."""
    events, mixing = checked_events(system)
    if mixing != table.mixing or len(events) != len(table.transitions):
        return "Mixing" if mixing != table.mixing else "events()"
    for event, transition, rates in zip(events, table.transitions, table.rates.T, strict=True):
        for row in (int(rates.argmax()), turn % len(rates)):
            *counts, destroyed, _ = table.counts[row].tolist()
            applies = transition.partner == NO_PARTNER or counts[transition.partner]
            near = Neighbours(dict(zip(system.states, counts, strict=True)), destroyed)
            if applies and rate_of(event, near) != rates[row]:
                return event.name
    return None


def checked_events(system: LatticeSystem) -> tuple[list[SiteEvent | PairEvent], float]:
    """Return a system's site and pair events, and its rate of mixing. A mistake gets a message that names its event."""
    name = type(system).__name__
    try:
        stated = list(system.events())
    except Exception as error:
        raise InputError(f"{name}.events() failed: {type(error).__name__}: {error}") from error
    events, mixing = [], 0.0
    for event in stated:
        if isinstance(event, Mixing):
            mixing += _checked_rate("Mixing", event.rate)
        elif isinstance(event, SiteEvent | PairEvent):
            _numbered(event, system.states)
            if not callable(event.rate):
                _checked_rate(f"Event {event.name!r}", event.rate)
            events.append(event)
        else:
            raise InputError(f"{name}.events() must yield SiteEvent, PairEvent or Mixing; got {event!r}.")
    return events, mixing


def rate_of(event: SiteEvent | PairEvent, near: Neighbours) -> float:
    """Return an event's rate in one neighbourhood."""
    if not callable(event.rate):
        return event.rate
    try:
        rate = event.rate(near)
    except Exception as error:
        raise InputError(
            f"Event {event.name!r}: its rate function raised {type(error).__name__}: {error} (neighbours: {near})"
        ) from error
    if type(rate) is float and 0 <= rate < math.inf:
        return rate
    return _checked_rate(f"Event {event.name!r}", rate, near)


def _checked_rate(owner: str, rate: object, near: Neighbours | None = None) -> float:
    if isinstance(rate, Real | np.bool_) and 0 <= float(rate) < math.inf:
        return float(rate)
    where = "" if near is None else f" (neighbours: {near})"
    raise InputError(f"{owner}: the rate must be a finite number, at least 0; got {rate!r}{where}.")


def _numbered(event: SiteEvent | PairEvent, states: tuple[str, ...]) -> Transition:
    def number(state: str) -> int:
        if state not in states:
            raise InputError(f"Event {event.name!r}: " + unknown_name("state", state, states))
        return states.index(state)

    if isinstance(event, SiteEvent):
        return Transition(event.name, number(event.before), NO_PARTNER, number(event.after), NO_PARTNER)
    for pair in (event.before, event.after):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"Event {event.name!r}: a PairEvent takes two states before and two after; got {pair!r}.")
    return Transition(event.name, *map(number, (*event.before, *event.after)))


def _neighbourhoods(system: LatticeSystem, events: int, destroyed: bool, closed: bool) -> np.ndarray:
    states, degree = len(system.states), system.degree
    kinds = [*range(states), *[states] * destroyed, *[states + 1] * closed]
    rows = math.comb(len(kinds) + degree - 1, degree)
    # The kernels add a column for the swap of each two states.
    if (entries := rows * (events + states * states)) > MAX_TABLE_ENTRIES:
        raise InputError(
            f"{states} states on the {system.lattice} lattice need a rule table of {entries:,} entries, and the limit "
            f"is {MAX_TABLE_ENTRIES:,}. Use fewer states, or a lattice with fewer neighbours."
        )
    members = np.array(list(itertools.combinations_with_replacement(kinds, degree)))
    return np.stack([(members == kind).sum(axis=1) for kind in range(states + 2)], axis=1)
