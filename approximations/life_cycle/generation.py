"""One generation without chance: the expected densities after it, and its exact derivative."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...systems.lattice.checks import HIGHEST_CHANCE
from ...systems.lattice.expressions import Input, Op
from ...systems.lattice.rules import ROUNDING
from ...systems.life_cycle.rules import DIES, LifeCycleRules, LifeEvent, chances_past_one, impossible_value
from ...systems.places.here import TIME
from ...systems.places.rules import Expression
from ..metapopulation.programs import OF_COUNTS, Slopes, Values, as_function, with_slopes
from ..solvers.budget import check_budget
from ..surroundings.noise import Years, years_of
from .derivative import Derivative, Term
from .ground import Ground

VANISHING = 1e-100  # the density at which derivatives are taken for what is absent
ENTRIES_AT_ONCE = 2**18
_LONGEST_STRETCH = 1000
_OVERFLOWING = 1e100  # beyond this density, a value that is no number says nothing about the rules
_TRIAL_DENSITIES = np.array([VANISHING, 1e-3, 0.1, 10, 1e3])
_CERTAIN = Expression((Op.CONSTANT,), (1.0,))

Noise = Mapping[Input, np.ndarray]
Time = float | np.ndarray


class Generation:
    """Densities have the states as their first axis and the places as their last. Axes between are separate cases.

    An event that reads noise has its mean over the noise, unless a method is given the noise's values.

    Args:
        cases: The rules; or several with the same programs, one for each entry of the axis before the places.
        ground: The places.

    Attributes:
        events: Those of the rules, and then with `one_per_patch` one for each state, which is to take no transition.
        years: For each event of the rules that reads noise, how its mean is taken.
    """

    def __init__(self, cases: Sequence[LifeCycleRules], ground: Ground) -> None:
        self._cases, self.rules, self.ground = cases, cases[0], ground
        rules = self.rules
        self.shape = len(rules.states), len(ground.sizes)
        self._expressions = [_stacked(ones) for ones in zip(*(case.expressions for case in cases), strict=True)]
        self._seen = [(one, rules.states.index(one.name)) for one in rules.inputs if one.kind in OF_COUNTS]
        self._transitions = [
            [number for number, event in enumerate(rules.events) if event.before == state and not event.is_brood]
            for state in range(len(rules.states))
        ]
        rests = [LifeEvent("", state, rest, _CERTAIN, False) for state, rest in enumerate(rules.rest) if rest != DIES]
        self.events, self._resting = (*rules.events, *rests), [self._transitions[one.before] for one in rests]
        self._routes = [(one.before, one.after, ground.passages.get(one.dispersal)) for one in self.events]
        trials = self._trial_inputs() if rules.noises else {}
        self.years = [years_of(event.name, event.value, trials) for event in rules.events]
        self._functions = list(map(_mean_function, self._expressions, self.years))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self._cases, self.ground)  # its functions cannot be pickled

    def values(self, densities: np.ndarray, time: Time = 0.0, noise: Noise | None = None) -> list[Any]:
        """Return the chance or the mean of each event. The caller silences NumPy's warnings."""
        inputs = self._inputs(densities, time)
        if noise is None:
            values = [function(inputs) for function in self._functions]
        else:
            values = [expression.at({**inputs, **noise}) for expression in self._expressions]
        return values + [np.maximum(1 - sum(values[number] for number in others), 0) for others in self._resting]

    def step(self, densities: np.ndarray, time: float = 0.0, values: Sequence[Any] | None = None) -> np.ndarray:
        """Return the densities a generation later. The caller silences NumPy's warnings."""
        later, leaving = np.zeros(densities.shape), {}
        has_gaps = np.count_nonzero(densities) < densities.size
        for (before, after, passage), value in zip(self._routes, values or self.values(densities, time), strict=True):
            flux = densities[before] * value
            if has_gaps:  # an event need not have a value where it cannot happen
                flux[densities[before] == 0] = 0
            if passage:
                leaving[after, passage] = leaving.get((after, passage), 0) + flux
            else:
                later[after] += flux
        for (after, passage), flux in leaving.items():
            later[after] += passage.forward(flux)
        return np.maximum(later, 0, out=later)  # a chance may be below 0 by rounding

    def stretches(self, densities: np.ndarray, time: float, count: int) -> Iterator[np.ndarray]:
        """Yield the next generations, some at a time along a new first axis. Overflow is left to the caller."""
        length = min(max(ENTRIES_AT_ONCE // densities.size, 1), _LONGEST_STRETCH)
        for first in range(0, count, length):
            path = np.empty((min(length, count - first) + 1, *densities.shape))
            path[0] = densities
            with np.errstate(all="ignore"):
                for number in range(1, len(path)):
                    check_budget()
                    path[number] = densities = self.step(densities, time + first + number - 1)
            self.require_sound(np.moveaxis(path[:-1], 0, 1), times_along(path[:-1], time + first))
            yield path[1:]

    def require_sound(self, densities: np.ndarray, time: Time = 0.0, noise: Noise | None = None) -> None:
        """Raise `InputError` if an event can happen at these densities, and has no proper chance or mean."""
        with np.errstate(all="ignore"):
            values = [np.broadcast_to(one, densities.shape[1:]) for one in self.values(densities, time, noise)]
        is_there = (densities > 0) & (densities < _OVERFLOWING).all(axis=0)

        def circumstances(fault: np.ndarray, numbers: Sequence[int]) -> tuple[float, str]:
            index, inputs = np.unravel_index(fault.argmax(), fault.shape), {**self._inputs(densities, time)}
            inputs.update(noise or {})
            read = dict.fromkeys(one for number in numbers for one in self.events[number].value.inputs if one in inputs)
            words = " and ".join(f"{one} is {np.broadcast_to(inputs[one], fault.shape)[index]:.6g}" for one in read)
            return sum(values[number][index] for number in numbers), f"when {words}" if words else ""

        for number, event in enumerate(self.rules.events):
            if (fault := is_there[event.before] & ~((values[number] >= -ROUNDING) & (values[number] < np.inf))).any():
                raise impossible_value(event.name, event.is_brood, *circumstances(fault, [number]))
        for state, numbers in enumerate(self._transitions):
            if (fault := is_there[state] & (sum(values[number] for number in numbers) > HIGHEST_CHANCE)).any():
                names = [self.events[number].name for number in numbers]
                raise chances_past_one(self.rules.states[state], names, *circumstances(fault, numbers))

    def derivative(self, densities: np.ndarray, time: Time = 0.0, noise: Noise | None = None) -> Derivative:
        """Return the derivative of `step`."""
        densities, terms = np.maximum(densities, VANISHING), []
        inputs, states = {**self._inputs(densities, time), **(noise or {})}, dict(self._seen)
        found = [
            _mean_with_slopes(expression, years if noise is None else None, inputs)
            for expression, years in zip(self._expressions, self.years, strict=True)
        ]
        for others in self._resting:
            slopes = {one: -sum(found[number][1].get(one, 0) for number in others) for one in states}
            found.append((np.maximum(1 - sum(found[number][0] for number in others), 0), slopes))
        with np.errstate(all="ignore"):
            for event, (value, slopes) in zip(self.events, found, strict=True):
                terms.append(Term(event, "count", event.before, np.asarray(value)))
                for one, slope in slopes.items():
                    slope = densities[event.before] * slope * (self.ground.sizes if one.kind == "count" else 1)
                    terms.append(Term(event, one.kind, states[one], slope))
        return Derivative(self.ground, self.shape[0], terms)

    def _inputs(self, densities: np.ndarray, time: Time) -> dict[Input, Any]:
        ground = self.ground
        inputs: dict[Input, Any] = {**ground.known, TIME: np.float64(time)}
        for one, state in self._seen:
            counts = densities[state] * ground.sizes
            if one.kind == "overall":
                counts = counts.sum(axis=-1, keepdims=True) / ground.sizes.sum()
            inputs[one] = ground.linked.forward(counts) if one.kind == "linked" else counts
        return inputs

    def _trial_inputs(self) -> dict[Input, np.ndarray]:
        """Return some cases for a mean over noise to be verified on: extreme places, at low density first."""
        ground = self.ground
        places = sorted({0, *(int(find(one)) for one in ground.known.values() for find in (np.argmin, np.argmax))})
        densities = np.repeat(np.minimum(_TRIAL_DENSITIES, 1 if self.rules.one_per_patch else np.inf), len(places))
        chosen = np.tile(places, len(_TRIAL_DENSITIES))
        seen = {one: densities * (1 if one.kind == "overall" else ground.sizes[chosen]) for one, _ in self._seen}
        return {**{one: values[chosen] for one, values in ground.known.items()}, **seen, TIME: 0 * densities}


def times_along(path: np.ndarray, first: float) -> np.ndarray:
    """Return the times of a stretch, shaped for its densities once the states are their first axis."""
    return (first + np.arange(len(path))).reshape(-1, *[1] * (path.ndim - 2))


def _stacked(expressions: Sequence[Expression]) -> Expression:
    if len(expressions) == 1:
        return expressions[0]
    constants = np.array([one.constants for one in expressions]).T[..., None]
    return Expression(expressions[0].program, tuple(constants))


def _mean_function(expression: Expression, years: Years | None) -> Callable[[Values], Any]:
    function = as_function(expression)
    if years is None:
        return function

    def mean(inputs: Values) -> Any:
        return sum(np.tensordot(weights, function(known), 1) for weights, known in _by_year(expression, years, inputs))

    if len(years.noise) < len(expression.inputs):
        return mean
    return functools.partial(lambda value, _: value, mean({}))


def _mean_with_slopes(expression: Expression, years: Years | None, inputs: Values) -> tuple[Any, Slopes]:
    if years is None:
        return with_slopes(expression, inputs)
    mean, mean_slopes = 0, {}
    for weights, known in _by_year(expression, years, inputs):
        value, slopes = with_slopes(expression, known)
        mean = mean + np.tensordot(weights, value, 1)
        for one, slope in slopes.items():
            mean_slopes[one] = mean_slopes.get(one, 0) + np.tensordot(weights, np.broadcast_to(slope, value.shape), 1)
    return mean, mean_slopes


def _by_year(expression: Expression, years: Years, inputs: Values) -> Iterator[tuple[np.ndarray, Values]]:
    """Yield the weights of some nodes at a time, and the inputs with those nodes along a new first axis."""
    others = np.broadcast(0, *(inputs[one] for one in expression.inputs if one not in years.noise))
    length, shape = max(ENTRIES_AT_ONCE // others.size, 1), (-1, *[1] * others.ndim)
    for first in range(0, len(years.weights), length):
        check_budget()
        part = slice(first, first + length)
        yield years.weights[part], {**inputs, **{one: at[part].reshape(shape) for one, at in years.noise.items()}}
