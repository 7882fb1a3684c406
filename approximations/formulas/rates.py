"""A system's rates as sympy expressions.

The events are asked for again with a `Symbol` in each numeric field, and the programs that come back are translated.
"""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, cast

import sympy
from sympy.core.relational import Relational

from ...systems.base import System
from ...systems.errors import InputError
from ...systems.lattice.evaluation import run_program
from ...systems.lattice.expressions import Input, Op, Symbol
from ...systems.lattice.rules import RuleTable
from ...systems.lattice.system import LatticeSystem
from .free_fields import Counts, FieldSymbol, Trace, as_symbols, free_fields, traced, with_symbols
from .naming import Names

Table = dict[Counts, sympy.Expr]
_GUARD = 1e-200  # a floor this low only keeps a program from dividing by 0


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
    Op.MAXIMUM: lambda x, y: x if y.is_number and 0 < y < _GUARD else sympy.Max(x, y),
    Op.REMAINDER: sympy.Mod,
    Op.LESS: lambda x, y: _indicator(x < y),
    Op.LESS_EQUAL: lambda x, y: _indicator(x <= y),
    Op.WHERE: lambda truth, x, y: sympy.Piecewise((x, sympy.Ne(truth, 0)), (y, True)),
}


class SymbolicFields:
    """Translates rates in which a system's fields are symbols. A subclass says what else they can see.

    Attributes:
        symbols: Those of the fields and layers that occur, by name.
        values: Their present values.
        notes: What the formulas take for granted about the fields.
    """

    def __init__(self, system: System, names: Names) -> None:
        self._system, self._names = system, names
        self.symbols: dict[str, sympy.Symbol] = {}
        self.values: dict[sympy.Symbol, float] = {}
        self.notes: list[str] = []
        self._free_fields: dict[str, FieldSymbol] = {}

    def free_fields(self, trace: Trace, layers: Mapping[str, float]) -> dict[str, FieldSymbol]:
        """Return a symbol for each field that can be one, and note the others."""
        given = {name: getattr(self._system, name) for name in type(self._system).model_fields}
        numeric = [name for name, value in given.items() if type(value) in (int, float)]
        self._free_fields = as_symbols(self._system, free_fields(self._system, trace, numeric, layers))
        self.notes += [
            f"{name} = {given[name]:g} is put in as a number." for name in numeric if name not in self._free_fields
        ]
        self.notes += [f"{name} is put in as numbers." for name, value in given.items() if _holds_numbers(value)]
        return self._free_fields

    def note_what_was_asked(self) -> None:
        """Note each field that chose among rules by being 0 or not, once the rates have been traced."""
        asked = {name: one for name, one in self._free_fields.items() if one.asked}
        self.notes += [f"They hold while {name} is {'' if one.is_zero else 'not '}0." for name, one in asked.items()]

    def field(self, name: str) -> sympy.Symbol:
        """Return a field's symbol."""
        if name not in self.symbols:
            self.symbols[name] = self._names.parameter(name, self._system.describe()[name].symbol)
            self.values[self.symbols[name]] = getattr(self._system, name)
        return self.symbols[name]

    def translate(self, rate: Any) -> sympy.Expr:
        """Return a number or a program in sympy."""
        if not isinstance(rate, Symbol):
            return exact(float(rate))
        inputs = {step: self._symbol_of(step) for step in rate.program if isinstance(step, Input)}
        return run_program(rate.program, map(exact, rate.constants), inputs, _FUNCTIONS)

    def _symbol_of(self, one: Input) -> sympy.Expr:
        raise NotImplementedError


class SymbolicRates(SymbolicFields):
    """The rate of each event in each neighbourhood.

    Attributes:
        densities: A symbol for each state.
        tables: For each transition, its rate by the number of neighbours in each state.
        mixing: The rate of swaps per bond.
        within_reach: A stand-in for each share in reach, with its state's density.
    """

    def __init__(self, system: LatticeSystem, rules: RuleTable, names: Names, layers: Mapping[str, float]) -> None:
        super().__init__(system, names)
        self._states, self._layers = system.states, layers
        self.densities = [names.density(state) for state in system.states]
        self.within_reach: dict[sympy.Symbol, sympy.Symbol] = {}
        self._inputs: dict[Input, sympy.Symbol] = {Input("time"): names.time}
        self._inputs |= {Input("overall", state): one for state, one in zip(system.states, self.densities, strict=True)}

        def every_rate(one: LatticeSystem) -> list[object]:
            tables, mixing = traced(one, rules)
            return [mixing, *(rate for table in tables for rate in table.values())]

        tables, mixing = traced(with_symbols(system, self.free_fields(every_rate, layers)), rules)
        self.tables: list[Table] = [{row: self.translate(rate) for row, rate in table.items()} for table in tables]
        self.mixing = self.translate(mixing)
        self.note_what_was_asked()

    def named_symbols(self) -> dict[str, sympy.Symbol]:
        """Return the symbols of the fields, layers and states. A state that is named like a field is "ρ_name"."""
        pairs = zip(self._states, self.densities, strict=True)
        return self.symbols | {f"ρ_{state}" if state in self.symbols else state: one for state, one in pairs}

    def _symbol_of(self, one: Input) -> sympy.Symbol:
        if one in self._inputs:
            return self._inputs[one]
        if one.kind == "within":
            symbol = sympy.Dummy(real=True)
            self.within_reach[symbol] = self._inputs[Input("overall", one.name)]
        elif one.kind == "layer":
            key = f"layers[{one.name}]" if one.name in type(self._system).model_fields else one.name
            symbol = self.symbols[key] = self._names.parameter(one.name)
            self.values[symbol] = self._layers[one.name]
        else:
            symbol = self.field(one.name)
        self._inputs[one] = symbol
        return symbol

    def averaged_over_reach(self, rate: sympy.Expr, event: str) -> sympy.Expr:
        """Return a rate with each share in reach at its mean, which is right only where the rate is linear in them."""
        shares = [one for one in self.within_reach if rate.has(one)]
        switches = [*rate.atoms(sympy.floor), *rate.atoms(Relational)]
        if any(part.has(*shares) for part in (*switches, *(rate.diff(one) for one in shares))):
            raise InputError(
                f"Event {event!r} is not linear in near.within, so its mean is a sum over all that the reach can hold, "
                "and has no short formula."
            )
        return cast(sympy.Expr, rate.xreplace(self.within_reach))


def _holds_numbers(value: object) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, tuple | list) else ()
    return any(type(part) in (int, float) or _holds_numbers(part) for part in parts)


def exact(number: float) -> sympy.Expr:
    """Return a number as the fraction, or fraction of π, that it was rounded from, if it is a simple one."""
    if math.isinf(number):
        return sympy.oo if number > 0 else -sympy.oo
    for unit in (sympy.Integer(1), sympy.pi):
        near = Fraction(number / float(unit)).limit_denominator(10_000 if unit == 1 else 1000)
        if math.isclose(near * float(unit), number, rel_tol=1e-14):
            return sympy.Rational(near.numerator, near.denominator) * unit
    # Floats would leave crumbs of 1e-16 where terms cancel.
    is_short = math.isclose(float(f"{number:.8g}"), number, rel_tol=1e-14)
    return sympy.Rational(f"{number:.8g}") if is_short else sympy.Float(number)
