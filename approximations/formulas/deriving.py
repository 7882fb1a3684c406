"""The mean-field and pair equations, derived from the events in symbols."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping

import sympy

from ...systems.errors import InputError
from ...systems.lattice.rules import NO_PARTNER, NumberedEvent, RuleTable
from ...systems.lattice.system import LatticeSystem
from .averaging import average, gathered, moved
from .naming import Names
from .rates import SymbolicRates, Table
from .written import Formulas

Pair = tuple[int, int]


def mean_field_formulas(system: LatticeSystem, rules: RuleTable, layers: Mapping[str, float]) -> Formulas:
    """Return the mean field of a system on even ground."""
    names = Names()
    rates = SymbolicRates(system, rules, names, layers)
    densities, terms = rates.densities, defaultdict(list)
    for event, reach, table in zip(rules.transitions, rules.reaches, rates.tables, strict=True):
        table = {counts: rates.averaged_over_reach(rate, event.name) for counts, rate in table.items()}
        if reach and len(set(table.values())) > 1:
            raise InputError(
                f"Event {event.name!r} has both a reach and a rate that counts neighbours: no short formula."
            )
        each = average(table, densities) * densities[event.partner] if reach else average(_all(event, table), densities)
        for state, sign in _changed(event):
            terms[state].append(sign * densities[event.centre] * each)
    changes = {density: gathered(terms[state], densities) for state, density in enumerate(densities)}
    symbols = rates.named_symbols()
    return Formulas(changes, {}, dict(symbols.items()), rates.values, tuple(rates.notes), names, system.discrete_time)


def pair_formulas(system: LatticeSystem, rules: RuleTable, layers: Mapping[str, float]) -> Formulas:
    """Return the pair equations of a system on even ground, for the densities and each unordered pair."""
    if any(rules.reaches) or any(one.stencil for one in rules.inputs):
        raise InputError('With a reach there are pairs at several ranges, and no short formulas. Use "mean_field".')
    names, states = Names(), system.states
    rates = SymbolicRates(system, rules, names, layers)
    unordered = list(itertools.combinations_with_replacement(range(len(states)), 2))
    pairs = {(a, b): names.density(states[a], states[b]) for a, b in unordered}
    pairs |= {(b, a): pairs[a, b] for a, b in unordered}
    near = [[names.beside(state, centre) for state in states] for centre in states]
    terms = defaultdict(list)
    for event, table in zip(rules.transitions, rates.tables, strict=True):
        events = rates.densities[event.centre] * average(_all(event, table), near[event.centre])
        for state, sign in _changed(event):
            terms[rates.densities[state]].append(sign * events)
        for before, after, flow in _flows(event, table, pairs, near, system.degree):
            for (a, b), sign in ((before, -1), (after, 1)):
                terms[pairs[a, b]].append(sign * (1 + (a == b)) * flow)
    for a, b in unordered:
        # Either end of a bond swaps with one of its other neighbours.
        arriving = sympy.Add(*(pairs[a, middle] * near[middle][b] for middle in range(len(states))))
        terms[pairs[a, b]].append(2 * (system.degree - 1) * rates.mixing * (arriving - pairs[a, b]))

    variables = [*rates.densities, *(pairs[one] for one in unordered)]
    definitions = {near[a][b]: pair / rates.densities[a] for (a, b), pair in pairs.items()}
    changes = {one: gathered(terms[one], [*variables, *definitions]) for one in variables}
    symbols: dict[str | tuple[str, str], sympy.Symbol] = {(states[a], states[b]): one for (a, b), one in pairs.items()}
    symbols.update(rates.named_symbols().items())
    return Formulas(changes, definitions, symbols, rates.values, tuple(rates.notes), names, False)


def _flows(
    event: NumberedEvent, table: Table, pairs: dict[Pair, sympy.Symbol], near: list[list[sympy.Symbol]], degree: int
) -> Iterator[tuple[Pair, Pair, sympy.Expr]]:
    """Yield each way in which an event turns one ordered pair into another, with its rate."""
    centre, partner = event.centre, event.partner
    for known in range(len(near)):
        given = {moved(counts, known, None): rate for counts, rate in table.items() if counts[known]}
        if event.new_centre != centre:
            elsewhere = pairs[centre, known] * average(_all(event, given), near[centre])
            yield (centre, known), (event.new_centre, known), elsewhere
        if known == partner:
            on_bond = pairs[centre, partner] * average(given, near[centre])
            yield (centre, partner), (event.new_centre, event.new_partner), on_bond
            for other, chance in enumerate(near[partner]):
                yield (partner, other), (event.new_partner, other), (degree - 1) * on_bond * chance


def _all(event: NumberedEvent, table: Table) -> Table:
    """Return the rates per site: that of a pair event counts once for each partner."""
    if event.partner == NO_PARTNER:
        return table
    return {counts: rate * counts[event.partner] for counts, rate in table.items()}


def _changed(event: NumberedEvent) -> list[tuple[int, int]]:
    signs = (event.centre, -1), (event.partner, -1), (event.new_centre, 1), (event.new_partner, 1)
    return [(state, sign) for state, sign in signs if state != NO_PARTNER]
