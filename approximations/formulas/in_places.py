"""The differential equations of a metapopulation in symbols: plainly for one place, and else for any place i."""

from collections import defaultdict
from typing import Any

import numpy as np
import sympy

from ...systems.errors import InputError
from ...systems.lattice.expressions import Input, Symbol
from ...systems.lattice.system import environment_of
from ...systems.metapopulation.events import Move
from ...systems.metapopulation.rules import Rule, Rules
from ...systems.metapopulation.system import MetapopulationSystem
from ...systems.places.here import AREA, Here, Symbols
from ...systems.places.places import Places
from ...systems.places.system import LinkEnd
from .averaging import gathered
from .free_fields import with_symbols
from .naming import Names
from .rates import SymbolicFields
from .written import Formulas, Legend

_DISTANCE = Input("within")  # to a program, any input that is no field
_MEANINGS = {
    "A": "A is the area",
    "N": "N is the number of places",
    "w": "w_ij is the weight of the link from i to j",
    "d": "d_ij is their distance",
}


def place_formulas(
    system: MetapopulationSystem, rules: Rules, places: Places, with_link: bool, notes: list[str]
) -> Formulas:
    """Return the equations for the densities in habitable places, with some notes of the caller's.

    `with_link` says whether the system's `link` gave the weights.
    """
    writer = _Writer(system, rules, places, with_link)
    writer.notes += notes
    return writer.formulas()


