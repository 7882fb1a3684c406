"""A few places as one, whose states are each state in each place, so that the kernel for one patch can run them."""

from typing import Any

import numpy as np

from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.evaluation import run_program
from ...systems.lattice.expressions import Input, Op, Symbol
from ...systems.lattice.rules import ROUNDING
from ...systems.metapopulation.rules import Rule, Rules
from ...systems.places.here import TIME, PlaceInput
from ...systems.places.links import Links
from ...systems.places.places import Places
from ...systems.places.rules import Expression
from .tables import PACKED_EVENTS, PACKED_STATES


def can_merge(rules: Rules, places: Places) -> bool:
    """Tell whether there are few enough. A chance that varies in time cannot be shown to keep from 0 to 1."""
    events = sum(places.links.count if rule.settles else len(places) for rule in rules.events)
    are_few = len(places) > 1 and len(places) * len(rules.states) <= PACKED_STATES and events <= PACKED_EVENTS
    return are_few and not any(rule.settles and TIME in rule.settles.inputs for rule in rules.events)


def merged(rules: Rules, places: Places) -> tuple[Rules, Places]:
    """Return the same process in one place of area 1. Its counts are those by place and state, flat."""
    count, weights, events = len(rules.states), places.links.written_out().toarray(), []
    for place in np.flatnonzero(places.habitat).tolist():
        for rule in rules.events:
            before, after = (tuple(place * count + state for state in end) for end in (rule.before, rule.after))
            rate = _seen_from(place, rule.rate, rules, places, weights)
            if not rule.settles:
                rate = rate if before else _applied(Op.MULTIPLY, rate, places.areas[place])
                events.append(Rule(rule.name, before, after, Expression.of(rate)))
                continue
            for target in np.flatnonzero(weights[place]).tolist():
                chance = _checked(_seen_from(target, rule.settles, rules, places, weights))
                along = _applied(Op.MULTIPLY, _applied(Op.MULTIPLY, rate, weights[place, target]), chance)
                events.append(Rule(rule.name, before, (target * count + rule.after[0],), Expression.of(along)))
    states = tuple(map(str, range(len(places) * count)))
    return Rules(states, False, tuple(events)), Places((1,), np.ones(1), {}, Links(np.ones(1, dtype=bool)))


def _applied(op: Op, *operands: Any) -> Symbol:
    parts = list(map(Expression.of, operands))
    return Symbol((*(step for part in parts for step in part.program), op), sum((part.constants for part in parts), ()))


_OPERATIONS = {op: lambda *operands, op=op: _applied(op, *operands) for op in Op}


def _checked(chance: Any) -> Symbol:
    """Return a chance that is no number where it is not from 0 to 1."""
    low, high = _applied(Op.LESS_EQUAL, -ROUNDING, chance), _applied(Op.LESS_EQUAL, chance, HIGHEST_CHANCE)
    return _applied(Op.WHERE, _applied(Op.MULTIPLY, low, high), chance, np.nan)


def _seen_from(place: int, expression: Expression, rules: Rules, places: Places, weights: np.ndarray) -> Any:
    def summed(name: str, shares: np.ndarray) -> Any:
        total: Any = 0.0
        for other in np.flatnonzero(shares).tolist():
            total = _applied(Op.ADD, total, _applied(Op.MULTIPLY, shares[other], count_in(other, name)))
        return total

    def count_in(other: int, name: str) -> Symbol:
        return Symbol((PlaceInput("count", str(other * len(rules.states) + rules.states.index(name))),))

    def value_of(given: Input) -> Any:
        if given.kind in ("area", "layer"):
            return (places.layers[given.name] if given.name else places.areas)[place]
        if given.kind == "overall":
            extent = places.habitable if rules.one_per_patch else places.total_area
            return _applied(Op.DIVIDE, summed(given.name, places.habitat), extent)
        if given.kind == "linked":
            return summed(given.name, weights[:, place])
        return count_in(place, given.name) if given.kind == "count" else Symbol((given,))

    inputs = {given: value_of(given) for given in expression.inputs}
    return run_program(expression.program, expression.constants, inputs, _OPERATIONS)
