"""Rates that see more than the neighbours.

A rate function is called with a `Symbol` for each such input. Arithmetic on symbols records a program, which kernels
run for one site, and which `evaluation` runs on arrays and on intervals.
"""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np

from ..errors import InputError
from .reach import Stencil

MAX_PROGRAM_LENGTH = 2000


class Input(NamedTuple):
    """Something that a rate can see. `name` is a state's or a layer's; `stencil` is that of `within`."""

    kind: Literal["overall", "time", "layer", "within", "count", "linked", "area", "noise"]
    name: str = ""
    stencil: Stencil | None = None

    def __str__(self) -> str:
        if self.kind == "time":
            return "near.time"
        return f"near.{'within(...)' if self.kind == 'within' else self.kind}[{self.name!r}]"


class Op(enum.IntEnum):
    """The steps of a program, which works on a stack. Each is named as in NumPy."""

    CONSTANT = 0  # pushes the next of the constants
    EXP, EXPM1, LOG, LOG1P, SQRT, SIN, COS, TANH, ARCTAN, FLOOR, ABSOLUTE = range(1, 12)
    ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MINIMUM, MAXIMUM, REMAINDER, LESS, LESS_EQUAL = range(12, 22)
    WHERE = 22

    @property
    def operands(self) -> int:
        """How many values it takes from the stack."""
        return 0 if self is Op.CONSTANT else 1 if self < Op.ADD else 2 if self < Op.WHERE else 3


Program = tuple[Op | Input, ...]


class NotANumberError(InputError):
    """A symbol was used where Python needs one number."""


@dataclass(frozen=True, eq=False)
class Symbol:
    """A value that varies from moment to moment or from site to site.

    Attributes:
        program: How to work it out. Neighbourhoods whose rates differ only in numbers share one.
        constants: Those numbers, in the order in which the program pushes them.
        is_truth: Whether it is the result of a comparison, 0 or 1.
    """

    program: Program
    constants: tuple[float, ...] = ()
    is_truth: bool = False

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            self._refuse(f"np.{function.__name__}.{method}", "Combine the values two at a time.")
        return apply(function.__name__, *operands)

    def __array_function__(self, function: Callable[..., Any], _: object, operands: tuple, options: Mapping) -> Any:
        if function is np.clip:
            return _clipped(*operands, **options)
        if options:
            self._refuse(f"np.{function.__name__} with {next(iter(options))}=", "Give its arguments in order.")
        return apply(function.__name__, *operands)

    def __array__(self, *_: object, **__: object) -> NoReturn:
        self._refuse("an array or a list", "Combine the values two at a time, with + or np.minimum and the like.")

    def __bool__(self) -> NoReturn:
        self._refuse("if, and, or, min or max", "Use np.where(condition, a, b), & and |, np.minimum or np.maximum.")

    def __float__(self) -> NoReturn:
        self._refuse("float() or a function of the math module", "Use NumPy's, such as np.exp and np.sin.")

    def __int__(self) -> NoReturn:
        self._refuse("int(), round() or an index", "Use np.floor, and np.where to choose among values.")

    __index__ = __round__ = __trunc__ = __int__  # pyright: ignore[reportAssignmentType]
    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __neg__(self) -> Any:
        return apply("negative", self)

    def __pos__(self) -> Any:
        return self

    def __abs__(self) -> Any:
        return apply("absolute", self)

    def __invert__(self) -> Any:
        return apply("invert", self)

    def _refuse(self, use: str, way_out: str) -> NoReturn:
        seen = next(step for step in self.program if isinstance(step, Input))
        raise NotANumberError(f"{seen} varies, so it cannot go into {use}. {way_out}")


def _add_operators() -> None:
    def forward(name: str) -> Callable[..., Any]:
        return lambda symbol, other: apply(name, symbol, other)

    def reflected(name: str) -> Callable[..., Any]:
        return lambda symbol, other: apply(name, other, symbol)

    arithmetic = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power"}
    arithmetic |= {"mod": "remainder", "floordiv": "floor_divide", "and": "bitwise_and", "or": "bitwise_or"}
    comparisons = {"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"}
    for operator, name in (arithmetic | comparisons | {"eq": "equal", "ne": "not_equal"}).items():
        setattr(Symbol, f"__{operator}__", forward(name))
        if operator in arithmetic:
            setattr(Symbol, f"__r{operator}__", reflected(name))


_add_operators()


def _truth(value: Any) -> Any:
    if isinstance(value, Symbol):
        return value if value.is_truth else _as_truth(abs(value) > 0)
    return float(bool(value))


def _as_truth(value: Any) -> Any:
    return Symbol(value.program, value.constants, True) if isinstance(value, Symbol) else value


def _is_truth(value: object) -> bool:
    return value.is_truth if isinstance(value, Symbol) else isinstance(value, bool)


