"""Where each approximation puts a threshold."""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from ...approximations.base import Approximation
from ...approximations.continuation.diagram import branches_of
from ...approximations.results import SolverError
from ...approximations.solvers.budget import OutOfTimeError, time_limit
from ...systems.errors import InputError, gathering_warnings
from ...systems.lattice.rules import tabulate
from ...systems.lattice.system import LatticeSystem
from ...systems.names import layer_named
from ..comparing.conditions import Conditions
from ..comparing.prediction import chosen_methods
from ..recipes.recipe import Recipe
from ..workers.packing import unpacked
from .search import SCAN

_PRESENT = 1e-6
_LONGER_FOR_A_SUBCLASS = 4  # which is built at every value
_OUTSIDE = "none in or near the interval"


def equation_threshold(
    package: bytes, method: str, population: str, interval: tuple[float, float], side: int, seconds: float
) -> tuple[float, str]:
    """Return the value past which a method has no equilibrium with the population, and its kind or why there is none.

    `package` holds the runs' recipe and the parameter. `side` is 1 if the population persists at higher values, -1 if
    at lower ones, and 0 if that is not known.
    """
    try:
        with gathering_warnings():
            recipe, parameter = unpacked(package)
            conditions_at = _conditions_along(recipe, parameter, interval)
            seconds *= _LONGER_FOR_A_SUBCLASS if recipe.source.has_own_init else 1
            with time_limit(seconds):
                return _threshold(conditions_at, method, population, interval, side)
    except OutOfTimeError:
        return math.nan, f"no answer in {seconds:g} s"
    except (InputError, SolverError) as error:
        return math.nan, str(error)


def _conditions_along(recipe: Recipe, parameter: str, interval: tuple[float, float]) -> Callable[[float], Conditions]:
    """Return what the equations are told at each value: what a model that is built there is."""

    @functools.lru_cache(8)
    def built(value: float) -> Conditions:
        return Conditions.of(recipe.build({parameter: value}), typical=True)

    source, sample = recipe.source, built(sum(interval) / 2)
    is_layer = layer_named(parameter, source.system_type, source.model.setup_type) is not None
    is_of_rules = is_layer or source.owner(parameter) == "system"
    if source.has_own_init or not is_of_rules or not sample.starts_like(built(interval[0])):
        return built

    def varied(value: float) -> Conditions:  # the same, without laying out a lattice for each value
        if is_layer:
            return sample.with_value(parameter, value)
        fields = {key: one for key, one in recipe.keywords.items() if source.owner(key) == "system"}
        return sample.with_system(source.define(fields | {parameter: value}).system)

    return varied


def _threshold(
    conditions_at: Callable[[float], Conditions], name: str, population: str, interval: tuple[float, float], side: int
) -> tuple[float, str]:
    low, middle, high = map(conditions_at, (interval[0], sum(interval) / 2, interval[1]))
    (method,) = chosen_methods(middle.system, [name])
    if high.terrain and high.terrain.has_destroyed and not method.sees_habitat:
        return math.nan, "it ignores the destroyed habitat"
    sample, wide = middle.equations(method), _widened(interval, conditions_at)
    sample.require_constant_rates()
    system, start = sample.system, middle.phases[-1].row
    possible = tabulate(system).arising(np.array([state == population or start[state] > 0 for state in system.states]))
    # Branches are followed on one ground from one start, and only some methods have those that lack a state.
    if low.starts_like(high) and (possible.all() or getattr(sample, "takes_arclength", False)):
        frame = branches_of(lambda value: conditions_at(value).equations(method), "value", wide)
        return _end_of_branches(frame, _holds_out(frame, population, system, possible), wide, side)

    @functools.cache
    def persists(value: float) -> bool:
        equations: Approximation = conditions_at(value).equations(method)
        if possible.all():
            return bool(equations.equilibrium().densities[population] > _PRESENT)
        start = equations.initial_from(conditions_at(value).phases[-1].row)
        return bool(equations.attractor(start).mean[population] > _PRESENT)

    return _by_halving(persists, interval, wide, side)


def _end_of_branches(frame: pd.DataFrame, holds: np.ndarray, wide: tuple[float, float], side: int) -> tuple[float, str]:
    values = frame.iloc[:, 1][holds]
    changes = [one for one in frame.attrs["bifurcations"] if one["kind"] in ("fold", "transcritical", "pitchfork")]
    ends = [values.min()] * (side >= 0) + [values.max()] * (side <= 0) if len(values) else []
    for end in ends:
        if changes and not any(math.isclose(end, limit, abs_tol=1e-9) for limit in wide):
            nearest = min(changes, key=lambda one, end=end: abs(one["value"] - end))
            return float(nearest["value"]), "jump" if nearest["kind"] == "fold" else "continuous"
    return math.nan, _OUTSIDE


def _holds_out(frame: pd.DataFrame, population: str, system: LatticeSystem, possible: np.ndarray) -> np.ndarray:
    """Return which equilibria have the population, only states that the runs can have, and no invader."""
    listed = frame[list(system.columns)]
    present = listed.reindex(columns=system.states).T.fillna((1 - listed.sum(axis=1)).round(12)).T.to_numpy() > 0
    is_whole, stable = present[:, possible].all(axis=1), frame.iloc[:, -1].to_numpy()
    return (frame[population] > _PRESENT).to_numpy() & ~present[:, ~possible].any(axis=1) & (is_whole | stable)


def _widened(interval: tuple[float, float], conditions_at: Callable[[float], Conditions]) -> tuple[float, float]:
    """Return a wider interval that the parameter allows, since the equations' thresholds are often far off."""
    reach = max(interval[1] - interval[0], 0.9 * abs(interval[0]))
    ends = []
    for end, step in (
        (interval[0], -min(reach, 0.9 * interval[0]) if interval[0] >= 0 else -reach),
        (interval[1], reach),
    ):
        allowed = end
        for share in (1, 0.5, 0.25, 0.1):
            try:
                conditions = conditions_at(end + share * step)
                conditions.equations(chosen_methods(conditions.system, ["mean_field"])[0])
            except (ValueError, ArithmeticError):  # from a class of the user's, too
                continue
            allowed = end + share * step
            break
        ends.append(allowed)
    return ends[0], ends[1]


def _by_halving(
    persists: Callable[[float], bool], interval: tuple[float, float], wide: tuple[float, float], side: int
) -> tuple[float, str]:
    """For what `branches` does not follow, such as `destroyed`."""
    # A competitor can be absent at both ends and present between them.
    brackets = [interval, (wide[0], interval[0]), (interval[1], wide[1])]
    brackets += itertools.pairwise(np.linspace(*interval, SCAN).tolist())
    changes = (ends for ends in brackets if (step := persists(ends[1]) - persists(ends[0])) and step != -side)
    if (bracket := next(changes, None)) is None:
        return math.nan, _OUTSIDE
    low, high = bracket
    at_low = persists(low)
    for halvings in range(12):
        middle = (low + high) / 2
        try:
            low, high = (middle, high) if persists(middle) == at_low else (low, middle)
        except (OutOfTimeError, SolverError):  # equations settle ever more slowly near a threshold
            if halvings < 4:
                raise
            break
    return (low + high) / 2, f"to within {(high - low) / 2:.1g}"
