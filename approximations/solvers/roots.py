"""Finding a flow's equilibria, one *face* at a time. A face says which kinds are present."""

import itertools
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit

from ..results import Equilibrium
from .conservation import Coordinates
from .cycles import Traceable

PRESENT = 1e-12
NEUTRAL = 1e-8  # of a growth rate, relative to the pace
_STARTS = 5
_FURTHER_STARTS = 24
_FEW_VARIABLES = 12
_MANY_VARIABLES = 30
_MOST_KINDS_TO_ENUMERATE = 8
_SHARES = np.unique([*expit(np.linspace(-25, 25, 50)), *np.linspace(0.01, 0.99, 60)])


class Searchable(Traceable, Protocol):
    """Equations whose equilibria can be sought. `Flow` says what each member means."""

    invariants: np.ndarray | None

    def usual_kinds(self) -> np.ndarray: ...
    def placed(self, weights: np.ndarray) -> np.ndarray | None: ...
    def arising(self, face: np.ndarray) -> np.ndarray: ...
    def coordinates(self, state: np.ndarray) -> Coordinates: ...


def faces_of(flow: Searchable, conserved: bool) -> Iterator[np.ndarray]:
    """Yield each face that gives rise to no other kind; all kinds first."""
    kinds = len(flow.usual_kinds())
    yield np.ones(kinds, dtype=bool)
    if kinds <= _MOST_KINDS_TO_ENUMERATE:
        faces = sorted(itertools.product((True, False), repeat=kinds), key=sum, reverse=True)[1:]
    else:  # too many to try: take those that the dynamics leads to, and the simplest
        start = flow.placed(np.ones(kinds))
        start = flow.state_of(flow.usual_kinds()) if start is None else start
        span = 2e3 if flow.system.discrete_time else 1e5 / flow.pace  # a map cannot take long steps as it settles
        lasting = flow.kinds_of(flow.integrate(start, np.array([span]))[0]) > PRESENT
        simplest = {*(tuple(flow.arising(one)) for one in np.eye(kinds, dtype=bool)), (False,) * kinds}
        faces = sorted({tuple(lasting), *simplest}, key=sum, reverse=True)
    for face in map(np.array, faces):
        if not face.all() and (face.any() or not conserved) and not flow.arising(face)[~face].any():
            yield face


def roots_on(flow: Searchable, face: np.ndarray, *, thorough: bool) -> list[Equilibrium]:
    """Return the equilibria with just these kinds. Unless `thorough`, the search ends at one that is no saddle."""
    usual = flow.usual_kinds()
    rng = np.random.default_rng(0)  # the same starts every time

    def placed(weights: list[np.ndarray]) -> list[np.ndarray]:
        return [start for weight in weights if (start := flow.placed(weight * face)) is not None]

    def reached(guesses: list[np.ndarray]) -> list[Equilibrium]:
        return [point for guess in guesses if (point := flow.equilibrium_near(guess))]

    several = face.sum() > 1
    starts = placed([np.where(usual > 0, usual, 0.1), *rng.dirichlet(np.ones(len(face)), _STARTS if several else 0)])
    if not starts:
        return []
    if face.sum() == 2 == np.count_nonzero(starts[0]) and len(flow.coordinates(starts[0])[0]) == 1:
        line = _roots_on_a_line(flow, starts[0])
        if line is not None:
            return distinct_points(flow, [flow.classify(state) for state in line])
    dear = len(starts[0]) > _MANY_VARIABLES and flow.invariants is not None
    found = reached(_relaxed(flow, starts, face) if dear else starts) or _from_the_course(flow, starts[0], face)
    only_saddles = found and all(point.growing % 2 for point in found)
    if (thorough or only_saddles) and several and np.count_nonzero(starts[0]) <= _FEW_VARIABLES:
        uneven = rng.dirichlet(np.full(len(face), 0.4), _FURTHER_STARTS) + 1e-3
        found += reached(placed(list(uneven)))
    if found and all(point.growing % 2 for point in found):
        found += reached(_relaxed(flow, starts, face))
    return distinct_points(flow, found)