def _clipped(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    """Take the names of np.clip's arguments."""
    low, high = min if a_min is None else a_min, max if a_max is None else a_max
    return np.minimum(a if low is None else np.maximum(a, low), math.inf if high is None else high)


def _require_one_meaning(name: str, operands: tuple[Any, ...]) -> None:
    """Refuse what NumPy, in which agents work, does otherwise than arithmetic on 0 and 1. True + True is True there."""
    if name in _BITWISE:
        if not all(_is_truth(one) or (isinstance(one, int) and one in (0, 1)) for one in operands):
            raise NotANumberError(
                "&, | and ~ take comparisons, each in brackets, such as (near['plant'] > 0) & (near.time < 5). "
                "To turn round a comparison of neighbours, use not."
            )
    elif all(map(_is_truth, operands)) and name not in _ON_TRUTHS:
        raise NotANumberError(
            f"a comparison is true or false, so np.{name} cannot take it as it is. "
            "To count with it, write 1.0 * (comparison); to join comparisons, use & and |."
        )


_BITWISE = {"bitwise_and", "bitwise_or", "invert"}
_KEEP_TRUTHS = {"multiply", "minimum", "maximum", "fmin", "fmax", "absolute", "where"}
_ON_TRUTHS = {*_KEEP_TRUTHS, "logical_and", "logical_or", "logical_not", "equal", "not_equal"}
_ON_TRUTHS |= {"less", "less_equal", "greater", "greater_equal"}
_COMPOSED: dict[str, Callable[..., Any]] = {
    "negative": lambda x: -1 * x,
    "positive": lambda x: x,
    "true_divide": lambda x, y: x / y,
    "float_power": lambda x, y: x**y,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "fabs": abs,
    "exp2": lambda x: 2**x,
    "log2": lambda x: np.log(x) / math.log(2),
    "log10": lambda x: np.log(x) / math.log(10),
    "tan": lambda x: np.sin(x) / np.cos(x),
    "sinh": lambda x: (np.exp(x) - np.exp(-x)) / 2,
    "cosh": lambda x: (np.exp(x) + np.exp(-x)) / 2,
    "arcsin": lambda x: 2 * np.arctan(x / (1 + np.sqrt(1 - x**2))),
    "arccos": lambda x: math.pi / 2 - np.arcsin(x),
    "hypot": lambda x, y: np.sqrt(x**2 + y**2),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
    "ceil": lambda x: -np.floor(-x),
    "floor_divide": lambda x, y: np.floor(x / y),
    "sign": lambda x: 1 * (x > 0) - 1 * (x < 0),
    "heaviside": lambda x, middle: np.where(x == 0, middle, x > 0),
    "fmin": np.minimum,
    "fmax": np.maximum,
    "greater": lambda x, y: apply("less", y, x),
    "greater_equal": lambda x, y: apply("less_equal", y, x),
    "equal": lambda x, y: (x <= y) & (x >= y),
    "not_equal": lambda x, y: (x < y) | (x > y),
    "logical_and": lambda x, y: _as_truth(np.minimum(_truth(x), _truth(y))),
    "logical_or": lambda x, y: _as_truth(np.maximum(_truth(x), _truth(y))),
    "logical_not": lambda x: _as_truth(1 - _truth(x)),
    "bitwise_and": np.logical_and,
    "bitwise_or": np.logical_or,
    "invert": np.logical_not,
}


def apply(name: str, *operands: Any) -> Any:
    """Return the symbol for one of NumPy's functions of some symbols and numbers."""
    operands = tuple(
        one.item() if isinstance(one, np.ndarray | np.generic) and not one.ndim else one for one in operands
    )
    _require_one_meaning(name, operands)
    if name in _COMPOSED:
        return _COMPOSED[name](*operands)
    if (op := Op.__members__.get(name.upper())) is None or op.operands != len(operands):
        raise NotANumberError(f"np.{name} cannot take a value that varies. Use arithmetic and elementary functions.")
    if not all(isinstance(one, Symbol | Real) for one in operands):
        raise NotANumberError(f"a value that varies can be combined only with single numbers; got {operands!r}.")
    if op is Op.MULTIPLY and any(not isinstance(one, Symbol) and one == 0 for one in operands):
        return False if all(map(_is_truth, operands)) else 0.0  # so that an event which cannot happen is known not to
    if op is Op.WHERE and not isinstance(operands[0], Symbol):
        return operands[1] if operands[0] else operands[2]
    if op is Op.WHERE:
        operands = (_truth(operands[0]), *operands[1:])
    parts = [one if isinstance(one, Symbol) else Symbol((Op.CONSTANT,), (float(one),)) for one in operands]
    program = (*(step for part in parts for step in part.program), op)
    if len(program) > MAX_PROGRAM_LENGTH:
        raise NotANumberError(f"it takes over {MAX_PROGRAM_LENGTH} operations on values that vary. Use a simpler form.")
    constants = tuple(constant for part in parts for constant in part.constants)
    stays_truth = name in _KEEP_TRUTHS and all(map(_is_truth, operands[op is Op.WHERE :]))
    return Symbol(program, constants, stays_truth or op in (Op.LESS, Op.LESS_EQUAL))
