"""A rate's program as a quick function, and its exact derivatives.

A comparison of counts turns over within a millionth, so that a count can come to rest on a threshold.
"""

import operator
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...systems.lattice.evaluation import run_program
from ...systems.lattice.expressions import Input, Op
from ...systems.places.rules import Expression
from ..surroundings.switches import SOFT, SOFTNESS

Values = Mapping[Input, Any]
Function = Callable[[Values], Any]
Slopes = dict[Input, Any]
"""The derivative with respect to each input that depends on the counts, by place."""
OF_COUNTS = ("count", "linked", "overall")
_SHARP = SOFT | {Op.LESS: lambda x, y: 1.0 * (x < y), Op.LESS_EQUAL: lambda x, y: 1.0 * (x <= y)}
_BRANCHING = (Op.WHERE, Op.MINIMUM, Op.MAXIMUM, Op.POWER, Op.SQRT, Op.LESS, Op.LESS_EQUAL, Op.FLOOR)


def as_function(expression: Expression) -> Function:
    """Return the value as a function of the inputs, so that the program is read only once."""

    def composed(op: Op, *operands: tuple[Function, bool]) -> tuple[Function, bool]:
        parts, sees_counts = [part for part, _ in operands], any(sees for _, sees in operands)
        function, first, last = (SOFT if sees_counts else _SHARP)[op], parts[0], parts[-1]
        if len(parts) == 2:
            return lambda values: function(first(values), last(values)), sees_counts
        return lambda values: function(*[part(values) for part in parts]), sees_counts

    constants = [(lambda _, number=number: number, False) for number in np.array(expression.constants)]
    inputs = {one: (operator.itemgetter(one), one.kind in OF_COUNTS) for one in expression.inputs}
    return run_program(expression.program, constants, inputs, {op: partial(composed, op) for op in Op})[0]


def with_slopes(expression: Expression, values: Values) -> tuple[Any, Slopes]:
    """Return the value and its derivatives, by running the program on dual numbers."""
    inputs = {one: (values[one], {one: 1.0} if one.kind in OF_COUNTS else {}) for one in expression.inputs}
    with np.errstate(all="ignore"):
        return run_program(expression.program, ((np.float64(one), {}) for one in expression.constants), inputs, _DUAL)


def _chain_rule(op: Op, *operands: tuple[Any, Slopes]) -> tuple[Any, Slopes]:
    numbers = [number for number, _ in operands]
    if not any(inner for _, inner in operands):
        return _SHARP[op](*numbers), {}
    value, slopes = SOFT[op](*numbers), {}
    for outer, (_, inner) in zip(_PARTIALS[op](value, *numbers), operands, strict=True):
        for one, slope in inner.items():
            product = outer * slope
            if op in _BRANCHING:  # a branch that is not taken may have no value
                product = np.where((outer == 0) | (slope == 0), 0, product)
            slopes[one] = slopes[one] + product if one in slopes else product
    return value, slopes


def _of_comparison(share: Any, x: Any, y: Any) -> tuple[Any, Any]:
    slope = np.where((share > 0) & (share < 1), 1 / (SOFTNESS * np.maximum(np.abs(x), np.abs(y))), 0)
    return -slope, slope


# The derivatives of each operation with respect to its operands, from its value and theirs
_PARTIALS: dict[Op, Callable[..., tuple[Any, ...]]] = {
    Op.EXP: lambda value, x: (value,),
    Op.EXPM1: lambda value, x: (value + 1,),
    Op.LOG: lambda value, x: (1 / x,),
    Op.LOG1P: lambda value, x: (1 / (1 + x),),
    Op.SQRT: lambda value, x: (0.5 / value,),
    Op.SIN: lambda value, x: (np.cos(x),),
    Op.COS: lambda value, x: (-np.sin(x),),
    Op.TANH: lambda value, x: (1 - value**2,),
    Op.ARCTAN: lambda value, x: (1 / (1 + x**2),),
    Op.FLOOR: lambda value, x: (0.0,),
    Op.ABSOLUTE: lambda value, x: (np.sign(x),),
    Op.ADD: lambda value, x, y: (1.0, 1.0),
    Op.SUBTRACT: lambda value, x, y: (1.0, -1.0),
    Op.MULTIPLY: lambda value, x, y: (y, x),
    Op.DIVIDE: lambda value, x, y: (1 / y, -value / y),
    Op.POWER: lambda value, x, y: (y * x ** (y - 1), np.where(value == 0, 0, value * np.log(x))),
    Op.MINIMUM: lambda value, x, y: (1.0 * (x <= y), 1.0 * (x > y)),
    Op.MAXIMUM: lambda value, x, y: (1.0 * (x >= y), 1.0 * (x < y)),
    Op.REMAINDER: lambda value, x, y: (1.0, -np.floor(x / y)),
    Op.LESS: _of_comparison,
    Op.LESS_EQUAL: _of_comparison,
    Op.WHERE: lambda value, share, x, y: (x - y, share, 1 - share),
}
_DUAL = {op: partial(_chain_rule, op) for op in _PARTIALS}
