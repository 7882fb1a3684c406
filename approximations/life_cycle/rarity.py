"""A population at low density: its projection matrix, and what follows from that."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...systems.errors import InputError, warn
from ..base import Carried
from ..metapopulation.rarity import rare_states, with_forerunners
from ..metapopulation.solving.linear import DENSE, Linearised, leading_eigenvalue, leading_pair
from ..results import SolverError
from ..solvers.budget import check_budget
from .derivative import Derivative
from .flow import LifeCycleFlow
from .generation import VANISHING, Noise, Time
from .totals import events_that_happen

_RARE = 1e-60  # the density of the rare, which is still far above that of the absent
_NOTHING = 1e-25  # a term this small is one that vanishes with the density
_SKEW = 1e-12  # between the first and the last state, in the most uneven mixture that is tried
_SPARSE = (1e-6, 1e-5)  # densities that are low, but far above a number that guards a division
_UNBOUNDED = 1e11  # so many offspring stand for infinity
_IMMORTAL = 1e-14  # a chance of death that keeps a life without end from being singular
_TRUSTED = 1e-3  # the widest bound on the relative error of a growth factor; the error itself is about its square


class Leading(NamedTuple):
    """The largest eigenvalue of a matrix without negative entries, with its right and left eigenvectors."""

    value: float
    right: np.ndarray
    left: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Leading":
        """Return that of a matrix that is written out. Each vector sums to 1."""
        (value, right), (_, left) = _largest(matrix), _largest(matrix.T)
        return cls(value, right, left)

    @property
    def sensitivities(self) -> np.ndarray:
        """The derivative of the eigenvalue with respect to each entry."""
        return np.outer(self.left, self.right) / (self.left @ self.right)


class Rarity:
    """The map of some rare states, linearised about the others' equilibrium.

    Attributes:
        rare: Which states are rare.
        names: Those states.
        residents: The densities of the others, by state and place.
    """

    def __init__(self, flow: LifeCycleFlow, named: Sequence[str]) -> None:
        self.flow, self.generation = flow, flow.simplest
        self.rare = rare_states(flow, flow.rules, named) if named else _usual_invader(flow)
        self.names = [state for state, is_rare in zip(flow.rules.states, self.rare, strict=True) if is_rare]
        self.residents = self._residents()
        self._among = self.rare.repeat(self.generation.shape[1])
        self.generation.require_sound(self.residents + _RARE * self.rare[:, None], flow.start_time)
        self._require_a_matrix()
        self._warn_of_guards()
        if not named and len(flow.system.populations) > 1:
            self._require_one_population()

    def derivative_at(self, time: Time, noise: Noise | None = None, shares: np.ndarray | None = None) -> Derivative:
        """Return the derivative among the rare states. Time and noise may have an axis for cases before the places."""
        densities = self.residents + _RARE * (self.rare * (1 if shares is None else shares))[:, None]
        whole = self.generation.derivative(densities, time, noise)
        terms = [term for term in whole.terms if self.rare[term.state] and self.rare[term.event.after]]
        return whole.only([one._replace(slope=np.where(np.abs(one.slope) < _NOTHING, 0, one.slope)) for one in terms])

    def values(self) -> list[float]:
        """Return the chance or the mean of each event, in the first place."""
        with np.errstate(all="ignore"):
            values = self.generation.values(np.maximum(self.residents + _RARE * self.rare[:, None], VANISHING))
        return [float(value) if (value := np.ravel(one)[0]) > _NOTHING else 0.0 for one in values]

    @functools.cached_property
    def derivative(self) -> Derivative:
        """That derivative, for rules that do not change with time."""
        if self.flow.forcing is not None:
            raise InputError(
                "The events read here.time, so there is no one matrix, growth factor or speed. Use "
                "stochastic_growth_rate(), which follows the time, or solve(times)."
            )
        return self.derivative_at(0.0)

    @functools.cached_property
    def matrix(self) -> np.ndarray:
        """The projection matrix.

        Among unequal places, an entry counts the offspring of a state's stable distribution over the places, each by
        its reproductive value there beside that of its state's average member. This small matrix has the growth
        factor, the stable shares and the elasticities of the large one.
        """
        derivative, sizes = self.derivative, self.generation.ground.sizes
        if len(sizes) == 1:
            return np.maximum(derivative.dense(np.flatnonzero(self.rare)), 0)
        right, left = np.zeros((2, *derivative.shape))
        right[self.rare], left[self.rare] = (one.reshape(-1, len(sizes)) for one in self._in_places[1:])
        right = np.where((right @ sizes > 1e-12 * (right @ sizes).max())[:, None], right, 1)
        worth = (left * right).sum(axis=1)
        left = np.where((worth > 1e-12 * worth.max())[:, None], left, sizes)
        left *= (right @ sizes / (left * right).sum(axis=1))[:, None]
        columns = [
            (left * derivative.applied(right * one[:, None])).sum(axis=1) / (one @ right @ sizes)
            for one in np.eye(len(self.rare))[self.rare]
        ]
        return np.maximum(np.transpose(columns)[self.rare], 0)

    def growth_factor(self) -> float:
        """Return the largest eigenvalue."""
        return _largest(self.matrix)[0] if self.generation.shape[1] == 1 else self._in_places.value

    def leading(self) -> Leading:
        """Return the growth factor with the stable shares and the reproductive values, if those are unique."""
        leading, values = Leading.of(self.matrix), np.linalg.eigvals(self.matrix)
        if leading.value <= 0:
            raise InputError("When rare, every individual's line ends within a few generations: there is no growth.")
        if np.count_nonzero(np.abs(values - leading.value) < 1e-7 * leading.value) > 1:
            raise InputError(
                "Several groups of states grow equally fast, and do not give rise to each other in turn, so there are "
                "no single stable shares or reproductive values. Name the states that are meant, or change a rate."
            )
        return leading

    def reproduction_number(self) -> float:
        """Return the largest eigenvalue of F (1 − T)⁻¹, where F holds the births, and T all else."""
        derivative, units = self.derivative, np.ones(self.derivative.size)

        def part(of_births: bool) -> Linearised:
            terms = [
                one for one in derivative.terms if (one.event.is_brood or not self.rare[one.event.before]) == of_births
            ]
            return Linearised(derivative.only(terms), self._among, units)

        births, rest = part(True), part(False)
        time_spent = rest.solver(1 + _IMMORTAL, 1.0, 1e-10)

        def next_generation(newborn: np.ndarray) -> np.ndarray:
            if not np.isfinite(offspring := births.times(time_spent(newborn))).all():
                raise SolverError("The time that the rare spend in each place and state could not be worked out.")
            return offspring

        if births.size > len(self.names):
            self.growth_factor()  # which refuses where drift makes such eigenvalues unreliable
        number = max(leading_eigenvalue(next_generation, births.size).real, 0.0)
        return math.inf if number > _UNBOUNDED else number

    @functools.cached_property
    def _in_places(self) -> Leading:
        """Where jumps drift one way, rounding can move the eigenvalue far. Its two eigenvectors show how far."""
        derivative, size = self.derivative, int(self._among.sum())

        def product(vector: np.ndarray, transposed: bool = False) -> np.ndarray:
            check_budget()
            whole = np.zeros(derivative.shape)
            whole[self.rare] = vector.reshape(-1, derivative.shape[1])
            return (derivative.transposed if transposed else derivative.applied)(whole)[self.rare].ravel()

        if size <= 2 * DENSE:
            matrix = derivative.dense(np.flatnonzero(self._among))
            (value, right), (other, left) = _largest(matrix), _largest(matrix.T)
        else:
            value, right = _positive(*leading_pair(product, size, "LR", start=np.ones(size)))
            start = right + 1e-6 * right.mean()
            other, left = _positive(*leading_pair(lambda one: product(one, True), size, "LR", start=start))
        doubt = np.linalg.norm(product(right) - value * right) + 1e-16 * value * np.linalg.norm(right)
        if abs(other - value) > 1e-11 * value and doubt * np.linalg.norm(left) > _TRUSTED * value * (left @ right):
            raise SolverError(
                "The growth factor in these places could not be verified, as when jumps drift one way along a long "
                "line. Use fewer or wider cells, or solve(times) from a small start."
            )
        return Leading(value, right, left)

    def _residents(self) -> np.ndarray:
        flow, shape, names = self.flow, self.generation.shape, " and ".join(self.names)
        if self.rare.all():
            return np.zeros(shape)
        usual = flow.usual_kinds() * ~self.rare
        start = flow.placed(usual if usual.any() else 1.0 * (np.arange(len(usual)) == self.rare.argmin()))
        if start is None:
            raise InputError(f"{names} cannot be rare, as no other state can take their part of a conserved total.")
        if not flow.derivative(start).any():
            return start.reshape(shape)
        try:
            reached = flow.attractor(Carried(start))
        except SolverError as error:
            raise SolverError(f"Without {names} the others reach no equilibrium to invade. {error}") from None
        if reached.point is None:
            raise SolverError(f"Without {names} the others reach no equilibrium to invade: it is {reached.kind!r}.")
        return reached.point.state.reshape(shape)

    def _require_a_matrix(self) -> None:
        time, count = self.flow.start_time, len(self.rare)
        terms = self.derivative_at(time).terms

        def require_same(shares: np.ndarray, fault: str, rtol: float, atol: float) -> None:
            for term, other in zip(terms, self.derivative_at(time, shares=shares).terms, strict=True):
                if not np.allclose(term.slope, other.slope, rtol=rtol, atol=atol):
                    raise _no_matrix(term.event.name, fault)

        for term in terms:
            if not (np.abs(term.slope) < 1 / _NOTHING).all():
                raise _no_matrix(term.event.name, "grows without limit as the density falls")
        require_same(np.full(count, 1e-20), "goes on changing however low the density falls", 1e-4, 1e-5)
        # One sex may limit the broods only when it is far the scarcer, whichever of the states it is.
        for shares in (np.geomspace(1, _SKEW, count), np.geomspace(_SKEW, 1, count)) if len(self.names) > 1 else ():
            require_same(shares, "depends on the proportions of the rare states, as mating does", 1e-4, 1e-5)

    def _warn_of_guards(self) -> None:
        """A small number that keeps a division from 0/0 is an Allee effect, at densities that nobody means."""
        time, generation = self.flow.start_time, self.generation
        with np.errstate(all="ignore"):
            sparse = [generation.values(self.residents + one * self.rare[:, None], time) for one in _SPARSE]
        limits = self.derivative_at(time).terms
        for event, first, second in zip(self.flow.rules.events, *sparse, strict=False):
            is_level = (first > 1e-3) & np.isclose(first, second, rtol=0.02, atol=0)
            limit = sum(one.slope for one in limits if one.event is event and one.kind == "count")
            if self.rare[event.before] and self.rare[event.after] and np.any(is_level & (limit < first / 2)):
                warn(
                    f"Event {event.name!r} gives far less as the density tends to 0 than at {_SPARSE[0]:g}, and the "
                    "results at low density are for that limit. If a small number guards a division, take it out: an "
                    "event needs no value where nobody can take it."
                )

    def _require_one_population(self) -> None:
        joined = np.zeros((len(self.rare),) * 2, dtype=bool)
        for term in self.derivative_at(self.flow.start_time).terms:
            joined[term.event.after, term.state] |= term.slope.any()
        for event in self.flow.rules.events:  # a rate that is 0 at present still says who is whose kin
            if not any(one.name != self.flow.rules.states[event.before] for one in event.value.inputs if one.name):
                joined[event.after, event.before] = True
        count, groups = connected_components(joined[np.ix_(self.rare, self.rare)], connection="weak")
        if count > 1 and any(self._breeds_alone(groups == group) for group in range(count)):
            raise _several([self.names[groups.tolist().index(group)] for group in range(count)])

    def _breeds_alone(self, group: np.ndarray) -> bool:
        """Tell whether some of the rare states have young without the rest. Neither of two sexes does."""
        face = np.zeros(len(self.rare), dtype=bool)
        face[self.rare] = group
        broods = np.array([event.is_brood for event in self.generation.events])
        return not broods.any() or bool((broods & events_that_happen(self.generation, face)).any())


def _usual_invader(flow: LifeCycleFlow) -> np.ndarray:
    """Return every state; or where a total is conserved, the least set that can be absent beside the first state."""
    states = flow.rules.states
    is_one_species = len(flow.system.populations) == 1 and not flow.rules.one_per_patch
    if is_one_species or not len(flow.totals_at(flow.state_of(np.ones(len(states))))):
        return np.ones(len(states), dtype=bool)
    closed = (with_forerunners(flow, one) for one in np.eye(len(states), dtype=bool)[1:])
    sets = list({rare.tobytes(): rare for rare in closed if rare is not None and not rare[0]}.values())
    least = [rare for rare in sets if sum((other <= rare).all() for other in sets) == 1]
    if len(least) > 1:
        raise _several([states[rare.argmax()] for rare in least])
    return least[0] if least else rare_states(flow, flow.rules, states)


def _no_matrix(event: str, fault: str) -> InputError:
    return InputError(
        f"Event {event!r}: what it gives for each rare individual {fault}, so there is no projection matrix at low "
        "density. Use solve(times) from a small start."
    )


def _several(choices: Sequence[str]) -> InputError:
    return InputError(
        f"Several populations could be the rare one. Name a state of it, as in growth_factor({choices[-1]!r}): "
        f"{' or '.join(map(repr, choices))}. The others are then at their equilibrium."
    )


def _largest(matrix: np.ndarray) -> tuple[float, np.ndarray]:
    values, vectors = np.linalg.eig(matrix)
    return _positive(values[best := np.real(values).argmax()], vectors[:, best])


def _positive(value: complex, vector: np.ndarray) -> tuple[float, np.ndarray]:
    return max(float(np.real(value)), 0.0), np.abs(vector) / np.abs(vector).sum()
