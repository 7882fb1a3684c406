"""The equations' branches that are drawn beneath a loop."""

from collections.abc import Sequence

import pandas as pd

from ...approximations.base import Approximation
from ...approximations.continuation.diagram import branches_of
from ...approximations.registry import methods_of
from ...approximations.results import SolverError
from ...approximations.solvers.budget import OutOfTimeError, time_limit
from ...systems.base import System
from ...systems.errors import gathering_warnings
from ..comparing.conditions import Conditions
from ..comparing.prediction import RAISE_THE_BUDGET, chosen_methods


def methods_for(system: System, names: Sequence[str] | None) -> list[type[Approximation]]:
    """Return the named methods, or else those that find unstable branches too."""
    if names is None:
        known = list(methods_of(system))
        names = [name for name in ("mean_field", "pair") if name in known] or known[:1]
    return chosen_methods(system, names)


def branches_beneath(
    conditions: Conditions,
    methods: Sequence[type[Approximation]],
    parameter: str,
    interval: tuple[float, float],
    budget: float,
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Return each method's branches under the run's conditions, and notes on what failed or was left out."""
    found, notes = {}, []
    for method in methods:
        name = method.method

        def equations(value: float, method: type[Approximation] = method) -> Approximation:
            return conditions.with_value(parameter, value).equations(method)

        try:
            with time_limit(budget), gathering_warnings() as said:
                found[name], caveat = branches_of(equations, parameter, interval), equations(interval[1]).caveat
        except (ValueError, SolverError) as error:
            notes.append(f"{name} is not drawn: {error}")
        except OutOfTimeError:
            notes.append(f"{name} is not drawn: it ran out of its time budget of {budget:g} s; {RAISE_THE_BUDGET}.")
        else:
            notes += [*said, f"{name} {caveat}."] if caveat else said
            if ignored := conditions.ignored_by(method):
                notes.append(f"{name} ignores {' and '.join(ignored)}.")
    return found, notes
