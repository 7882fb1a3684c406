"""Every branch of a flow's equilibria: those through the roots at several values, and those that leave them."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...systems.errors import warn
from ..results import SolverError
from ..solvers.roots import faces_of
from .crossings import Crossing, crossings
from .curves import Family, Point
from .results import Bifurcation, Row
from .tracing import Curve, lies_on, trace

_SEED_PLACES = (0.5137, 0.9871, 0.0113, 0.2471, 0.7639)  # not round, so that none falls on a bifurcation
_FEW_VARIABLES = 4  # with more, a search is dear, and is made at three places only
_MOST_BRANCHES = 200


def follow_all(family: Family, points: int) -> tuple[list[list[Row]], list[Bifurcation]]:
    """Return the branches, those with the most populations first, and their bifurcations."""
    curves: list[Curve] = []
    rows: list[list[Row]] = []
    changes: list[Bifurcation] = []
    has_lines = False
    for root in _roots(family):
        waiting, has_lines = [root], has_lines or root.flow.is_on_a_line(root.state)
        while waiting:
            seed = waiting.pop()
            if any(lies_on(family, seed, curve.points) for curve in curves):
                continue
            if len(curves) == _MOST_BRANCHES:
                raise SolverError(f"There are over {_MOST_BRANCHES} branches, or whole surfaces of equilibria.")
            # Where a population is absent less happens, and its growth when rare is dear to work out.
            curve = trace(family, seed, 1 / max(points if seed.state.all() else points / 4, 6))
            if len(curve.points) > 1:
                curves.append(curve)
                branch, found = _examined(family, curve)
                rows.append(branch)
                changes += [_change(family, one.point, one.point.place, one.kind) for one in found]
                waiting += [seed for one in found for seed in one.seeds]
    for curve in curves:
        for place in curve.thresholds:
            end = min(curve.points[0], curve.points[-1], key=lambda point: abs(point.place - place))
            if 1e-6 < place < 1 - 1e-6:
                changes.append(_change(family, end, place, "transcritical"))
        for place in curve.lost:
            warn(f"A branch could not be followed past {family.value(place):.6g}; what lies beyond may be missing.")
    if has_lines:
        warn(
            "These equations have a whole line of equilibria, as an epidemic without waning has. One point of it is "
            "followed, so a threshold holds for that point's densities only, and the branches are not all there are."
        )
    if not curves:
        raise SolverError("No branch of equilibria was found in this interval.")
    return sorted(rows, key=lambda branch: -np.count_nonzero(branch[0].densities)), changes


def _roots(family: Family) -> Iterator[Point]:
    small = len(family.at(_SEED_PLACES[0]).begin(None)) <= _FEW_VARIABLES
    for place in _SEED_PLACES if small else _SEED_PLACES[:3]:
        flow, lines = family.at(place), []
        for face in faces_of(flow, flow.conserved):
            # Of a line of equilibria, the point that agrees with the start stands for all, its ends included.
            if not any((face <= line).all() for line in lines):
                for root in flow.roots_on(face, thorough=small and place == _SEED_PLACES[0]):
                    if flow.is_on_a_line(root.state):
                        lines.append(face)
                    yield Point(flow, root.state, place)


def _examined(family: Family, curve: Curve) -> tuple[list[Row], list[Crossing]]:
    """Return a curve's rows, with one at each bifurcation, and those bifurcations."""

    def row(point: Point, stable: bool) -> Row:
        return Row(family.value(point.place), point.flow.columns_of(point.state), stable)

    rows, found = [row(curve.points[0], curve.points[0].stable)], []
    for one, other in itertools.pairwise(curve.points):
        between = crossings(family, one, other)
        rows += [*(row(crossing.point, False) for crossing in between), row(other, other.stable)]
        found += between
    return rows, found


def _change(family: Family, point: Point, place: float, kind: str) -> Bifurcation:
    return Bifurcation(family.value(place), kind, point.flow.columns_of(point.state))
