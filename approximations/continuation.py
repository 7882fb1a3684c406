"""Where along a parameter an equilibrium changes its stability, for any approximation."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..systems.base import System
from ..systems.errors import InputError
from .base import Approximation
from .registry import approximate
from .results import Equilibrium, SolverError

_PRECISION = 1e-9


class _Point(NamedTuple):
    value: float
    equilibrium: Equilibrium

    @property
    def present(self) -> tuple[bool, ...]:
        return tuple(self.equilibrium.densities.to_numpy() > 0)


def bifurcations(
    system: System,
    parameter: str,
    interval: tuple[float, float],
    method: str | None = None,
    *,
    points: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Follow `equilibrium()` along a parameter, and locate and name each change of stability.

    Args:
        system: The other parameters.
        parameter: A field, or one entry of it, such as "death[0]".
        interval: Its lowest and highest value.
        method: As for `approximate`, as are `options`.
        points: How many values are looked at. Two changes between neighbouring values can hide each other.

    Returns:
        The columns `value` and `kind`: hopf, flip, neimark_sacker, fold or transcritical.
    """
    if np.shape(interval) != (2,) or not -np.inf < interval[0] < interval[1] < np.inf:
        raise InputError(f"interval must be (low, high), finite and with low < high; got {interval!r}.")
    low, high = interval

    def equations(value: float) -> Approximation:
        return approximate(system.replace(**{parameter: value}), method, **options)

    equations(high)  # refuse a value out of range before any work
    if points is None:
        points = 400 if system.discrete_time else 12 if method == "correlation" else 60
    if points < 2:
        raise InputError(f"points must be at least 2; got {points!r}.")
    values = np.linspace(low, high, points)
    if low > 0 and high > 20 * low:
        values = np.union1d(values[1:-1], np.geomspace(low, high, points // 2 + 2))
    found: list[tuple[float, str]] = []
    before = _Point(low, equations(low).equilibrium())
    for value in values[1:].tolist():
        after = _Point(value, _next_equilibrium(equations(value), before.equilibrium))
        if (before.present, before.equilibrium.growing) != (after.present, after.equilibrium.growing):
            found += _changes_between(equations, before, after, system.discrete_time)
        before = after
    found.sort()
    distinct = [now for last, now in itertools.pairwise([(-np.inf, ""), *found]) if not _same(last, now, high - low)]
    return pd.DataFrame(distinct, columns=["value", "kind"]).astype({"value": float})


def stability_map(
    system: System, grid: dict[str, ArrayLike], method: str | None = None, **options: Any
) -> pd.DataFrame:
    """Return the equilibrium at every combination of two parameters' values.

    Args:
        system: The other parameters.
        grid: Two parameters' names, each with its values.
        method: As for `approximate`, as are `options`.

    Returns:
        A row per combination: both values, the densities, and `outcome`, which is "stable", "unstable", "extinction"
        (of at least one population) or "failed".
    """
    if len(grid) != 2:
        raise InputError(f"grid must name two parameters; got {list(grid)}.")
    (across, outer), (up, inner) = grid.items()
    rows, last = [], None
    for turn, first in enumerate(np.ravel(outer)):
        for second in np.ravel(inner)[:: -1 if turn % 2 else 1]:  # to and fro, so that the last point is always near
            values = {across: first, up: second}
            equations = approximate(system.replace(**values), method, **options)
            try:
                last = _next_equilibrium(equations, last)
            except SolverError:
                rows.append({**values, "outcome": "failed"})
                continue
            outcome = ("stable" if last.stable else "unstable") if equations.is_interior(last) else "extinction"
            rows.append({**values, **last.densities, "outcome": outcome})
    return pd.DataFrame(rows, columns=[across, up, *system.columns, "outcome"]).sort_values(
        [across, up], ignore_index=True
    )


def _next_equilibrium(equations: Approximation, last: Equilibrium | None) -> Equilibrium:
    followed = equations.follow(last) if last is not None and equations.is_interior(last) else None
    return followed or equations.equilibrium()


def _same(one: tuple[float, str], other: tuple[float, str], width: float) -> bool:
    return one[1] == other[1] and abs(one[0] - other[0]) < 1e-5 * min(width, max(abs(other[0]), 1e-3 * width))


def _changes_between(
    equations: Callable[[float], Approximation], before: _Point, after: _Point, discrete: bool
) -> list[tuple[float, str]]:
    """Walk inwards from each side whose populations the other side does not simply add to."""
    found = []
    for start, end in ((before, after), (after, before)):
        gains_only = start.present != end.present and all(np.array(start.present) <= end.present)
        if not gains_only and (start is before or start.present != end.present):
            found += _walk(equations, start, end.value, discrete)
    return found


def _walk(
    equations: Callable[[float], Approximation], start: _Point, goal: float, discrete: bool
) -> list[tuple[float, str]]:
    """Follow one branch to `goal`, halving the step at each change, until the branch ends."""
    found, good, bad = [], start, goal
    width = _PRECISION * max(abs(goal), abs(start.value))
    trail = [start]
    while good.value != goal:
        close = abs(bad - good.value) <= width
        value = bad if close else (good.value + bad) / 2
        point = equations(value).follow(good.equilibrium)
        if point is not None and point.growing == good.equilibrium.growing:
            good, bad = _Point(value, point), goal if close else bad
            trail.append(good)
            if (threshold := _vanishing_point(trail)) is not None and (goal - threshold) * (goal - start.value) >= 0:
                return [*found, (threshold, "transcritical")]
        elif not close:
            bad = value
        elif point is None:
            return [*found, _end_of_branch(trail)]
        else:
            found.append(_crossing(equations, _Point(value, point), start.value, discrete))
            good, bad = _Point(value, point), goal
    return found


def _fading(trail: list[_Point]) -> np.ndarray:
    """Return each density at the end of the trail, as a share of what it was at the start."""
    first, last = (point.equilibrium.densities.to_numpy() for point in (trail[0], trail[-1]))
    return np.divide(last, first, out=np.ones(len(last)), where=first > 0)


def _vanishing_point(trail: list[_Point]) -> float | None:
    """Return where a density that has nearly run out reaches 0. Solvers lose their digits closer in."""
    column = int(_fading(trail).argmin())
    before, now = (float(point.equilibrium.densities.iloc[column]) for point in trail[-2:])
    if _fading(trail)[column] > 1e-4 or now >= before:
        return None
    return trail[-1].value + (trail[-1].value - trail[-2].value) * now / (before - now)


def _crossing(
    equations: Callable[[float], Approximation], at: _Point, origin: float, discrete: bool
) -> tuple[float, str]:
    """Name the crossing, and place it: an eigenvalue counts as growing only a little beyond it."""

    def margin(eigenvalues: Any) -> Any:
        return np.abs(eigenvalues) - 1 if discrete else eigenvalues.real

    eigenvalue = complex(min(at.equilibrium.eigenvalues, key=lambda candidate: abs(margin(candidate))))
    value, back = at.value, (origin - at.value) * 1e-3
    if earlier := equations(value + back).follow(at.equilibrium):
        before = margin(min(earlier.eigenvalues, key=lambda candidate: abs(candidate - eigenvalue)))
        if abs(change := before - margin(eigenvalue)) > abs(margin(eigenvalue)):
            value -= back * margin(eigenvalue) / change
    if abs(eigenvalue.imag) > 1e-7:
        return value, "neimark_sacker" if discrete else "hopf"
    return value, "flip" if discrete and eigenvalue.real < 0 else "transcritical"


def _end_of_branch(trail: list[_Point]) -> tuple[float, str]:
    last = trail[-1]
    densities = last.equilibrium.densities.to_numpy()
    if _fading(trail).min() < 1e-2 or densities[densities > 0].min(initial=1) < 1e-5:
        return last.value, "transcritical"
    # At a fold the branch turns back, so it is far steeper at its end than on the way there.
    slopes = [
        float((b.equilibrium.densities - a.equilibrium.densities).abs().max()) / abs(b.value - a.value)
        for a, b in itertools.pairwise(trail)
    ]
    if slopes and slopes[-1] > 30 * slopes[0]:
        return last.value, "fold"
    raise SolverError(
        f"The equilibrium could not be followed past {last.value:.6g}; use an interval that ends before it."
    )
