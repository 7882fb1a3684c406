"""A lattice system's events as a table of rates, with a row for each possible neighbourhood."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, unknown_name
from .events import Mixing, Neighbours, PairEvent, SiteEvent
from .expressions import Input, NotANumberError, Program, Symbol
from .layers import Layer
from .reach import Reach, Stencil, Stencils, has_other_weights, stencil_of
from .system import LatticeSystem, environment_of, is_synchronous
from .varying import Box, Form, Span

SeenT = TypeVar("SeenT")
NO_PARTNER = -1
MAX_TABLE_ENTRIES = 10_000_000
ROUNDING = 1e-12
"""A rate that varies may come out this far below 0, and then counts as 0."""


class NumberedEvent(NamedTuple):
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
        rates: `rates[row, transition]`, per site or per ordered pair; 0 where the row has no partner for it, and NaN
            where it varies.
        mixing: The rate of swaps per bond.
        states: The names of the states.
        reaches: For each transition, where its partner is drawn from if that is not among the neighbours. Its rate is
            then per site.
        forms: How the rates that vary are worked out.
    """

    transitions: tuple[NumberedEvent, ...]
    counts: np.ndarray
    rates: np.ndarray
    mixing: float
    states: tuple[str, ...]
    reaches: tuple[Stencil | None, ...]
    forms: tuple[Form, ...]

    @functools.cached_property
    def inputs(self) -> tuple[Input, ...]:
        """All that its rates see beyond the neighbours."""
        return tuple(dict.fromkeys(one for form in self.forms for one in form.inputs))

    @property
    def is_local(self) -> bool:
        """Whether rates see only the neighbours, and events touch only them."""
        return not self.forms and not any(self.reaches)

    @property
    def has_destroyed(self) -> bool:
        """Whether it covers neighbourhoods with destroyed sites."""
        return bool(self.counts[:, -2].any())

    @functools.cached_property
    def ways(self) -> np.ndarray:
        """In how many ways each transition can happen in each row: once, or once for each partner beside it."""
        partners = np.array([transition.partner for transition in self.transitions], dtype=int)
        once = (partners == NO_PARTNER) | np.array([reach is not None for reach in self.reaches], dtype=bool)
        return np.where(once, 1, self.counts[:, partners])

    @functools.cached_property
    def net_changes(self) -> np.ndarray:
        """By transition and state, how many more sites are in that state afterwards."""
        indicator = np.vstack([np.eye(len(self.states)), np.zeros(len(self.states))])  # the last row is for NO_PARTNER
        codes = np.array([transition[1:] for transition in self.transitions], dtype=int).reshape(-1, 4)
        return indicator[codes[:, 2:]].sum(axis=1) - indicator[codes[:, :2]].sum(axis=1)

    @property
    def site_rates(self) -> np.ndarray:
        """The rates per site: those of pair events are multiplied by the number of partners."""
        return self.rates * self.ways

    def rates_at(self, inputs: Mapping[Input, ArrayLike]) -> np.ndarray:
        """Return `rates` with those that vary worked out. Any axes of the inputs come first."""
        axes = np.broadcast_shapes(*(np.shape(inputs[one]) for one in self.inputs))
        rates = np.array(np.broadcast_to(self.rates, (*axes, *self.rates.shape)))
        for form in self.forms:
            rates[..., form.rows, form.column] = form.values(inputs)
        return rates

    def limits(self, box: Box) -> tuple[np.ndarray, np.ndarray]:
        """Return tables like `rates` that are below and above every rate while the inputs keep to a box."""
        low, high = self.rates.copy(), self.rates.copy()
        for form in self.forms:
            low[form.rows, form.column], high[form.rows, form.column] = form.limits(box)
        return low, high

    def fastest_site(self, box: Box) -> float:
        """Return a bound on the rate of all events at one site, mixing included."""
        with np.errstate(over="ignore"):
            events = (self.limits(box)[1] * self.ways).sum(axis=1).max()
        return float(events) + self.mixing * int(self.counts[0].sum()) / 2

    def possible(self, present: np.ndarray, layers: Mapping[str, Layer] | None = None) -> np.ndarray:
        """Return which transitions can happen at some time while only these states are present."""
        rows = ~self.counts[:, : len(present)][:, ~present].any(axis=1)
        rates = self.limits({one: self._range_of(one, present, layers or {}) for one in self.inputs})[1]
        met = [present[[state for state in transition[1:3] if state >= 0]].all() for transition in self.transitions]
        return ((rates[rows] > 0) & (self.ways[rows] > 0)).any(axis=0) & np.array(met, dtype=bool)

    def arising(self, present: np.ndarray, layers: Mapping[str, Layer] | None = None) -> np.ndarray:
        """Return which states are present, or can arise from those that are, at any time. `layers` may be unknown."""
        while True:
            reached = present | (self.net_changes[self.possible(present, layers)] > 0).any(axis=0)
            if reached.sum() == present.sum():
                return reached
            present = reached

    def _range_of(self, one: Input, present: np.ndarray, layers: Mapping[str, Layer]) -> Span:
        if one.kind == "layer":
            return Span.of_layer(layers[one.name]) if one.name in layers else Span(-1e100, 1e100)
        return Span(0.0, 1e100 if one.kind == "time" else float(present[self.states.index(one.name)]))


