"""Placing and naming the bifurcations on a curve, and stepping onto the branches that leave them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..solvers.roots import NEUTRAL
from .curves import Family, Point
from .tracing import between

_ASIDE = 2e-3  # the length of a step onto another branch
_ARRIVAL = 1e-3


class Crossing(NamedTuple):
    """A bifurcation, with a point on each branch that was seen to leave it."""

    point: Point
    kind: str
    seeds: list[Point]


def crossings(family: Family, one: Point, other: Point) -> list[Crossing]:
    """Return the bifurcations between two neighbours on a curve, in their order."""
    found: list[tuple[float, Crossing]] = []
    rank, most = sorted((one.growing, other.growing))
    while rank < most and len(one.rates) == len(other.rates):
        share, point = _zero(family, one, other, lambda point, rank=rank: point.growth[rank])
        rate = complex(point.rates[rank])
        turning = abs(rate.imag) > 1e-6 * point.flow.pace
        if turning:
            crossing = Crossing(point, "neimark_sacker" if point.flow.system.discrete_time else "hopf", [])
        elif point.flow.system.discrete_time and rate.real < -1:
            crossing = Crossing(point, "flip", [])
        elif (point.place - one.place) * (other.place - point.place) < 0:
            crossing = Crossing(point, "fold", [])
        else:
            crossing = _branch_point(family, point, other.position - one.position)
        found.append((share, crossing))
        rank += 2 if turning else 1
    if (one.invasion > NEUTRAL) != (other.invasion > NEUTRAL):
        share, point = _zero(family, one, other, lambda point: point.invasion)
        found.append((share, Crossing(point, "transcritical", _invaded(family, point))))
    # A rate of 0 at an end of the interval makes much neutral there, but nothing changes sides.
    return [crossing for _, crossing in sorted(found, key=lambda pair: pair[0]) if 0 < crossing.point.place < 1]


def _zero(family: Family, one: Point, other: Point, measure: Callable[[Point], float]) -> tuple[float, Point]:
    """Return the share of the way at which a measure is 0, and the point there."""
    seen = {0.0: one, 1.0: other}

    def at(share: float) -> float:
        if point := seen.get(share) or between(family, one, other, share):
            seen[share] = point
            return measure(point)
        return 0.0  # the equations are singular, so this is as near as one can get

    if measure(one) * measure(other) < 0:
        share = float(brentq(at, 0, 1, xtol=1e-9, disp=False))  # pyright: ignore
        if share in seen:
            return share, seen[share]
        for aside in (1e-6, 1e-4, 1e-2):
            at(max(share - aside, 0))
            at(min(share + aside, 1))
    return min(seen.items(), key=lambda pair: abs(measure(pair[1])))


def _branch_point(family: Family, point: Point, along: np.ndarray) -> Crossing:
    """Another branch crosses here. That of a pitchfork lies all on one side."""
    if (aside := family.neutral_direction(point)) is None:
        return Crossing(point, "transcritical", [])
    metric = point.weights**2
    aside = aside - along * (aside * metric @ along) / (along * metric @ along)
    aside /= np.sqrt(aside * metric @ aside)
    sides = [family.corrected(point, point.position + step * aside, aside * metric) for step in (_ASIDE, -_ASIDE)]
    seeds = [side for side in sides if side]
    shifts = [seed.place - point.place for seed in seeds]
    is_pitchfork = len(shifts) == 2 and shifts[0] * shifts[1] > 0 and abs(shifts[0]) > 1e-10
    return Crossing(point, "pitchfork" if is_pitchfork else "transcritical", seeds)


def _invaded(family: Family, point: Point) -> list[Point]:
    """Return equilibria near a threshold at which something absent is present but rare."""
    flow, seeds = point.flow, []
    kinds = flow.kinds_of(point.state)
    faces = {tuple(flow.arising((kinds > 0) | one)) for one in np.eye(len(kinds), dtype=bool)[kinds == 0]}
    for face in sorted(faces):
        state = flow.invaded(point.state, np.array(face), _ARRIVAL)
        if state is not None:
            guess = Point(flow, state, point.place)
            held = np.eye(len(state))[(state * (point.state == 0)).argmax()][state > 0]
            seed = family.corrected(guess, guess.position, np.append(held, 0))
            if seed and abs(seed.place - point.place) > 1e-9:
                seeds.append(seed)
    return seeds
