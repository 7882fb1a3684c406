"""Stepping the parameter itself, for methods that can only `follow` an equilibrium. It cannot turn at a fold."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..base import Approximation
from ..results import Equilibrium, SolverError
from .results import Bifurcation, Row

_PRECISION = 1e-9


class _Point(NamedTuple):
    value: float
    equilibrium: Equilibrium

    @property
    def present(self) -> tuple[bool, ...]:
        return tuple(self.equilibrium.densities.to_numpy() > 0)

    @property
    def row(self) -> Row:
        return Row(self.value, self.equilibrium.densities.to_numpy(), self.equilibrium.stable)

    def change(self, kind: str, value: float) -> Bifurcation:
        return Bifurcation(value, kind, self.row.densities)


def follow_one(
    equations: Callable[[float], Approximation], values: list[float]
) -> tuple[list[_Point], list[Bifurcation]]:
    """Return `equilibrium()` at each value, and each change of its stability or its populations."""
    first = equations(values[0])
    points, found = [_Point(values[0], first.equilibrium())], []
    for value in values[1:]:
        before = points[-1]
        after = _Point(value, next_equilibrium(equations(value), before.equilibrium))
        if (before.present, before.equilibrium.growing) != (after.present, after.equilibrium.growing):
            found += _changes_between(equations, before, after, first.system.discrete_time)
        points.append(after)
    return points, found


def sampled_branches(
    equations: Callable[[float], Approximation], values: list[float]
) -> tuple[list[list[Row]], list[Bifurcation]]:
    """Return the equilibria at each value, joined where they have the same populations and no fold lies between."""
    points, changes = follow_one(equations, values)
    place = {value: index for index, value in enumerate(values)}
    if equations(values[0]).has_closed_form:
        points = [_Point(value, one) for value in values for one in equations(value).equilibria()]
    found: list[list[_Point]] = []
    for point in sorted(points, key=lambda point: point.present, reverse=True):
        last = found[-1][-1] if found else point
        folded = any(one.kind == "fold" and last.value < one.value < point.value for one in changes)
        if last.present != point.present or place[point.value] != place[last.value] + 1 or folded:
            found.append([])
        found[-1].append(point)
    return [[point.row for point in branch] for branch in found], changes


def next_equilibrium(equations: Approximation, last: Equilibrium | None) -> Equilibrium:
    """Return the equilibrium that continues the last, if every population is present; otherwise `equilibrium()`."""
    followed = equations.follow(last) if last is not None and equations.is_interior(last) else None
    return followed or equations.equilibrium()


def _changes_between(
    equations: Callable[[float], Approximation], before: _Point, after: _Point, discrete: bool
) -> list[Bifurcation]:
    """Walk inwards from each side whose populations the other side does not simply add to."""
    found = []
    for start, end in ((before, after), (after, before)):
        gains_only = start.present != end.present and all(np.array(start.present) <= end.present)
        if not gains_only and (start is before or start.present != end.present):
            found += _walk(equations, start, end.value, discrete)
    return found


def _walk(equations: Callable[[float], Approximation], start: _Point, goal: float, discrete: bool) -> list[Bifurcation]:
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
                return [*found, good.change("transcritical", threshold)]
        elif not close:
            bad = value
        elif point is None:
            return [*found, _end_of_branch(trail, equations(value).unit_beside(start.row.densities))]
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


def _crossing(equations: Callable[[float], Approximation], at: _Point, origin: float, discrete: bool) -> Bifurcation:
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
        return at.change("neimark_sacker" if discrete else "hopf", value)
    return at.change("flip" if discrete and eigenvalue.real < 0 else "transcritical", value)


def _end_of_branch(trail: list[_Point], unit: float) -> Bifurcation:
    last = trail[-1]
    densities = last.equilibrium.densities.to_numpy()
    if _fading(trail).min() < 1e-2 or densities[densities > 0].min(initial=unit) < 1e-5 * unit:
        return last.change("transcritical", last.value)
    # At a fold the branch turns back, so it is far steeper at its end than on the way there.
    slopes = [
        float((b.equilibrium.densities - a.equilibrium.densities).abs().max()) / abs(b.value - a.value)
        for a, b in itertools.pairwise(trail)
    ]
    if slopes and slopes[-1] > 30 * slopes[0]:
        return last.change("fold", last.value)
    raise SolverError(
        f"The equilibrium could not be followed past {last.value:.6g}; use an interval that ends before it."
    )
