"""Where each approximation puts a threshold."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...approximations.continuation.diagram import branches
from ...approximations.registry import approximate
from ...approximations.results import SolverError
from ...approximations.solvers.budget import OutOfTimeError, time_limit
from ...systems.errors import InputError, gathering_warnings
from ...systems.lattice.rules import tabulate
from ...systems.lattice.setup import LatticeSetup
from ...systems.lattice.system import LatticeSystem
from ..workers.packing import unpacked
from .search import SCAN

_PRESENT = 1e-6
_OUTSIDE = "none in or near the interval"


def equation_threshold(
    package: bytes, method: str, population: str, interval: tuple[float, float], side: int, seconds: float
) -> tuple[float, str]:
    """Return the value past which a method has no equilibrium with the population, and its kind or why there is none.

    `side` is 1 if the population persists at higher values, -1 if at lower ones, and 0 if that is not known.
    """
    source, keywords, parameter = unpacked(package)

    def resolved(value: float) -> tuple[Any, Any]:
        return source.resolve({**keywords, parameter: value})

    def persists(value: float) -> bool:
        system, setup = resolved(value)
        return bool(approximate(system, method, **_terrain(setup)).equilibrium().densities[population] > _PRESENT)

    system, setup = resolved(interval[0])
    try:
        with time_limit(seconds), gathering_warnings():
            wide = _widened(interval, resolved)
            if parameter.partition("[")[0] not in type(system).model_fields:
                return _by_halving(functools.cache(persists), interval, wide, side)
            frame = branches(system, parameter, wide, method, **_terrain(setup))
    except OutOfTimeError:
        return math.nan, f"no answer in {seconds:g} s"
    except (InputError, SolverError) as error:
        return math.nan, str(error)
    values = frame.iloc[:, 1][_holds_out(frame, population, *resolved(sum(interval) / 2))]
    changes = [one for one in frame.attrs["bifurcations"] if one["kind"] in ("fold", "transcritical", "pitchfork")]
    ends = [values.min()] * (side >= 0) + [values.max()] * (side <= 0) if len(values) else []
    for end in ends:
        if changes and not any(math.isclose(end, limit, abs_tol=1e-9) for limit in wide):
            nearest = min(changes, key=lambda one, end=end: abs(one["value"] - end))
            return float(nearest["value"]), "jump" if nearest["kind"] == "fold" else "continuous"
    return math.nan, _OUTSIDE


def _holds_out(frame: pd.DataFrame, population: str, system: LatticeSystem, setup: LatticeSetup) -> np.ndarray:
    """Return which equilibria have the population, only states that the runs can have, and no invader."""
    states = list(system.states)
    if isinstance(setup.initial, np.ndarray):
        start = np.isin(np.arange(len(states)), setup.initial)
    else:
        start = np.array(system.densities(setup.initial if isinstance(setup.initial, dict) else None)) > 0
    possible = tabulate(system).arising(start | (np.array(states) == population))
    listed = frame[list(system.columns)]
    present = listed.reindex(columns=states).T.fillna((1 - listed.sum(axis=1)).round(12)).T.to_numpy() > 0
    is_whole, stable = present[:, possible].all(axis=1), frame.iloc[:, -1].to_numpy()
    return (frame[population] > _PRESENT).to_numpy() & ~present[:, ~possible].any(axis=1) & (is_whole | stable)


def _terrain(setup: Any) -> Mapping[str, Any]:
    given = {"destroyed": setup.destroyed or None, "habitat": setup.habitat, "layers": setup.layers or None}
    return {name: one for name, one in given.items() if one is not None}


def _widened(interval: tuple[float, float], resolved: Callable[[float], tuple[Any, Any]]) -> tuple[float, float]:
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
                approximate(resolved(end + share * step)[0], "mean_field")
            except InputError:
                continue
            allowed = end + share * step
            break
        ends.append(allowed)
    return ends[0], ends[1]


def _by_halving(
    persists: Callable[[float], bool], interval: tuple[float, float], wide: tuple[float, float], side: int
) -> tuple[float, str]:
    """For a parameter of the set-up, such as `destroyed`, which `branches` does not follow."""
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