def _roots_on_a_line(flow: Searchable, start: np.ndarray) -> list[np.ndarray] | None:
    """Return every root where two variables share a fixed sum; None if the whole line is at rest."""
    first, second = np.eye(len(start))[start > 0]

    def state(share: float) -> np.ndarray:
        return start.sum() * (share * first + (1 - share) * second)

    def growth(share: float, sign: float = 1) -> float:
        change = flow.derivative(state(share))
        return sign * float(change @ first / share if share < 0.5 else -change @ second / (1 - share))

    values = {share: growth(share) for share in _SHARES.tolist()}
    noise = 1e-14 * flow.pace / (np.minimum(_SHARES, 1 - _SHARES) if flow.system.discrete_time else 1)
    values = {
        share: value
        for (share, value), clear in zip(values.items(), np.abs([*values.values()]) > noise, strict=True)
        if clear
    }
    if not values:
        return None
    shares, sizes = list(values), np.abs(list(values.values()))
    # Two roots that lie between neighbouring samples show as a dip towards 0.
    for dip in np.flatnonzero(
        (sizes[1:-1] < 0.9 * np.maximum(sizes[:-2], sizes[2:])) & (sizes[1:-1] <= np.minimum(sizes[:-2], sizes[2:]))
    ):
        bounds, sign = (shares[dip], shares[dip + 2]), np.sign(values[shares[dip + 1]])
        lowest = float(minimize_scalar(growth, bounds=bounds, args=(sign,), options={"xatol": 1e-12}).x)  # pyright: ignore
        values[lowest] = growth(lowest)
    return [
        state(brentq(growth, low, high, xtol=1e-30, rtol=1e-14, disp=False))  # pyright: ignore
        for low, high in itertools.pairwise(sorted(values))
        if values[low] * values[high] <= 0
    ][::-1]


def _relaxed(flow: Searchable, starts: list[np.ndarray], face: np.ndarray) -> list[np.ndarray]:
    """Return the distinct places that the starts lead to. That saves Newton's steps, but can pass by a saddle."""
    reached: list[np.ndarray] = []
    for start in starts:
        state = flow.integrate(start, np.array([300 / flow.pace]))[0]
        lasting = (flow.kinds_of(state)[face] > 1e-6).all()
        if lasting and not any(np.allclose(state, other, rtol=0.05, atol=0) for other in reached):
            reached.append(state)
    return reached


def _from_the_course(flow: Searchable, start: np.ndarray, face: np.ndarray) -> list[Equilibrium]:
    # An unstable point lies within its cycle, so the cycle's average is a good start for it.
    late = flow.integrate(start, np.linspace(100, 300, 201) / flow.pace)
    guesses = late[-1], late.mean(axis=0), np.where(late[-1] > PRESENT, late[-1], 0)
    whole = [guess for guess in guesses if ((flow.kinds_of(guess) > 0) == face).all()]
    found = [point for guess in whole if (point := flow.equilibrium_near(guess))]
    if not found and flow.invariants is not None and (flow.kinds_of(late[-1])[face] > PRESENT).all():
        # A kind can be present as a whole while some of its variables fade, as on sites where it cannot live.
        last = flow.integrate(late[-1], np.array([1e4 / flow.pace]))[0]
        last = np.where(last > PRESENT, last, 0)
        if ((flow.kinds_of(last) > 0) == face).all() and (point := flow.equilibrium_near(last)):
            return [point]
    return found


def distinct_points(flow: Searchable, found: list[Equilibrium]) -> list[Equilibrium]:
    """Return each point once, and one point only of a line of them."""

    def is_neutral(point: Equilibrium) -> bool:
        return np.abs(point.eigenvalues - flow.system.discrete_time).min(initial=np.inf) < NEUTRAL * flow.pace

    distinct: list[Equilibrium] = []
    for point in found:
        on_a_line = is_neutral(point) and any(map(is_neutral, distinct))
        if not on_a_line and not any(np.allclose(point.state, other.state, rtol=1e-5, atol=0) for other in distinct):
            distinct.append(point)
    return distinct