class _Writer(SymbolicFields):
    """Translates rates as they are seen in place i, or in a place j at the other end of a link."""

    def __init__(self, system: MetapopulationSystem, rules: Rules, places: Places, with_link: bool) -> None:
        super().__init__(system, Names())
        self._rules, self._places = rules, places
        self._is_alone, self._place = len(places) == 1, "i"
        self._made: dict[tuple[str, ...], sympy.Symbol] = {}
        self._legend: list[Legend] = []
        self._with_link = with_link and not self._is_alone and _link_of(system) is not None
        layers = {name: float(values[0]) for name, values in self._places.layers.items()}
        self._traced = self._trace(with_symbols(system, self.free_fields(self._trace, layers)))
        self.note_what_was_asked()

    def formulas(self) -> Formulas:
        """Return the equations."""
        states, terms = self._rules.states, defaultdict(list)
        densities = [self._density(state) for state in states]
        for number, (rule, change) in enumerate(zip(self._rules.events, self._rules.net_changes, strict=True)):
            rate, settles = self._traced[2 * number : 2 * number + 2]
            if rule.settles and self._places.links.count:
                terms[rule.before[0]] += self._moving(rule, rate, settles)
            for state in np.flatnonzero(change).tolist():
                actors = densities[rule.before[0]] if rule.before else 1
                terms[state].append(int(change[state]) * actors * self.translate(rate))
        changes = {one: gathered(terms[state], list(self._made.values())) for state, one in enumerate(densities)}
        if self._with_link and ("w", "") in self._made:
            weight = self.translate(self._traced[-1])
            self._legend.append(Legend(self._made["w", ""], weight))
        named = {f"ρ_{state}" if state in self.symbols else state: self._density(state) for state in states}
        symbols: dict[str | tuple[str, str], sympy.Symbol] = dict((self.symbols | named).items())
        notes = (
            self._meanings([*changes.values(), *(one.meaning for one in self._legend)]),
            *map(str, self._legend),
            *self.notes,
        )
        return Formulas(changes, {}, symbols, self.values, notes, self._names, False, tuple(self._legend))

    def _trace(self, system: Any) -> list[object]:
        """Return each event's rate and its chance of settling, and then any weight of a link."""
        here, rates = Here(system.states, environment_of(system), Symbols()), []
        for event in system.events():
            both = event.rate, event.settles if isinstance(event, Move) else 1
            rates += [one(here) if callable(one) else one for one in both]
        if len(rates) != 2 * len(self._rules.events):
            raise InputError("The events depend on a field in a way that a formula cannot show.")
        return [*rates, _link_of(system)] if self._with_link else rates

    def _moving(self, rule: Rule, rate: object, settles: object) -> list[sympy.Expr]:
        """Return the gain and the loss in place i. What is the same in all places stands outside the sums."""
        state = self._rules.states[rule.before[0]]
        (rate_here, rate_there), (settles_here, settles_there) = map(self._at_both_ends, (rate, settles))
        if rate_here == rate_there:
            arriving = rate_here * self._linked(state)
        else:
            arriving = self._summed("M", rule.name, self._weight("ji") * rate_there * self._count(state, "j"))
        if settles_here == settles_there:
            room = settles_here * self._summed("W", "", self._weight("ij"))
        else:
            room = self._summed("W", rule.name, self._weight("ij") * settles_there)
        return [settles_here * arriving / self._size(), -rate_here * self._density(state) * room]

    def _at_both_ends(self, rate: object) -> tuple[sympy.Expr, sympy.Expr]:
        here, self._place = self.translate(rate), "j"
        there, self._place = self.translate(rate), "i"
        return here, there

    def _symbol_of(self, one: Input) -> Any:
        if one.kind == "time":
            return self.field(one.name) if one.name else self._names.time
        if one == _DISTANCE:
            return self._new("d", "", "ij")
        if one.kind == "count":
            return self._count(one.name, self._place)
        if one.kind == "linked":
            return sympy.Integer(0) if self._is_alone else self._linked(one.name)
        if one.kind == "overall":
            if self._is_alone:
                return self._density(one.name)
            total = self._new("N" if self._rules.one_per_patch else "A", "", "all")
            return self._summed("ρ", one.name, self._count(one.name, "j") / total, place="all")
        place = str(one.stencil or self._place)  # an input of `link` holds its end in the stencil's stead
        values = self._places.areas if one.kind == "area" else self._places.layers[one.name]
        symbol = self._new("A", "", place) if one.kind == "area" else self._new(one.name, "", place)
        if place == "i":
            name = one.name or "area"
            self.symbols[f"layers[{name}]" if name in type(self._system).model_fields else name] = symbol
            self.values |= {symbol: float(values[0])} if np.ptp(values) == 0 else {}
        return symbol

    def _new(self, letter: str, label: str, place: str) -> sympy.Symbol:
        if (key := (letter, label, place)) not in self._made:
            self._made[key] = self._names.in_place(letter, label, "" if self._is_alone else place)
        return self._made[key]

    def _density(self, state: str, place: str = "i") -> sympy.Symbol:
        return self._new("ρ", state, place)

    def _size(self, place: str = "i") -> Any:
        return 1 if self._rules.one_per_patch else self._symbol_of(AREA._replace(stencil=place))

    def _count(self, state: str, place: str) -> sympy.Expr:
        return self._size(place) * self._density(state, place)

    def _weight(self, ends: str) -> sympy.Symbol:
        self._made["w", ""] = self._new("w", "", "ij")
        return self._new("w", "", ends)

    def _linked(self, state: str) -> sympy.Symbol:
        linked = self._summed("L", state, self._weight("ji") * self._count(state, "j"))
        return linked if self._place == "i" else self._new("L", state, "j")

    def _summed(self, letter: str, label: str, term: sympy.Expr, place: str = "i") -> sympy.Symbol:
        """Return a stand-in for the sum of a term over the places j."""
        if (letter, label, place) not in self._made:
            self._legend.append(Legend(self._new(letter, label, place), term, is_sum=True))
        return self._made[letter, label, place]

    def _meanings(self, expressions: list[sympy.Expr]) -> str:
        used = {key[0] for key, symbol in self._made.items() if any(one.has(symbol) for one in expressions)}
        what = "chance" if self._rules.one_per_patch else "density"
        meanings = [f"ρ is the {what} of a state" + " in place i" * (not self._is_alone)]
        return "; ".join([*meanings, *(meaning for letter, meaning in _MEANINGS.items() if letter in used)]) + "."


def _link_of(system: Any) -> object:
    """Return the weight of the link from i to j as a program, or None if `link` needs arrays."""

    def end(place: Any) -> Any:
        layers: Any = {name: Symbol((Input("layer", name, place),)) for name in environment_of(system)}
        return LinkEnd(Symbol((Input("area", "", place),)), layers)  # pyright: ignore[reportArgumentType]

    try:
        weight = system.link(Symbol((_DISTANCE,)), end("i"), end("j"))
    except Exception:  # whatever a user's code does when it is given no array
        return None
    return weight if isinstance(weight, Symbol | int | float) else None
