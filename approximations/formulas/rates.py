"""A system's rates as sympy expressions.

The events are asked for again with a `Symbol` in each numeric field, and the programs that come back are translated.
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, cast

import sympy

from ...systems.errors import InputError
from ...systems.lattice.events import Mixing, Neighbours
from ...systems.lattice.expressions import Input, Op, Symbol
from ...systems.lattice.rules import RuleTable, Symbols
from ...systems.lattice.system import LatticeSystem
from .naming import Names

Counts = tuple[int, ...]
Table = dict[Counts, sympy.Expr]


def _indicator(condition: sympy.Basic) -> sympy.Expr:
    return sympy.Piecewise((1, condition), (0, True))


_FUNCTIONS: dict[Op, Callable[..., Any]] = {
    **{op: getattr(sympy, op.name.lower()) for op in (Op.EXP, Op.LOG, Op.SQRT, Op.SIN, Op.COS, Op.TANH, Op.FLOOR)},
    Op.EXPM1: lambda x: sympy.exp(x) - 1,
    Op.LOG1P: lambda x: sympy.log(1 + x),
    Op.ARCTAN: sympy.atan,
    Op.ABSOLUTE: sympy.Abs,
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: operator.truediv,
    Op.POWER: operator.pow,
    Op.MINIMUM: sympy.Min,
    Op.MAXIMUM: sympy.Max,
    Op.REMAINDER: sympy.Mod,
    Op.LESS: lambda x, y: _indicator(x < y),
    Op.LESS_EQUAL: lambda x, y: _indicator(x <= y),
    Op.WHERE: lambda truth, x, y: sympy.Piecewise((x, sympy.Ne(truth, 0)), (y, True)),
}


@dataclass(frozen=True, eq=False)
class _Field(Symbol):
    """A field's symbol, which can also answer `if self.field`."""

    is_zero: bool = False
    asked: list[bool] = field(default_factory=list)

    def __bool__(self) -> bool:  # pyright: ignore[reportIncompatibleMethodOverride]
        self.asked.append(True)
        return not self.is_zero


class SymbolicRates:
    """The rate of each event in each neighbourhood.

    Attributes:
        densities: A symbol for each state.
        tables: For each transition, its rate by the number of neighbours in each state.
        mixing: The rate of swaps per bond.
        symbols: Those of the fields and layers that occur, by name.
        values: Their present values.
        notes: What the formulas take for granted about the fields.
        within_reach: A stand-in for each share in reach, with its state's density.
    """

    def __init__(self, system: LatticeSystem, rules: RuleTable, names: Names, layers: Mapping[str, float]) -> None:
        self._system, self._rules, self._names = system, rules, names
        self.densities = [names.density(state) for state in system.states]
        self._layers = layers
        self.symbols: dict[str, sympy.Symbol] = {}
        self.values: dict[sympy.Symbol, float] = {}
        self.within_reach: dict[sympy.Symbol, sympy.Symbol] = {}
        self._inputs: dict[Input, sympy.Symbol] = {Input("time"): names.time}
        self._inputs |= {Input("overall", state): one for state, one in zip(system.states, self.densities, strict=True)}

        numeric = [name for name in type(system).model_fields if type(getattr(system, name)) in (int, float)]
        free = numeric if self._can_trace(numeric) else []
        for name in [] if free else numeric:
            free = [*free, name] if self._can_trace([*free, name]) else free
        fields = self._as_symbols(free)
        tables, mixing = self._trace(fields)
        self.tables: list[Table] = [{row: self._translate(rate) for row, rate in table.items()} for table in tables]
        self.mixing = self._translate(mixing)
        self.notes = [
            f"{name} = {getattr(system, name):g} is put in as a number." for name in numeric if name not in free
        ]
        self.notes += [
            f"They hold while {name} is {'' if one.is_zero else 'not '}0." for name, one in fields.items() if one.asked
        ]

    def _as_symbols(self, names: list[str]) -> dict[str, _Field]:
        # To a program, a field is a time with a name: one number for all sites.
        return {name: _Field((Input("time", name),), is_zero=getattr(self._system, name) == 0) for name in names}

    def _can_trace(self, names: list[str]) -> bool:
        try:
            tables, _ = self._trace(self._as_symbols(names))
        except Exception:  # whatever a user's code does when it needs a plain number
            return False
        return len(tables) == len(self._rules.transitions)

    def _trace(self, fields: Mapping[str, _Field]) -> tuple[list[dict[Counts, object]], object]:
        states, beyond = self._system.states, Symbols(self._system)
        events = list(self._system.model_copy(update=fields).events())
        mixing = sum(event.rate for event in events if isinstance(event, Mixing))
        tables: list[dict[Counts, object]] = []
        for column, event in enumerate(one for one in events if not isinstance(one, Mixing)):
            tables.append({})
            rows = self._rules.counts[:, : len(states)].tolist()
            for counts, ways in zip(rows, self._rules.ways[:, column].tolist(), strict=True):
                near = Neighbours(dict(zip(states, counts, strict=True)), 0, beyond)
                rate = 0 if not ways else event.rate(near) if callable(event.rate) else event.rate
                tables[-1][tuple(counts)] = rate
        return tables, mixing

    def _translate(self, rate: Any) -> sympy.Expr:
        if not isinstance(rate, Symbol):
            return exact(float(rate))
        stack, constants = [], iter(rate.constants)
        for step in rate.program:
            if isinstance(step, Input):
                stack.append(self._symbol_of(step))
            elif step is Op.CONSTANT:
                stack.append(exact(next(constants)))
            else:
                stack[-step.operands :] = [_FUNCTIONS[step](*stack[-step.operands :])]
        return stack[0]

    def _symbol_of(self, one: Input) -> sympy.Symbol:
        if one in self._inputs:
            return self._inputs[one]
        if one.kind == "within":
            symbol = sympy.Dummy(real=True)
            self.within_reach[symbol] = self._inputs[Input("overall", one.name)]
        elif one.kind == "layer":
            symbol = self.symbols[one.name] = self._names.parameter(one.name)
            self.values[symbol] = self._layers[one.name]
        else:
            symbol = self.symbols[one.name] = self._names.parameter(one.name, self._system.describe()[one.name].symbol)
            self.values[symbol] = getattr(self._system, one.name)
        self._inputs[one] = symbol
        return symbol

    def averaged_over_reach(self, rate: sympy.Expr, event: str) -> sympy.Expr:
        """Return a rate with each share in reach at its mean, which is right only where the rate is linear in them."""
        shares = [one for one in self.within_reach if rate.has(one)]
        if any(rate.diff(one).has(*shares) for one in shares) or (shares and rate.has(sympy.Piecewise, sympy.floor)):
            raise InputError(
                f"Event {event!r} is not linear in near.within, so its mean is a sum over all that the reach can hold, "
                "and has no short formula."
            )
        return cast(sympy.Expr, rate.xreplace(self.within_reach))


def exact(number: float) -> sympy.Expr:
    """Return a number as the fraction, or fraction of π, that it was rounded from, if it is a simple one."""
    if math.isinf(number):
        return sympy.oo if number > 0 else -sympy.oo
    for unit in (sympy.Integer(1), sympy.pi):
        near = Fraction(number / float(unit)).limit_denominator(10_000 if unit == 1 else 1000)
        if math.isclose(near * float(unit), number, rel_tol=1e-14):
            return sympy.Rational(near.numerator, near.denominator) * unit
    return sympy.Float(number)
