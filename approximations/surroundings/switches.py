"""Comparisons in rates. The equations must not average across one, nor stall on one."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...systems.lattice.evaluation import evaluate, run_program
from ...systems.lattice.expressions import Input, Op
from ...systems.lattice.varying import Form

JUMPS = (Op.LESS, Op.LESS_EQUAL, Op.FLOOR, Op.REMAINDER)
KINKS = (Op.MINIMUM, Op.MAXIMUM, Op.ABSOLUTE)
SOFTNESS = 1e-6  # relative to what is compared


def variants(form: Form) -> list[list[float]]:
    """Return each distinct set of a form's numbers."""
    return np.unique(form.constants, axis=0).tolist()


def jumps_with(form: Form, kind: str) -> bool:
    """Tell whether a rate jumps as some kind of input changes."""
    found = []

    def follow(op: Op, *depend: bool) -> bool:
        found.append(op in JUMPS and any(depend))
        return any(depend)

    inputs = {one: one.kind == kind for one in form.inputs}
    run_program(form.program, [False] * len(form.program), inputs, {op: partial(follow, op) for op in Op})
    return any(found)


def has_any(form: Form, operations: tuple[Op, ...]) -> bool:
    """Tell whether a rate uses one of some operations."""
    return any(step is op for step in form.program for op in operations)


def sides(form: Form, known: Mapping[Input, np.ndarray], watched: tuple[Op, ...]) -> Iterator[np.ndarray]:
    """Yield which branch each watched operation takes, for those that depend on the `known` inputs alone."""
    found: list[np.ndarray] = []

    def watch(op: Op, *operands: Any) -> Any:
        if any(one is None for one in operands):
            return None
        value = _value(op, *operands)
        if op in watched and value.ndim:
            found.append(_branch(op, value, operands))
        return value

    operations: dict[Op, Callable[..., Any]] = {op: partial(watch, op) for op in Op}
    for constants in variants(form) if has_any(form, watched) else ():
        run_program(form.program, constants, {one: known.get(one) for one in form.inputs}, operations)
        yield from found
        found.clear()


def evaluate_softly(form: Form, constants: list[np.ndarray], inputs: Mapping[Input, Any]) -> np.ndarray:
    """Return a rate whose comparisons turn over within a millionth.

    A density can come to rest on a threshold, pushed to it from both sides. An integrator would cross it for ever.
    """
    with np.errstate(all="ignore"):
        return np.asarray(run_program(form.program, constants, inputs, SOFT), dtype=float)


def _value(op: Op, *operands: Any) -> np.ndarray:
    return evaluate((*[Op.CONSTANT] * len(operands), op), operands, {})


def _branch(op: Op, value: np.ndarray, operands: tuple[Any, ...]) -> np.ndarray:
    if op is Op.REMAINDER:
        return _value(Op.FLOOR, _value(Op.DIVIDE, *operands))
    return value == operands[0] if op in KINKS else value


def _less(x: Any, y: Any) -> np.ndarray:
    share = np.clip((y - x) / (SOFTNESS * np.maximum(np.abs(x), np.abs(y))), 0, 1)
    return np.where(np.isnan(share), x < y, share)


def _blend(share: Any, then: Any, otherwise: Any) -> np.ndarray:
    return np.where(share == 1, then, np.where(share == 0, otherwise, share * then + (1 - share) * otherwise))


SOFT: dict[Op, Callable[..., Any]] = {op: getattr(np, op.name.lower()) for op in Op if op.operands}
SOFT |= {Op.LESS: _less, Op.LESS_EQUAL: lambda x, y: 1 - _less(y, x), Op.WHERE: _blend}
