"""Following one curve of equilibria by pseudo-arclength steps, through its folds, to its ends."""

import itertools
from typing import NamedTuple

import numpy as np

from .curves import Family, Point

_SHORTEST = 1e-8
_CORNER = 1e-5  # a step this short may turn sharply, as where a rate has a maximum in it
_LARGEST_LOG_STEP = 1.5
_FADED = 1e-5
_GONE = 1e-11
_MOST_STEPS = 5000


class Curve(NamedTuple):
    """Equilibria in their order along a branch.

    Attributes:
        thresholds: The places at which it ends because a population runs out.
        lost: The places inside the interval at which it could not be followed.
    """

    points: list[Point]
    thresholds: list[float]
    lost: list[float]


def trace(family: Family, seed: Point, longest: float) -> Curve:
    """Return the whole branch through a point, in steps no longer than `longest`."""
    if (tangent := family.tangent(seed)) is None:
        return Curve([seed], [], [])
    onward = _one_way(family, seed, tangent, longest)
    if len(onward.points) > 1 and onward.points[-1] is seed:
        return onward
    back = _one_way(family, seed, -tangent, longest)
    return Curve(back.points[:0:-1] + onward.points, back.thresholds + onward.thresholds, back.lost + onward.lost)


def between(family: Family, one: Point, other: Point, share: float) -> Point | None:
    """Return the equilibrium some share of the way between two neighbours on a curve."""
    chord = other.position - one.position
    return family.corrected(one, one.position + share * chord, _normal(one, chord))


def lies_on(family: Family, point: Point, points: list[Point]) -> bool:
    """Tell whether a stretch of a curve passes through a point."""
    if not np.array_equal(point.state > 0, points[0].state > 0):
        return False
    for one, other in itertools.pairwise(points):
        chord, offset = (other.position - one.position) * one.weights, (point.position - one.position) * one.weights
        if np.linalg.norm(offset - chord / 2) > np.linalg.norm(chord):
            continue
        normal = _normal(one, other.position - one.position)
        across = np.eye(len(chord))[-1] if normal is None else normal
        share = float(across @ (point.position - one.position) / (across @ (other.position - one.position)))
        if -1e-6 <= share <= 1 + 1e-6:
            found = between(family, one, other, min(max(share, 0), 1))
            if found and _length(one, found.position - point.position) < 1e-5:
                return True
    return False


def _length(at: Point, change: np.ndarray) -> float:
    return float(np.linalg.norm(change * at.weights))


def _normal(at: Point, direction: np.ndarray) -> np.ndarray | None:
    """Return the normal of the plane to correct on. None holds the parameter, which saves deriving new equations."""
    length = _length(at, direction)
    return None if abs(direction[-1]) > 0.6 * length else direction * at.weights**2 / length


def _one_way(family: Family, seed: Point, direction: np.ndarray, longest: float) -> Curve:
    points, step, peaks = [seed], longest / 4, seed.flow.kinds_of(seed.state)
    while len(points) < _MOST_STEPS:
        last = points[-1]
        if (last.place >= 1 and direction[-1] > 0) or (last.place <= 0 and direction[-1] < 0):
            return Curve(points, [], [])
        direction = direction / _length(last, direction)
        step = min(step, _LARGEST_LOG_STEP / max(np.abs(direction).max(), 1e-9))
        point, bend = _step(family, last, direction * step)
        if point is None or bend > (0.25 if step > _CORNER else 30):
            if (step := step / 2) < _SHORTEST:
                break
            continue
        direction = point.position - last.position
        if len(points) > 3 and lies_on(family, seed, [last, point]):
            return Curve([*points, seed], [], [])
        points.append(point)
        step = min(step * (2 if bend < 0.08 else 1), longest)
        before, now = (one.flow.kinds_of(one.state) for one in (last, point))
        peaks = np.maximum(peaks, now)
        units = np.array([seed.flow.unit_beside(peak) for peak in peaks])
        fading = (now < _FADED * units) & (now < 0.8 * before)
        if fading.any() and abs(direction[-1]) < 1e-6:
            # A density that runs out falls in proportion to the way that is left.
            left = (now[fading] / (before - now)[fading]).min()
            return Curve(points, [point.place + direction[-1] * left], [])
        if ((now < before) & (now < _GONE * units)).any():
            return Curve(points, [], [])
    return Curve(points, [], [points[-1].place] if 1e-4 < points[-1].place < 1 - 1e-4 else [])


def _step(family: Family, last: Point, change: np.ndarray) -> tuple[Point | None, float]:
    """Return the next point, and how far from its prediction it lies as a share of the step."""
    guess, normal = last.position + change, _normal(last, change)
    if not 0 <= guess[-1] <= 1:
        end = float(guess[-1] > 1)
        change = change * (end - last.place) / change[-1]
        guess, normal = np.append((last.position + change)[:-1], end), None
    point = family.corrected(last, guess, normal)
    return point, np.inf if point is None else _length(last, point.position - guess) / (_length(last, change) + 1e-12)
