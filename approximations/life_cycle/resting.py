"""The densities that a generation leaves as they are, and the multipliers of disturbances there."""

import numpy as np
from scipy.linalg import null_space

from ..metapopulation.solving.linear import Linearised
from ..results import SolverError
from ..solvers.budget import check_budget
from ..solvers.conservation import Coordinates
from ..solvers.newton import newton
from .derivative import Derivative
from .generation import Generation
from .totals import Totals

_AT_REST = 1e-10  # of a change in one generation, relative to the state's greatest density
_FADED = 1e-9  # a density that falls so far below its guess is on its way out
_DAMPING = 0.3


def later(generation: Generation, state: np.ndarray, time: float = 0.0) -> np.ndarray:
    """Return the variables, which are the densities as one flat array, a generation later."""
    check_budget()
    with np.errstate(all="ignore"):
        return generation.step(state.reshape(generation.shape), time).ravel()


def greatest(generation: Generation, state: np.ndarray) -> np.ndarray:
    """Return for each variable the greatest density of its state in any place."""
    return state.reshape(generation.shape).max(axis=1).repeat(generation.shape[1])


def root_of_few(generation: Generation, guess: np.ndarray, coordinates: Coordinates) -> np.ndarray | None:
    """Return the root with the same variables present. In logarithms, Newton's method cannot slip to one with fewer."""
    (free, expand), present = coordinates, guess > 0

    def growth(logs: np.ndarray) -> np.ndarray | None:
        state = expand(np.exp(np.minimum(logs, 200)))
        if not (state[present] > _FADED * guess[present]).all():
            return None
        with np.errstate(all="ignore"):
            return np.log(later(generation, state)[free] / state[free])

    def slopes(logs: np.ndarray) -> np.ndarray | None:
        state = expand(values := np.exp(logs))
        shifts = generation.derivative(state.reshape(generation.shape)).times(directions * values[:, None])
        matrix = (shifts[:, free] / later(generation, state)[free]).T - np.eye(len(free))
        return matrix if np.isfinite(matrix).all() else None

    directions = np.reshape([expand(one) - expand(0 * one) for one in np.eye(len(free))], (len(free), len(guess)))
    logs = newton(growth, np.log(guess[free]), tolerance=1e-8, iterations=25, exact=slopes)
    if logs is None:
        return None
    root = expand(np.exp(logs))
    return root if np.allclose(later(generation, root), root, rtol=_AT_REST, atol=0) else None


def root_of_many(generation: Generation, guess: np.ndarray, totals: Totals) -> np.ndarray | None:
    """Return a root with the same states present, by Newton's method with the exact derivative."""
    state, first = guess, greatest(generation, guess)
    if not (among := first > 0).any():
        return None if later(generation, guess).any() else guess

    def unrest(state: np.ndarray, units: np.ndarray) -> np.ndarray:
        return (later(generation, state) - state)[among] / units[among]

    for _ in range(40):
        if not ((units := greatest(generation, state)) > _FADED * first)[among].all():
            return None
        if np.abs(gap := unrest(state, units)).max() < _AT_REST:
            return None if later(generation, state)[~among].any() else state
        derivative, step = generation.derivative(state.reshape(generation.shape)), np.zeros(len(state))
        step[among] = Linearised(derivative, among, units, totals.rows).solver(1.0, 1.0, 1e-4)(gap) * units[among]
        trials = (np.maximum(state + share * step, 0) for share in (1, 1 / 3, 1 / 10, 1 / 30))
        better = (one for one in trials if np.linalg.norm(unrest(one, units)) < np.linalg.norm(gap))
        if not np.isfinite(step).all() or (state := next(better, None)) is None:
            return None
    return None


def relaxed(generation: Generation, state: np.ndarray, count: int) -> np.ndarray:
    """Go part of the way to the next generation, again and again. That leads to roots round which the map cycles."""
    for _ in range(count):
        change = later(generation, state) - state
        if not np.isfinite(change).all() or (np.abs(change) <= 1e-3 * greatest(generation, state)).all():
            break
        state = state + _DAMPING * change
    return state


def multipliers(derivative: Derivative, kinds: np.ndarray, units: np.ndarray, totals: Totals | None) -> np.ndarray:
    """Return the eigenvalues among some states, but for conserved totals. Among many variables, only the largest."""
    if not kinds.any():
        return np.empty(0)
    among = kinds.repeat(derivative.shape[1])
    return Linearised(derivative, among, units, totals.rows if totals else None).multipliers()


def multipliers_of_ripples(
    derivative: Derivative, kinds: np.ndarray, totals: Totals, shape: tuple[int, ...]
) -> np.ndarray:
    """Return, for even densities on even ground, those of the uneven pattern that grows fastest, the largest first.

    There the patterns are waves, each with a small matrix: the Fourier transform of the response to one place.
    """
    chosen, responses = np.flatnonzero(kinds), []
    for state in chosen:
        shifts = np.zeros(derivative.shape)
        shifts[state, 0] = 1
        response = derivative.applied(shifts)[chosen].reshape(-1, *shape)
        responses.append(np.fft.rfftn(response, axes=range(1, len(shape) + 1)).reshape(len(chosen), -1))
    basis = null_space(np.vstack([totals.local[:, chosen], np.zeros(len(chosen))]))
    matrices = basis.T @ np.transpose(responses)[1:] @ basis
    if not np.isfinite(matrices).all():
        raise SolverError("The equations cannot be linearised at their equilibrium.")
    if not matrices.size:
        return np.empty(0)
    found = np.linalg.eigvals(matrices)
    worst = found[np.abs(found).max(axis=1).argmax()]
    return np.real_if_close(worst[np.argsort(-np.abs(worst))], 1e4)
