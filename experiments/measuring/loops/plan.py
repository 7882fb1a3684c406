"""What a call of `hysteresis` asks for, checked before any work."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ....models.core.change_checks import require_changeable, require_same_structure
from ....models.core.options import whole_seed
from ....systems.base import Setup, System
from ....systems.errors import InputError, warn
from ....systems.parameters.fields import Parameters
from ...storage.scenario import Scenario, gather, is_scenario_file, measurement_in, read_scenario
from ...storage.sources import Source
from .newcomers import TAKE_NEWCOMERS

_NEWER_KEYWORDS = ("population", "points", "dwell", "newcomers", "time_budget")  # a user's field of that name wins


class Route(Parameters):
    """The settings of `hysteresis` that a run does not have."""

    parameter: str
    interval: tuple[float, float]
    population: str | None = None
    points: Annotated[int, Field(ge=3)] = 21
    dwell: Annotated[int, Field(ge=40)] = 250  # half of it is averaged, and an error needs 20 rows
    newcomers: Annotated[float, Field(gt=0, le=0.5)] = 0.01

    @property
    def values(self) -> list[float]:
        """The parameter's values, rising, without the last digits that spacing them adds."""
        return [float(f"{value:.14g}") for value in np.linspace(*self.interval, self.points)]


def plan(
    model: Any, system: Any, parameters: Mapping[str, Any], own: Mapping[str, Any], **settings: Any
) -> tuple[Source, Scenario, Route]:
    """Return the model, its keywords and the route. `own` has what was given of `Route`'s fields and `time_budget`."""
    stored = measurement_in(model, "hysteresis")
    if is_scenario_file(model) and not stored:
        file = read_scenario(Path(model))
        if file.is_sweep or file.changes:
            raise InputError(
                f"{model} has vary, replicates or changes, but hysteresis makes one run and its own changes."
            )
        if file.until or file.transient:
            warn(f"hysteresis does not use the until and transient of {model}; dwell sets the time at each value.")
    source, scenario = gather(model, system, parameters, "hysteresis", **settings)
    if not issubclass(source.model, TAKE_NEWCOMERS):
        raise InputError(
            f"hysteresis needs densities in a fixed number of sites or patches, and {source.name} has none. "
            "Use sweep, or branches for its equations."
        )
    for name in (name for name in source.code if "reporters" in name or name == "tables"):
        raise InputError(f"hysteresis reports the densities only, so it would ignore {name}.")
    own = {name: value for name, value in own.items() if value is not None}
    theirs = {name: own.pop(name) for name in _NEWER_KEYWORDS if name in own and name in source.fields}
    own = {name: stored[name] for name in Route.model_fields if name in stored} | own
    own.pop("time_budget", None)
    if "parameter" not in own or "interval" not in own:
        raise InputError('Name a parameter and its range, like "birth", (1, 3); on the command line, --vary birth=1:3.')
    route = Route(**{"dwell": source.model.setup_type.default_until // 2, **own})
    if not route.interval[0] < route.interval[1]:
        raise InputError(f"interval must be (low, high), with low < high; got {route.interval}.")
    if route.parameter in parameters or route.parameter in theirs:
        raise InputError(f"{route.parameter} is both varied and given one value; leave out that value.")
    scenario = scenario.replace(parameters=scenario.parameters | theirs, seed=whole_seed(scenario.seed))
    _check_values(route, *source.resolve(scenario.parameters))
    return source, scenario, route


def layer_named(parameter: str, system: System) -> str | None:
    """Return the layer that a parameter such as "layers[rain]" stands for."""
    is_layer = parameter.startswith("layers[") and "layers" not in type(system).model_fields
    return parameter.removeprefix("layers[").removesuffix("]") if is_layer else None


def _check_values(route: Route, system: System, setup: Setup) -> None:
    if setup.collect_every != 1:
        warn("hysteresis averages every step, so collect_every does not change its table.")
    if layer_named(route.parameter, system) is not None:
        return
    try:
        require_changeable({route.parameter: None}, system, setup)
    except InputError:
        raise InputError(f"{route.parameter} cannot change during one run, as hysteresis needs. Use sweep.") from None
    for value in route.values:
        require_same_structure(system, system.replace(**{route.parameter: value}))