class Symbols:
    """The surroundings that rate functions see while the table is filled."""

    def __init__(self, system: LatticeSystem) -> None:
        self._stencils, self.layer_names = Stencils(system.lattice), environment_of(system)

    def time(self) -> Any:
        return Symbol((Input("time"),))

    def overall(self, state: str) -> Any:
        return Symbol((Input("overall", state),))

    def layer(self, name: str) -> Any:
        return Symbol((Input("layer", name),))

    def within(self, reach: Reach, state: str) -> Any:
        return Symbol((Input("within", state, self._stencils.of(reach)),))


def tabulate(system: LatticeSystem, *, destroyed: bool = False, closed: bool = False, lone: bool = False) -> RuleTable:
    """Check a system's events, and call each rate function once per neighbourhood in which its event applies.

    Args:
        system: The rules.
        destroyed: Include neighbourhoods with destroyed sites.
        closed: Include neighbourhoods at a closed edge.
        lone: Among those, a site may have no neighbour at all. If not, a rate may divide by `near.total`.
    """
    events, mixing = checked_events(system)
    transitions = tuple(_numbered(event, system.states) for event in events)
    reaches = tuple(_stencil_of_event(event, system.lattice) for event in events)
    counts = _neighbourhoods(system, len(events), destroyed, closed)
    seen: list[Neighbours] = []
    rates, forms = np.zeros((len(counts), len(events))), []
    for column, (event, transition) in enumerate(zip(events, transitions, strict=True)):
        beside = transition.partner != NO_PARTNER and reaches[column] is None
        rows = np.flatnonzero(counts[:, transition.partner] if beside else lone | (counts[:, -1] < system.degree))
        if not callable(event.rate):
            rates[rows, column] = event.rate
            continue
        seen = seen or _as_neighbours(system, counts.tolist())
        found = {row: rate_of(event, seen[row]) for row in rows.tolist()}
        rates[rows, column] = [math.nan if isinstance(rate, Symbol) else rate for rate in found.values()]
        present = transition[1:3] if beside else transition[1:2]
        forms += _forms(column, found, frozenset(system.states[state] for state in present))
    return RuleTable(transitions, counts, rates, mixing, tuple(system.states), reaches, tuple(forms))


def _as_neighbours(system: LatticeSystem, rows: list[list[int]]) -> list[Neighbours]:
    symbols = Symbols(system)
    return [Neighbours(dict(zip(system.states, row, strict=False)), row[-2], symbols) for row in rows]


def _forms(column: int, rates: Mapping[int, object], present: frozenset[str]) -> Iterator[Form]:
    by_program: dict[Program, dict[int, tuple[float, ...]]] = {}
    for row, rate in rates.items():
        if isinstance(rate, Symbol):
            by_program.setdefault(rate.program, {})[row] = rate.constants
    for program, constants in by_program.items():
        yield Form(column, np.array(list(constants)), program, np.array(list(constants.values()), dtype=float), present)


def _stencil_of_event(event: SiteEvent | PairEvent, lattice: str) -> Stencil | None:
    if isinstance(event, SiteEvent) or event.reach is None:
        return None
    if not isinstance(event.reach, Reach):
        raise InputError(f"Event {event.name!r}: reach must be a Reach, such as Reach(3); got {event.reach!r}.")
    try:
        return stencil_of(event.reach, lattice)
    except InputError as error:
        raise InputError(f"Event {event.name!r}: {error}") from None


