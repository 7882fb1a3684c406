"""How rates depend on time, read from their programs: whether they repeat, and when they jump."""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ...systems.lattice.evaluation import run_program
from ...systems.lattice.expressions import Input, Op
from ...systems.lattice.rules import RuleTable
from ...systems.lattice.varying import Form
from ...systems.places.rules import RulesInPlaces
from ..solvers.forced import Forcing
from .switches import JUMPS, KINKS, has_any, sides, variants

TIME = Input("time")
_MOST_TURNS = 400  # of the longest period within the common one
_FINEST = 1e-3  # a pulse shorter than this can be missed
_MOST_LOOKS = 1_000_000


class _Trend(NamedTuple):
    """slope × t, plus something with these periods. A slope of NaN stands for any other course."""

    slope: float = 0.0
    periods: frozenset[float] = frozenset()
    constant: float | None = None


def forcing_of(
    rules: RuleTable | RulesInPlaces, whole_steps: bool, layers: Mapping[str, np.ndarray] | None = None
) -> Forcing | None:
    """Return how a table's rates depend on time, or None if they do not. `layers` has their values by label."""
    if not (forms := [form for form in rules.forms if TIME in form.inputs]):
        return None
    operations = {op: partial(_trend, op) for op in Op}
    trends = [
        run_program(
            form.program,
            (_Trend(constant=value) for value in constants),
            {one: _Trend(float(one == TIME)) for one in form.inputs},
            operations,
        )
        for form in forms
        for constants in variants(form)
    ]
    periods = {period for trend in trends for period in trend.periods} | ({1.0} if whole_steps else set())
    repeats = all(trend.slope == 0 for trend in trends)
    period = _common_period(periods or {1.0}) if repeats else None
    shortest = min(periods, default=math.inf)
    return Forcing(period, min(shortest / 16, 1.0), partial(_jumps, forms, layers or {}, min(_FINEST, shortest / 64)))


def _trend(op: Op, *operands: _Trend) -> _Trend:
    first, last = operands[0], operands[-1]
    periods = frozenset().union(*(one.periods for one in operands))
    if not any(one.slope for one in operands):
        return _Trend(0.0, periods)
    if op in (Op.ADD, Op.SUBTRACT):
        slope = first.slope + (last.slope if op is Op.ADD else -last.slope)
        return _Trend(0.0 if abs(slope) < 1e-14 * abs(first.slope) else slope, periods)
    if op is Op.MULTIPLY and (factor := first.constant or last.constant):
        return _Trend((first.slope + last.slope) * factor, periods)
    if op is Op.DIVIDE and last.constant:
        return _Trend(first.slope / last.constant, periods)
    turn = {Op.SIN: math.tau, Op.COS: math.tau, Op.REMAINDER: last.constant, Op.FLOOR: 1.0}.get(op)
    if turn and math.isfinite(first.slope):
        return _Trend(first.slope if op is Op.FLOOR else 0.0, periods | {abs(turn / first.slope)})
    return _Trend(math.nan, periods)


def _common_period(periods: set[float]) -> float | None:
    longest = max(periods)
    ratios = {period: Fraction(longest / period).limit_denominator(_MOST_TURNS) for period in periods}
    turns = math.lcm(*(ratio.denominator for ratio in ratios.values()))
    exact = all(math.isclose(ratio, longest / period, rel_tol=1e-10) for period, ratio in ratios.items())
    return float(f"{longest * turns:.13g}") if exact and turns <= _MOST_TURNS else None


def _jumps(
    forms: list[Form], layers: Mapping[str, np.ndarray], spacing: float, start: float, stop: float
) -> np.ndarray:
    """Return times just after each jump or kink that depends on time and layers alone."""
    if not any(has_any(form, JUMPS + KINKS) for form in forms):
        return np.empty(0)
    times = np.linspace(start, stop, min(math.ceil((stop - start) / spacing), _MOST_LOOKS) + 1)
    known = {TIME: times} | {Input("layer", name): values[:, None] for name, values in layers.items()}
    jumped = np.zeros(len(times) - 1, dtype=bool)
    for branches in (one for form in forms for one in sides(form, known, JUMPS + KINKS)):
        if branches.shape[-1] == len(times):
            jumped |= np.atleast_2d(branches[..., 1:] != branches[..., :-1]).any(axis=0)
    return times[1:][jumped]
