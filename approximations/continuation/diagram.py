"""The branches of equilibria along a parameter, and their bifurcations."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ...systems.base import System
from ...systems.errors import InputError, free_name, warn
from ...systems.places.system import SystemInPlaces
from ..base import Approximation
from ..solvers.flow import Flow
from .arclength import follow_all
from .curves import Family
from .natural import follow_one, sampled_branches
from .results import Bifurcation
from .variation import equations_at

_MOST_VARIABLES = 100  # beyond this, differences for a whole Jacobian at every step take too long


def branches(
    system: System,
    parameter: str,
    interval: tuple[float, float],
    method: str | None = None,
    *,
    points: int | None = None,
    initial: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Return every branch of equilibria along a parameter, stable or not. `plot_branches` draws them.

    Args:
        system: The other parameters.
        parameter: A field, or one entry of it, such as "death[0]"; or a layer, such as "layers[rain]".
        interval: Its lowest and highest value.
        method: As for `approximate`, as are `options`.
        points: About how many steps cross the interval. Two changes within one step can hide each other.
        initial: Densities by name. Where the rules conserve a total, such as an epidemic's hosts, they fix it.

    Returns:
        A row per equilibrium, in order along each branch: `branch`, `value`, each density, and `stable`. If a state has
        one of those names, ours gains an underscore. `attrs["bifurcations"]` lists their value, kind and densities.
    """
    return branches_of(_family(system, parameter, method, initial, options), parameter, interval, points)


def branches_of(
    equations: Callable[[float], Any],
    parameter: str,
    interval: tuple[float, float],
    points: int | None = None,
) -> pd.DataFrame:
    """Do what `branches` does, given the equations at each value."""
    sample, points = _prepared(equations, interval, points)
    system, note = sample.system, ""
    if _takes_arclength(sample):
        found, changes = follow_all(Family(equations, *interval), points)
    else:
        found, changes = sampled_branches(equations, _values(*interval, points))
        if not sample.has_closed_form:
            note = f"{sample.method} follows one equilibrium, so saddles and further branches are missing."
            way_out = '"mean_field" and "pair" find them.'
            if isinstance(system, SystemInPlaces):
                way_out = f"They are found where places times states are at most {_MOST_VARIABLES}."
            warn(f"{note} {way_out}")
    branch, value, stable = (free_name(name, system.columns) for name in ("branch", "value", "stable"))
    frame = pd.DataFrame(
        [(number, row.value, *row.densities, row.stable) for number, rows in enumerate(found) for row in rows],
        columns=[branch, value, *system.columns, stable],
    )
    unit = sample.unit_beside(frame[list(system.columns)].to_numpy())
    listed = [
        {
            "value": one.value,
            "kind": one.kind,
            "densities": dict(zip(system.columns, one.densities.tolist(), strict=True)),
        }
        for one in _distinct(changes, interval, unit)
    ]
    shown = [column for columns in system.populations.values() for column in columns]
    frame.attrs.update(parameter=parameter, method=sample.method, note=note, bifurcations=listed, populations=shown)
    return frame


def bifurcations(
    system: System,
    parameter: str,
    interval: tuple[float, float],
    method: str | None = None,
    *,
    points: int | None = None,
    initial: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Locate and name each bifurcation on the `branches` along a parameter.

    Args:
        system: The other parameters.
        parameter: A field, or one entry of it, such as "death[0]"; or a layer, such as "layers[rain]".
        interval: Its lowest and highest value.
        method: As for `approximate`, as are `options`. `correlation` and `block` follow `equilibrium()` only.
        points: About how many steps cross the interval. Two changes within one step can hide each other.
        initial: Densities by name. Where the rules conserve a total, such as an epidemic's hosts, they fix it.

    Returns:
        The columns `value` and `kind`: hopf, flip, neimark_sacker, fold, pitchfork or transcritical.
    """
    equations = _family(system, parameter, method, initial, options)
    sample, points = _prepared(equations, interval, points)
    if _takes_arclength(sample):
        changes = follow_all(Family(equations, *interval), points)[1]
    else:
        changes = follow_one(equations, _values(*interval, points))[1]
    unit = sample.unit_beside(np.concatenate([[0], *(one.densities for one in changes)]))
    rows = [one[:2] for one in _distinct(changes, interval, unit, by_density=False)]
    return pd.DataFrame(rows, columns=["value", "kind"]).astype({"value": float})


def _family(
    system: System, parameter: str, method: str | None, initial: Any, options: dict[str, Any]
) -> Callable[[float], Any]:
    return lambda value: equations_at(system, {parameter: value}, method, initial, options)


def _prepared(
    equations: Callable[[float], Approximation], interval: tuple[float, float], points: int | None
) -> tuple[Approximation, int]:
    """Return one set of the equations, and the number of points."""
    if np.shape(interval) != (2,) or not -np.inf < interval[0] < interval[1] < np.inf:
        raise InputError(f"interval must be (low, high), finite and with low < high; got {interval!r}.")
    equations(interval[0])  # refuse a value out of range before any work
    sample = equations(interval[1])
    sample.require_constant_rates()
    if points is None:
        points = 40 if _takes_arclength(sample) else 400 if sample.system.discrete_time else 12
    if points < 2:
        raise InputError(f"points must be at least 2; got {points!r}.")
    return sample, points


def _takes_arclength(equations: Approximation) -> bool:
    return isinstance(equations, Flow) and equations.takes_arclength and len(equations.begin(None)) <= _MOST_VARIABLES


def _values(low: float, high: float, points: int) -> list[float]:
    values = np.linspace(low, high, points)
    if low > 0 and high > 20 * low:
        values = np.union1d(values[1:-1], np.geomspace(low, high, points // 2 + 2))
    return values.tolist()


def _distinct(
    changes: list[Bifurcation], interval: tuple[float, float], unit: float, by_density: bool = True
) -> list[Bifurcation]:
    """Return them in rising order. Of two that are the same, as seen from two branches, the first is kept."""
    width = interval[1] - interval[0]

    def same(one: Bifurcation, other: Bifurcation) -> bool:
        near = abs(one.value - other.value) < 1e-5 * min(width, max(abs(other.value), 1e-3 * width))
        together = np.allclose(one.densities, other.densities, atol=2e-3 * unit, equal_nan=True)
        return near and (together or (one.kind == other.kind and not by_density))

    distinct: list[Bifurcation] = []
    # Seen from its side branch, a pitchfork can pass for a fold.
    for change in sorted(changes, key=lambda one: one.kind == "fold"):
        if not any(same(change, other) for other in distinct):
            distinct.append(change)
    return sorted(distinct, key=lambda one: one[:2])
