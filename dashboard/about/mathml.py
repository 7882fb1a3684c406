"""Formulas as MathML, which browsers typeset with no download.

Sympy's own MathML leaves names unescaped, and sorts parameters among the variables.
"""

import re
from collections.abc import Collection, Iterable
from html import escape
from typing import Any, cast

import sympy

from ...approximations.formulas.written import Formulas

_OPERATORS = set("=()[],Σ∫")
_RELATIONS = {"<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}
_MINUS = "<mo>−</mo>"
_D = '<mi mathvariant="normal">d</mi>'  # upright, since a parameter may be called d too


def derived_equations(formulas: Formulas) -> list[str]:
    """Return each equation as HTML."""
    varying = {*formulas.changes, *formulas.definitions, *(one.symbol for one in formulas.legend)}
    equations = []
    for (variable, change), equation in zip(formulas.changes.items(), formulas, strict=True):
        name = symbol(variable.name)
        is_rate = isinstance(equation.lhs, sympy.Derivative)
        left = _fraction(_D + name, _D + "<mi>t</mi>") if is_rate else "<mi>Δ</mi>" + name
        equations.append(_line([left + "<mo>=</mo>", *_terms(change, varying)]))
    for stand_in, meaning, is_sum in formulas.legend:
        terms = _terms(meaning, varying)
        if is_sum:
            terms = [_sign("Σ_j") + (terms[0] if len(terms) == 1 else _bracketed("".join(terms)))]
        equations.append(_line([symbol(stand_in.name) + "<mo>=</mo>", *terms]))
    return equations


def stated_equation(text: str) -> str:
    """Return as HTML an equation whose signs are parted by spaces, and whose terms by two spaces."""
    return _line("".join(map(_sign, term.split())) for term in text.split("  "))


def symbol(name: str) -> str:
    """Return a name, with what follows a single letter and an underscore as its subscript."""
    if parts := re.fullmatch(r"(\w)_(.+)", name):
        return f"<msub><mi>{escape(parts[1])}</mi><mi>{escape(parts[2])}</mi></msub>"
    return f"<mi>{escape(name)}</mi>" if len(name) == 1 else f'<mi style="padding: 0 0.1em">{escape(name)}</mi>'


def _line(terms: Iterable[str]) -> str:
    """Browsers never break a formula, so each term is one of its own, and the line wraps between them."""
    return '<div class="equation">' + "".join(f'<math displaystyle="true">{term}</math>' for term in terms) + "</div>"


def _sign(text: str) -> str:
    if text == "d":
        return _D
    if text in "+−":
        return f'<mo form="infix">{text}</mo>'
    if text in _OPERATORS:
        return f'<mo stretchy="false">{text}</mo>'
    if text.startswith("Σ_"):
        return f"<munder><mo>∑</mo><mi>{escape(text[2:])}</mi></munder>"
    if "/" in text:
        return _fraction(*("".join(map(_sign, part.split("·"))) for part in text.split("/")))
    return f"<mn>{text}</mn>" if text.isdigit() else symbol(text)


def _fraction(above: str, below: str) -> str:
    return f"<mfrac><mrow>{above}</mrow><mrow>{below}</mrow></mfrac>"


def _bracketed(inside: str) -> str:
    return f'<mrow><mo stretchy="false">(</mo>{inside}<mo stretchy="false">)</mo></mrow>'


def _terms(expression: Any, varying: Collection[sympy.Symbol]) -> list[str]:
    """Gains come before losses."""
    ordered = expression.as_ordered_terms()
    gains = [_product(term, varying) for term in ordered if not _is_loss(term)]
    losses = [_product(-term, varying) for term in ordered if _is_loss(term)]
    plus, minus = '<mo form="infix">+</mo>', '<mo form="infix">−</mo>'
    if not gains:
        return [_MINUS + losses[0], *(minus + term for term in losses[1:])]
    return [gains[0], *(plus + term for term in gains[1:]), *(minus + term for term in losses)]


def _is_loss(term: Any) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _product(term: Any, varying: Collection[sympy.Symbol]) -> str:
    """Numbers come first, then parameters, then variables, as in papers."""
    factors = sorted(
        term.as_ordered_factors(),
        key=lambda factor: (not factor.is_Number, not factor.is_Atom, not factor.free_symbols.isdisjoint(varying)),
    )
    return '<mspace width="0.17em"></mspace>'.join(_factor(factor, varying) for factor in factors)


def _condition(test: Any, varying: Collection[sympy.Symbol]) -> str:
    if test is sympy.true:
        return "<mtext>&nbsp;otherwise</mtext>"
    if not test.is_Relational:
        return f"<mtext>&nbsp;if {escape(str(test))}</mtext>"
    left, right = ("".join(_terms(side, varying)) for side in test.args)
    return f"<mtext>&nbsp;if&nbsp;</mtext>{left}<mo>{_RELATIONS[test.rel_op]}</mo>{right}"


def _factor(factor: Any, varying: Collection[sympy.Symbol]) -> str:
    def whole(part: Any) -> str:
        return "".join(_terms(part, varying))

    if factor.is_Symbol:
        return symbol(factor.name)
    if factor.is_Add:
        return _bracketed(whole(factor))
    if factor.is_Rational and not factor.is_Integer:
        return _fraction(f"<mn>{factor.p}</mn>", f"<mn>{factor.q}</mn>")
    if factor.is_Number:
        return f"<mn>{float(factor):.10g}</mn>"
    if factor is sympy.pi:
        return "<mi>π</mi>"
    if factor is sympy.E:
        return '<mi mathvariant="normal">e</mi>'
    if isinstance(factor, sympy.Piecewise):
        cases = [whole(value) + _condition(test, varying) for value, test in cast(Any, factor.args)]
        return _bracketed("<mo>,</mo>".join(cases))
    if factor.is_Pow and _is_loss(factor.exp):
        return _fraction("<mn>1</mn>", whole(factor.base**-factor.exp))
    if factor.is_Pow:
        base = whole(factor.base) if factor.base.is_Symbol else _bracketed(whole(factor.base))
        return f"<msup><mrow>{base}</mrow><mrow>{whole(factor.exp)}</mrow></msup>"
    if factor.is_Function and all(isinstance(part, sympy.Expr) for part in factor.args):
        return symbol(factor.func.__name__.lower()) + _bracketed("<mo>,</mo>".join(map(whole, factor.args)))
    return _bracketed(f"<mtext>{escape(str(factor))}</mtext>")
