"""What a run on a map or among patches adds: it says what it read, and gives back results for each place."""

import dataclasses
import logging
import warnings
from pathlib import Path

import numpy as np

from ..models.core.base import EcologyModel
from ..models.registry import kind_of
from ..spaces.limits import TooLargeError
from ..systems.errors import warn
from .comparing.comparison import Comparison
from .recipes.recipe import Recipe
from .recipes.request import Request
from .recipes.scenario import map_entries
from .simulation.loop import advance
from .simulation.occupancy import Occupancy

_log = logging.getLogger("mesa_ecology")


def announce_maps(model: EcologyModel, request: Request) -> None:
    """Say on the log what was read, so that a map or a table which was misread is noticed before the wait."""
    kind, parameters = kind_of(model.system), request.scenario.parameters
    given = {**parameters, **map_entries(parameters, request.source)}
    sources = [
        f"{name} from {Path(one).name}" if isinstance(one := given.get(name), str | Path) else name
        for name in kind.maps(model.setup)
    ]
    if sources:
        _log.info(f"Read {', '.join(sources)}: {kind.described(model)}")


def occupancy_for(model: EcologyModel, recipe: Recipe, start: float | None = None) -> Occupancy | None:
    """Return the counters for each place of such a run, if there is room. They count from `start`, if it is known."""
    if (tally := kind_of(model.system).tally(model)) is None:
        return None
    try:
        return Occupancy(model, tally, recipe.until, recipe.changes, recipe.transient, start)
    except TooLargeError as error:
        warn(f"This run gives no map of occupancy. {error}")
        return None


def with_maps(report: Comparison, model: EcologyModel, recipe: Recipe, occupancy: Occupancy | None) -> Comparison:
    """Add the last state, the occupancy and any mean counts to the result of such a run."""
    if (kind := kind_of(model.system)).tally(model) is None:
        return report
    times = np.unique(report.series["time"].to_numpy())
    times = times[times >= report.transient]
    means = {} if occupancy is None else occupancy.means(times)
    if means is None:
        means = _recounted(model, recipe, times)
    shares, counts = (
        {name: one for (what, name), one in means.items() if what == wanted} for wanted in ("occupancy", "mean")
    )
    if (patches := kind.patch_table(model)) is not None:
        last = dict(zip((f"last_{state}" for state in model.system.columns), model.states.T, strict=True))
        patches = patches.assign(**{f"{what}_{name}": one for (what, name), one in means.items()}, **last)
    return dataclasses.replace(report, last_state=model.states, occupancy=shares, mean_counts=counts, patches=patches)


def _recounted(model: EcologyModel, recipe: Recipe, times: np.ndarray) -> dict[tuple[str, str], np.ndarray]:
    """Repeat a run whose averaged rows could not be foreseen, as when it stopped itself. Its seed makes it the same."""
    _log.info(f"Repeating the run, to count each site's occupancy from t = {times[0]:g}.")
    with warnings.catch_warnings(action="ignore"):  # they have all been given once
        twin = recipe.build()
    if (occupancy := occupancy_for(twin, recipe, start=times[0])) is None:
        return {}
    with warnings.catch_warnings(action="ignore"):
        advance(twin, model.steps, recipe.changes, [occupancy])
    if twin.steps == model.steps and np.array_equal(twin.states, model.states):
        return occupancy.means(times) or {}
    warn(
        "This run gives no map of occupancy: it had to be repeated for that, and came out differently. "
        "Draw all random numbers from the model's own rng or random."
    )
    return {}
