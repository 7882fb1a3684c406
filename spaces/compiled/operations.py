"""The operations of a rate's program, inside kernels."""

import math

import numpy as np

from ...systems.lattice.expressions import Op
from .compiling import inlined

(CONSTANT, EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, TANH, ARCTAN, FLOOR, ABSOLUTE) = map(int, list(Op)[:12])
(ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM, REMAINDER, LESS, LESS_EQUAL, WHERE) = map(int, list(Op)[12:])


@inlined
def of_one(op: int, x: float) -> float:
    """Return the result of an operation on one value."""
    if op == EXP:
        return math.exp(x)
    if op == SIN:
        return math.sin(x)
    if op == COS:
        return math.cos(x)
    if op == EXPM1:
        return math.expm1(x)
    if op == LOG:
        return np.log(x)
    if op == LOG1P:
        return np.log1p(x)
    if op == SQRT:
        return np.sqrt(x)
    if op == TANH:
        return math.tanh(x)
    if op == ARCTAN:
        return math.atan(x)
    return np.floor(x) if op == FLOOR else abs(x)


@inlined
def of_two(op: int, x: float, y: float) -> float:
    """Return the result of an operation on two values."""
    if op == MULTIPLY:
        return x * y
    if op == ADD:
        return x + y
    if op == SUBTRACT:
        return x - y
    if op == DIVIDE:
        return x / y
    if op == POWER:
        return x**y
    if op == MINIMUM:
        return np.minimum(x, y)
    if op == MAXIMUM:
        return np.maximum(x, y)
    if op == REMAINDER:
        return np.remainder(x, y)
    return 1.0 if (x < y if op == LESS else x <= y) else 0.0
