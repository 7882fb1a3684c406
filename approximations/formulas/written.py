"""Equations that can be printed, typeset and worked with."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, cast

import sympy

from .naming import Names

_TERMS_IN_A_LINE = 2


class Legend(NamedTuple):
    """What a stand-in means: an expression, or its sum over the places j."""

    symbol: sympy.Symbol
    meaning: sympy.Expr
    is_sum: bool = False

    def __str__(self) -> str:
        return f"{self.symbol} = {'Σ_j ' * self.is_sum}{self.meaning}."


@dataclass(frozen=True, eq=False)
class Formulas:
    """A system's equations in sympy. Iterating gives each as a `sympy.Eq`.

    Attributes:
        changes: The right-hand side for each variable: its rate of change, or its change in one synchronous step.
        definitions: Each conditional density, as a quotient of variables.
        symbols: By name: each field and layer that occurs, each state, and each pair of states as a tuple. Where a
            field has the same name, a state is "ρ_name" and a layer "layers[name]".
        values: The present value of each field's and layer's symbol.
        notes: What they take for granted about the fields, and what each stand-in means.
        legend: Among several places, the stand-ins for sums over links, and the weight of a link.
    """

    changes: Mapping[sympy.Symbol, sympy.Expr]
    definitions: Mapping[sympy.Symbol, sympy.Expr]
    symbols: Mapping[str | tuple[str, str], sympy.Symbol]
    values: Mapping[sympy.Symbol, float]
    notes: tuple[str, ...]
    _names: Names
    _in_steps: bool
    legend: tuple[Legend, ...] = ()

    def __iter__(self) -> Iterator[sympy.Eq]:
        for variable, change in self.changes.items():
            left = sympy.Function("Δ")(variable) if self._in_steps else sympy.Derivative(variable, self._names.time)
            yield cast(sympy.Eq, sympy.Eq(left, change, evaluate=False))

    def __len__(self) -> int:
        return len(self.changes)

    def latex(self) -> str:
        """Return an `aligned` environment, with long equations broken into lines."""
        lines = []
        for variable, change in self.changes.items():
            name = self._latex(variable)
            terms = [self._term(cast(sympy.Expr, term)) for term in change.as_ordered_terms()]
            terms[1:] = [term if term.startswith("-") else "+ " + term for term in terms[1:]]
            rows = [
                " ".join(terms[first : first + _TERMS_IN_A_LINE]) for first in range(0, len(terms), _TERMS_IN_A_LINE)
            ]
            left = rf"\Delta {name}" if self._in_steps else rf"\frac{{d {name}}}{{d t}}"
            lines.append(f"{left} &= " + " \\\\\n&\\quad ".join(rows))
        if self.definitions:
            lines.append(r"q_{b|a} &= \rho_{a,b} / \rho_{a}")
        for symbol, meaning, is_sum in self.legend:
            lines.append(f"{self._latex(symbol)} &= " + r"\sum_j " * is_sum + self._latex(meaning))
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def __repr__(self) -> str:
        left = "Δ{}" if self._in_steps else "d{}/dt"
        lines = [f"{left.format(variable)} = {change}" for variable, change in self.changes.items()]
        return "\n".join([*lines, *["q_b|a = ρ_a,b / ρ_a"] * bool(self.definitions), *self.notes])

    def _repr_latex_(self) -> str:
        notes = "".join("\n\n" + note.replace("_", " ") for note in self.notes if note not in map(str, self.legend))
        return f"$${self.latex()}$${notes}"

    def _term(self, term: sympy.Expr) -> str:
        """Typeset a product with its parameters first, as papers do."""
        stand_ins = [*self.definitions, *(one.symbol for one in self.legend)]
        constant, varying = term.as_independent(*self.changes, *stand_ins, self._names.time, as_Add=False)
        if varying == 1 or abs(constant) == 1:
            return self._latex(term)
        sign, constant = ("- ", -constant) if constant.could_extract_minus_sign() else ("", constant)
        parts = [
            rf"\left({self._latex(part)}\right)" if part.is_Add else self._latex(part) for part in (constant, varying)
        ]
        return sign + r"\, ".join(parts)

    def _latex(self, expression: sympy.Expr) -> str:
        return sympy.latex(expression, symbol_names=self._names.latex, mul_symbol=r"\, ")
