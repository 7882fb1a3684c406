"""Running a rate's program on arrays of numbers, and on intervals."""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .expressions import Input, Op, Program

T = TypeVar("T")
Interval = tuple[np.ndarray, np.ndarray]


def run_program(
    program: Program, constants: Iterable[T], inputs: Mapping[Input, T], operations: Mapping[Op, Callable[..., T]]
) -> T:
    """Return a program's result in any kind of value, given how each operation acts on that kind."""
    stack: list[T] = []
    constants = iter(constants)
    for step in program:
        if isinstance(step, Input):
            stack.append(inputs[step])
        elif step is Op.CONSTANT:
            stack.append(next(constants))
        else:
            stack[-step.operands :] = [operations[step](*stack[-step.operands :])]
    return stack[0]


_NUMERIC: dict[Op, Callable[..., ArrayLike]] = {op: getattr(np, op.name.lower()) for op in Op if op.operands}
_NUMERIC |= {Op.LESS: lambda x, y: np.less(x, y) * 1.0, Op.LESS_EQUAL: lambda x, y: np.less_equal(x, y) * 1.0}


def evaluate(program: Program, constants: Iterable[ArrayLike], inputs: Mapping[Input, ArrayLike]) -> np.ndarray:
    """Return a program's values, with NumPy's broadcasting. Where it has none, they are NaN or infinite."""
    with np.errstate(all="ignore"):
        return np.asarray(run_program(program, constants, inputs, _NUMERIC), dtype=float)


def bound(program: Program, constants: Iterable[np.ndarray], inputs: Mapping[Input, Interval]) -> Interval:
    """Return limits that a program's value keeps to while each input keeps to its own. They may be too wide."""
    with np.errstate(all="ignore"):
        low, high = run_program(program, ((one, one) for one in constants), inputs, _ON_INTERVALS)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _rising(function: np.ufunc, least: float = -math.inf) -> Callable[[Interval], Interval]:
    return lambda x: (function(np.maximum(x[0], least)), function(np.maximum(x[1], least)))


def _hull(*values: np.ndarray) -> Interval:
    return functools.reduce(np.minimum, values), functools.reduce(np.maximum, values)


def _multiply(x: Interval, y: Interval) -> Interval:
    limits = _hull(x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1])
    if np.isnan(limits[0]).any():  # 0 times an infinite end
        return _hull(*(np.where((a == 0) | (b == 0), 0, a * b) for a in x for b in y))
    return limits


def _reciprocal(x: Interval) -> Interval:
    low, high = x
    straddles = ((low < 0) & (high > 0)) | ((low == 0) & (high == 0))
    return np.where(straddles | (high == 0), -np.inf, 1 / high), np.where(straddles | (low == 0), np.inf, 1 / low)


def _absolute(x: Interval) -> Interval:
    return np.maximum(np.maximum(x[0], -x[1]), 0), np.maximum(-x[0], x[1])


def _power(x: Interval, y: Interval) -> Interval:
    whole = (y[0] == y[1]) & (y[0] == np.floor(y[0]))
    # A base that is not negative makes the power monotonic in both; only a whole exponent allows another.
    low, high = _hull(*(np.maximum(base, 0) ** exponent for base in x for exponent in y))
    size = np.abs(y[0])
    ends = [np.where(size % 2 == 0, even, odd) ** size for even, odd in zip(_absolute(x), x, strict=True)]
    inverse = _reciprocal((ends[0], ends[1]))
    signed = [np.where(y[0] < 0, one, other) for one, other in zip(inverse, ends, strict=True)]
    return np.where(whole, signed[0], low), np.where(whole, signed[1], high)


def _wave(function: np.ufunc, crest: float) -> Callable[[Interval], Interval]:
    def limits(x: Interval) -> Interval:
        def passes(phase: float) -> np.ndarray:
            return ~(np.ceil((x[0] - phase) / math.tau) > (x[1] - phase) / math.tau)

        low, high = _hull(function(x[0]), function(x[1]))
        return np.where(passes(crest + math.pi), -1.0, low), np.where(passes(crest), 1.0, high)

    return limits


def _remainder(x: Interval, y: Interval) -> Interval:
    unbroken = (y[0] == y[1]) & (np.floor(x[0] / y[0]) == np.floor(x[1] / y[0]))
    return np.where(unbroken, x[0] % y[0], np.minimum(y[0], 0)), np.where(unbroken, x[1] % y[0], np.maximum(y[1], 0))


def _where(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    always, never = (condition[0] > 0) | (condition[1] < 0), (condition[0] == 0) & (condition[1] == 0)
    low = np.where(always, then[0], np.where(never, otherwise[0], np.minimum(then[0], otherwise[0])))
    return low, np.where(always, then[1], np.where(never, otherwise[1], np.maximum(then[1], otherwise[1])))


_ON_INTERVALS: dict[Op, Callable[..., Interval]] = {
    Op.EXP: _rising(np.exp),
    Op.EXPM1: _rising(np.expm1),
    Op.LOG: _rising(np.log, 0),
    Op.LOG1P: _rising(np.log1p, -1),
    Op.SQRT: _rising(np.sqrt, 0),
    Op.SIN: _wave(np.sin, math.pi / 2),
    Op.COS: _wave(np.cos, 0),
    Op.TANH: _rising(np.tanh),
    Op.ARCTAN: _rising(np.arctan),
    Op.FLOOR: _rising(np.floor),
    Op.ABSOLUTE: _absolute,
    Op.ADD: lambda x, y: (x[0] + y[0], x[1] + y[1]),
    Op.SUBTRACT: lambda x, y: (x[0] - y[1], x[1] - y[0]),
    Op.MULTIPLY: _multiply,
    Op.DIVIDE: lambda x, y: _multiply(x, _reciprocal(y)),
    Op.POWER: _power,
    Op.MINIMUM: lambda x, y: (np.minimum(x[0], y[0]), np.minimum(x[1], y[1])),
    Op.MAXIMUM: lambda x, y: (np.maximum(x[0], y[0]), np.maximum(x[1], y[1])),
    Op.REMAINDER: _remainder,
    Op.LESS: lambda x, y: (np.less(x[1], y[0]) * 1.0, 1.0 - np.greater_equal(x[0], y[1])),
    Op.LESS_EQUAL: lambda x, y: (np.less_equal(x[1], y[0]) * 1.0, 1.0 - np.greater(x[0], y[1])),
    Op.WHERE: _where,
}
