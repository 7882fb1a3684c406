"""Averages over a site's neighbours, in their shortest form."""

import math
from collections.abc import Iterable, Sequence
from typing import cast

import sympy

from .free_fields import Counts
from .rates import Table

_HIGHEST_POWER = 8


def average(table: Table, chances: Sequence[sympy.Symbol]) -> sympy.Expr:
    """Return the mean of a table when each neighbour is in each state, independently, with these chances."""
    rates = sorted(set(table.values()), key=str)
    if len(rates) == 1:
        return rates[0]
    common = next(rate for rate in rates if rate != 0).as_coeff_Mul()[1]
    multiples = {rate: sympy.cancel(rate / common) for rate in rates}
    if all(multiple.is_number for multiple in multiples.values()):
        table = {counts: multiples[rate] for counts, rate in table.items()}
    else:
        common = sympy.Integer(1)
    counted = {rest: _counted(table, rest) for rest in range(len(chances))}
    fewest = min(map(len, counted.values()))
    forms = [
        form
        for rest, states in counted.items()
        if len(states) == fewest
        for form in _forms(table, rest, states, chances)
    ]
    return common * min(forms, key=sympy.count_ops)


def _forms(table: Table, rest: int, counted: list[int], chances: Sequence[sympy.Symbol]) -> list[sympy.Expr]:
    """Return ways to write a mean in the chances of the counted states. All others are lumped with the state `rest`."""
    # Stand-ins, because a rate may hold the same densities as its neighbours' chances.
    shares = [sympy.Dummy() for _ in counted]
    terms, others, neighbours = [], 1 - sympy.Add(*shares), sum(next(iter(table)))
    for counts, rate in table.items():
        if counts[rest] + sum(counts[state] for state in counted) == neighbours:
            orders = math.factorial(neighbours) // math.prod(map(math.factorial, counts))
            chance = sympy.Mul(*(share ** counts[state] for share, state in zip(shares, counted, strict=True)))
            terms.append(orders * chance * others ** counts[rest] * rate)
    plain = sympy.Add(*terms)
    mean = sympy.expand_mul(sympy.expand_multinomial(plain))
    forms = [_factored(mean), _by_power(mean, shares), sympy.factor_terms(plain), _short_of(1, mean)]
    if len(shares) == 1:
        # Rates that saturate, such as 1 − (1 − x)⁴, and those that are shared among the neighbours who cause them
        (share,), limit = shares, mean.subs(shares[0], 1)
        forms += [_short_of(limit, mean), _short_of(limit, mean * share) / share]
        forms.append(1 - _short_of(1 - limit, (1 - mean) * share) / share)
    back = {share: chances[state] for share, state in zip(shares, counted, strict=True)}
    return [cast(sympy.Expr, _falling(form, shares).xreplace(back)) for form in forms]


def _factored(expression: sympy.Expr) -> sympy.Expr:
    """Factor it. Sympy would take exp(0.37 k) for the 37th power of something, and need minutes."""
    powers = expression.atoms(sympy.exp, sympy.Pow)
    high = [one for one in powers if any(abs(part.p) > _HIGHEST_POWER for part in one.exp.atoms(sympy.Rational))]
    hidden = {one: sympy.Dummy() for one in sorted(high, key=str) if not one.exp.is_Integer}
    factored = sympy.factor(expression.xreplace(hidden))
    return cast(sympy.Expr, factored.xreplace({dummy: one for one, dummy in hidden.items()}))


def _short_of(limit: sympy.Expr | int, mean: sympy.Expr) -> sympy.Expr:
    return sympy.factor_terms(limit - _factored(sympy.expand(limit - mean)))


def gathered(terms: Iterable[sympy.Expr], variables: Sequence[sympy.Symbol]) -> sympy.Expr:
    """Return a sum in which terms that differ only in their parameters are one."""
    factors: dict[sympy.Expr, sympy.Expr] = {}
    for term in terms:
        constant, varying = sympy.factor_terms(term).as_independent(*variables, as_Add=False)
        factors[varying] = factors.get(varying, sympy.Integer(0)) + constant
    return sympy.Add(*(_factored(constant) * varying for varying, constant in factors.items()))


def _counted(table: Table, rest: int) -> list[int]:
    """Return the states that the rate tells apart from the state `rest`."""

    def differs(state: int) -> bool:
        return any(counts[state] and rate != table[moved(counts, state, rest)] for counts, rate in table.items())

    return [state for state in range(len(next(iter(table)))) if state != rest and differs(state)]


def moved(counts: Counts, source: int | None, target: int | None) -> Counts:
    """Return counts with one neighbour taken from one state, or given to another, or both."""
    return tuple(count - (state == source) + (state == target) for state, count in enumerate(counts))


def _by_power(polynomial: sympy.Expr, shares: list[sympy.Dummy]) -> sympy.Expr:
    return sympy.factor_terms(sympy.collect(polynomial, shares, _factored))


def _falling(form: sympy.Expr, shares: list[sympy.Dummy]) -> sympy.Basic:
    """Write (1 − x)ⁿ for sympy's (x − 1)ⁿ, so that each factor is a chance."""

    def is_backwards(part: sympy.Basic) -> bool:
        if not isinstance(part, sympy.Pow) or not part.exp.is_Integer or not part.base.has(*shares):
            return False
        return part.base.is_Add and part.base.as_coeff_Add()[0] == -1

    return form.replace(is_backwards, lambda power: (-1) ** power.exp * (-power.base) ** power.exp)