def drifted_event(system: LatticeSystem, table: RuleTable, turn: int) -> str | None:
    """Return the name of an event whose rate is no longer the table's. Each `turn` tries other neighbourhoods."""
    events, mixing = checked_events(system)
    if mixing != table.mixing or len(events) != len(table.transitions):
        return "Mixing" if mixing != table.mixing else "events()"
    for column, (event, rates) in enumerate(zip(events, table.rates.T, strict=True)):
        stencil, reach = table.reaches[column], getattr(event, "reach", None)
        if stencil and reach and has_other_weights(reach, system.lattice, stencil):
            return event.name
        tried = (int(rates.argmax()), turn % len(rates))
        rows = [row for row in tried if table.ways[row, column] and table.counts[row, -1] < system.degree]
        for row, near in zip(rows, _as_neighbours(system, table.counts[rows].tolist()), strict=True):
            rate = rate_of(event, near)
            if isinstance(rate, Symbol):
                forms = [form for form in table.forms if form.column == column and form.program == rate.program]
                if not any(form.constants[form.rows == row].tolist() == [list(rate.constants)] for form in forms):
                    return event.name
            elif rate != rates[row]:
                return event.name
    return None


def stated_events(system: str, events: Callable[[], Iterable[object]]) -> list[object]:
    """Return all that a system's `events` method yields."""
    try:
        return list(events())
    except Exception as error:
        raise InputError(f"{system}.events() failed: {type(error).__name__}: {error}") from error


def checked_events(system: LatticeSystem) -> tuple[list[SiteEvent | PairEvent], float]:
    """Return a system's site and pair events, and its rate of mixing. A mistake gets a message that names its event."""
    name, events, mixing = type(system).__name__, [], 0.0
    for event in stated_events(name, system.events):
        if isinstance(event, Mixing):
            mixing += checked_rate("Mixing", event.rate)
        elif isinstance(event, SiteEvent | PairEvent):
            _numbered(event, system.states)
            if not callable(event.rate):
                checked_rate(f"Event {event.name!r}", event.rate)
            events.append(event)
        else:
            raise InputError(f"{name}.events() must yield SiteEvent, PairEvent or Mixing; got {event!r}.")
    if is_synchronous(system):
        _require_site_events(events, mixing)
    return events, mixing


def _require_site_events(events: list[SiteEvent | PairEvent], mixing: float) -> None:
    pairs = [f"Event {event.name!r}" for event in events if isinstance(event, PairEvent)]
    if pairs or mixing:
        raise InputError(
            f"{[*pairs, 'Mixing'][0]} changes two sites, which synchronous updating cannot do: each site decides for "
            'itself. Write a SiteEvent whose chance reads near.share or near.within, or use updating="continuous".'
        )


def rate_of(event: SiteEvent | PairEvent, near: Neighbours) -> float:
    """Return an event's rate in one neighbourhood."""
    return called(event.name, event.rate, near, "neighbours: ") if callable(event.rate) else event.rate


def called(
    event: str, function: Callable[[SeenT], object], seen: SeenT, preface: str = "", what: str = "rate"
) -> float:
    """Return what a rate function gives for what it sees, checked. A message describes that after the `preface`."""
    try:
        rate = function(seen)
    except NotANumberError as error:
        raise InputError(f"Event {event!r}: {error}") from error
    except Exception as error:
        raise InputError(
            f"Event {event!r}: its {what} function raised {type(error).__name__}: {error}{_aside(preface, seen)}"
        ) from error
    if isinstance(rate, float) and 0 <= rate < math.inf:
        return float(rate)
    if isinstance(rate, Symbol):
        return rate  # pyright: ignore[reportReturnType]  # only for those who gave the function symbols
    if isinstance(rate, np.ndarray) and not rate.ndim:  # from np.where
        rate = rate.item()
    if isinstance(rate, float) and -ROUNDING < rate < 0:
        return 0.0
    return checked_rate(f"Event {event!r}", rate, what, preface, seen)


def checked_rate(owner: str, rate: object, what: str = "rate", preface: str = "", seen: object = "") -> float:
    """Return a rate as a float, or raise `InputError` if it is not a finite number that is at least 0."""
    if isinstance(rate, Real | np.bool_) and 0 <= float(rate) < math.inf:
        return float(rate)
    rate = rate.item() if isinstance(rate, np.generic) else rate
    raise InputError(f"{owner}: the {what} must be a finite number, at least 0; got {rate!r}{_aside(preface, seen)}.")


def _aside(preface: str, seen: object) -> str:
    return f" ({words})" if (words := f"{preface}{seen}") else ""


def _numbered(event: SiteEvent | PairEvent, states: tuple[str, ...]) -> NumberedEvent:
    def number(state: str) -> int:
        if state not in states:
            raise InputError(f"Event {event.name!r}: " + unknown_name("state", state, states))
        return states.index(state)

    if isinstance(event, SiteEvent):
        return NumberedEvent(event.name, number(event.before), NO_PARTNER, number(event.after), NO_PARTNER)
    for pair in (event.before, event.after):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError(f"Event {event.name!r}: a PairEvent takes two states before and two after; got {pair!r}.")
    return NumberedEvent(event.name, *map(number, (*event.before, *event.after)))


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
