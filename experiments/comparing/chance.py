"""What the methods that follow chance predict for a run: its standard deviations, and its mean while it lasts."""

import math
from typing import Any

import numpy as np

from ...approximations.master.equation import MasterEquation
from ...approximations.metapopulation.ode import PlaceEquations
from ...approximations.noise.linear_noise import LinearNoise, NoStableEquilibriumError
from ...approximations.results import Equilibrium
from ...systems.memory import TooLargeError
from .conditions import Conditions

_MOST_COLUMNS = 50  # their covariances take a time that grows as the cube of this
_NEVER = 1e-200  # a rate of extinction


class DoesNotApplyError(Exception):
    """A method is not meant for this run, which is no failure."""


def master_answer(conditions: Conditions) -> dict[str, Any]:
    """Return the fields of a prediction from the law of the counts, given that no population has been lost."""
    try:
        equation: MasterEquation = conditions.equations(MasterEquation)
        if equation.forcing is not None:
            raise DoesNotApplyError("the rates change with time, so there is no stationary law")
        law = equation.quasi_stationary().attrs
    except TooLargeError:
        raise DoesNotApplyError(
            'there are too many sets of counts to list in a comparison, though approximate(system, "master") takes more'
        ) from None
    answer = {"mean": law["densities"], "long_run": law["densities"], "sd": law["sd"], "behaviour": "stationary"}
    if law["decay_rate"] < _NEVER:
        return answer
    try:
        lasts = equation.extinction_time()
    except TooLargeError:
        lasts = math.inf
    note = "its values hold until a population dies out"
    if math.isfinite(lasts):
        note += f", which on average happens at t = {conditions.phases[-1].time + lasts:.4g}"
    return answer | {"behaviour": "quasi-stationary", "note": note}


def noise_answer(conditions: Conditions, ode: object, point: Equilibrium | None) -> dict[str, Any]:
    """Return the fields of a prediction from the fluctuations about the point at which `ode` came to rest."""
    columns = conditions.system.columns
    if point is None:
        raise DoesNotApplyError("ode comes to rest at no equilibrium, so fluctuations have no steady size")
    if len(columns) > _MOST_COLUMNS:
        raise DoesNotApplyError(f'for more than {_MOST_COLUMNS} columns, use approximate(system, "linear_noise")')
    if isinstance(ode, PlaceEquations):
        noise = LinearNoise(ode.system, ode.given)
    else:
        noise = conditions.equations(LinearNoise)
        if (point := noise.point_like(point)) is None:
            raise DoesNotApplyError("a model of this size has no equilibrium near that of ode")
    try:
        fluctuations = noise.fluctuations_at(point)
    except (NoStableEquilibriumError, TooLargeError) as error:
        raise DoesNotApplyError(str(error).removeprefix("linear_noise: ")) from None
    deviations = np.sqrt(np.maximum(fluctuations.covariance().diagonal(), 0))
    is_rough = (deviations > point.densities.to_numpy() / 2).any()
    return {
        "sd": dict(zip(columns, deviations.tolist(), strict=True)),
        "fluctuations": fluctuations,
        "note": "it needs larger counts than these, as an sd is over half of its mean" if is_rough else "",
    }
