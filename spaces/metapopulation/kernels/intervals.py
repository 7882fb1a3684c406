"""Running a program on the ranges of its inputs. NaN at an end means that no limit is known."""

import math

import numpy as np

from ...compiled import operations as ops
from ...compiled.compiling import inlined, outlined
from ..programs import COLUMN, COUNT

Interval = tuple[float, float]


@inlined
def product(a: float, b: float, c: float, d: float) -> Interval:
    """Return the limits of x times y, for x from a to b and y from c to d."""
    if a >= 0 and c >= 0:
        return a * c, b * d
    ac, ad, bc, bd = a * c, a * d, b * c, b * d
    if math.isnan(abs(ac) + abs(ad) + abs(bc) + abs(bd)):
        return math.nan, math.nan
    return min(ac, ad, bc, bd), max(ac, ad, bc, bd)


@inlined
def bound_steps(steps: np.ndarray, start: int, stop: int, registers: np.ndarray, row: np.ndarray) -> None:
    """Fill the limits of the registers that some steps write."""
    for index in range(start, stop):
        step = steps[np.uint64(index)]
        op, first, doubt = step[0], step[2], 0.0
        if op == COUNT:
            low, high = row[3 * first + 1], row[3 * first + 2]
        elif op == COLUMN:
            low = high = row[first]
        else:
            a, b, c, d = registers[first, 1], registers[first, 2], registers[step[3], 1], registers[step[3], 2]
            doubt = max(registers[first, 3], registers[step[3], 3])
            if op == ops.MULTIPLY:
                low, high = product(a, b, c, d)
            elif op == ops.ADD:
                low, high = a + c, b + d
            elif op == ops.SUBTRACT:
                low, high = a - d, b - c
            elif op == ops.DIVIDE and a >= 0 and c > 0:
                low, high = a / d, b / c
            elif op == ops.MAXIMUM:
                low, high = np.maximum(a, c), np.maximum(b, d)
            elif op == ops.WHERE:
                then = step[4] if a == 0 and b == 0 else step[3]
                otherwise = step[3] if a > 0 or b < 0 else step[4]
                low = np.minimum(registers[then, 1], registers[otherwise, 1])
                high = np.maximum(registers[then, 2], registers[otherwise, 2])
                doubt = max(registers[first, 3], registers[then, 3], registers[otherwise, 3])
            else:
                least = _least_operand(np.int64(op), c, d)
                if a < least <= b:
                    a, doubt = least, 1.0
                low, high = _limits(np.int64(op), a, b, c, d)
        registers[step[1], 1], registers[step[1], 2], registers[step[1], 3] = low, high, doubt


@inlined
def _least_operand(op: int, c: float, d: float) -> float:
    """Return the first operand below which an operation gives no number, for a second from c to d."""
    if op == ops.LOG or op == ops.SQRT or (op == ops.POWER and not c == d == np.floor(c)):
        return 0.0
    return -1.0 if op == ops.LOG1P else -math.inf


@outlined
def operate(op: int, x: float, y: float) -> float:
    """Return the result of an operation on one value or on two."""
    return ops.of_one(op, x) if op < ops.ADD else ops.of_two(op, x, y)


@outlined
def _limits(op: int, a: float, b: float, c: float, d: float) -> Interval:
    """Return the limits of any other operation, on values from a to b and from c to d."""
    if op < ops.ADD:
        c = d = 0.0
    unknown = not (a <= b and c <= d)
    if op == ops.LESS or op == ops.LESS_EQUAL:
        return (0.0, 1.0) if unknown else (operate(op, b, c), operate(op, a, d))
    if unknown:
        return math.nan, math.nan
    ac, ad, bc, bd = operate(op, a, c), operate(op, a, d), operate(op, b, c), operate(op, b, d)
    if a == b and c == d:
        return ac, ac
    if op == ops.REMAINDER:
        if c <= 0 <= d or math.isinf(b - a):
            return math.nan, math.nan
        unbroken = c == d and b - a < abs(c) and np.floor(a / c) == np.floor(b / c) and ac <= bc
        return (ac, bc) if unbroken else (min(c, 0.0), max(d, 0.0))
    if math.isnan(abs(ac) + abs(ad) + abs(bc) + abs(bd)):
        return math.nan, math.nan
    low, high = min(ac, ad, bc, bd), max(ac, ad, bc, bd)  # right wherever it is monotonic in each operand
    if op == ops.SIN or op == ops.COS:
        crest = math.pi / 2 if op == ops.SIN else 0.0
        first, last = (a - crest) / math.tau, (b - crest) / math.tau
        return -1.0 if np.ceil(first - 0.5) <= last - 0.5 else low, 1.0 if np.ceil(first) <= last else high
    if op == ops.ABSOLUTE and a < 0 < b:
        return 0.0, high
    if op == ops.DIVIDE and c <= 0 <= d:
        if a <= 0 <= b:
            return math.nan, math.nan
        return (low, high) if c == 0 and not np.signbit(c) else (-math.inf, math.inf)
    if op == ops.POWER and a < 0:
        if c != d:
            return math.nan, math.nan
        if b >= 0:
            return (min(low, 0.0), high) if c >= 0 else (low if c % 2 == 0 else -math.inf, math.inf)
    return low, high
