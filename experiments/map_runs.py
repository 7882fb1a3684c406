"""What a run on a map adds: it says what it read, and gives maps back."""

import dataclasses
import logging
import math
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ..models.core.base import EcologyModel
from ..models.lattice import OnLattice
from ..spaces.limits import TooLargeError
from ..systems.errors import warn
from .comparing.comparison import Comparison
from .measuring.occupancy import Occupancy
from .storage.scenario import Scenario

_log = logging.getLogger("mesa_ecology")


def maps_of(model: EcologyModel) -> list[str]:
    """Return the keywords by which a model was given maps, such as "habitat" and "layers[rain]"."""
    if not isinstance(model, OnLattice):
        return []
    names = [name for name in ("habitat", "initial") if isinstance(getattr(model.setup, name), np.ndarray)]
    return names + [f"layers[{name}]" for name, layer in model.setup.read_layers.items() if layer.shape]


def announce_maps(model: EcologyModel, given: Mapping[str, object]) -> None:
    """Say on the log what was read, so that a map which was misread is noticed before the wait."""
    if not isinstance(model, OnLattice) or not (names := maps_of(model)):
        return
    if isinstance(layers := given.get("layers"), Mapping):
        given = {f"layers[{name}]": one for name, one in layers.items()} | dict(given)
    sources = [
        f"{name} from {Path(one).name}" if isinstance(one := given.get(name), str | Path) else name for name in names
    ]
    shape = " × ".join(f"{length:,}" for length in model.shape)
    axes = " (rows × columns)" if len(model.shape) == 2 else ""
    habitable = model.habitable_sites
    edges = "The edges are closed."
    if model.setup.boundary == "periodic":
        edges = 'The edges wrap around, unless boundary="closed" (--boundary closed).'
    _log.info(
        f"Read {', '.join(sources)}: {shape} sites{axes}, of which {habitable:,} "
        f"({100 * habitable / math.prod(model.shape):.4g}%) are habitable. {edges}"
    )


def occupancy_for(model: EcologyModel, scenario: Scenario) -> Occupancy | None:
    """Return the counters for a run on a map, if there is room for them."""
    if not isinstance(model, OnLattice) or not maps_of(model):
        return None
    try:
        return Occupancy(model, scenario.until or 0, scenario.changes, scenario.transient)
    except TooLargeError as error:
        warn(f"This run gives no map of occupancy. {error}")
        return None


def with_maps(
    report: Comparison,
    model: EcologyModel,
    scenario: Scenario,
    occupancy: Occupancy | None,
    rebuild: Callable[[], EcologyModel],
) -> Comparison:
    """Add the last state and the occupancy to the result of a run on a map."""
    if not maps_of(model):
        return report
    times = np.unique(report.series["time"].to_numpy())
    times = times[times >= report.transient]
    shares = {} if occupancy is None else occupancy.shares(times)
    if shares is None:
        shares = _recounted(model, scenario, times, rebuild)
    return dataclasses.replace(report, last_state=model.states, occupancy=shares)


def _recounted(
    model: EcologyModel, scenario: Scenario, times: np.ndarray, rebuild: Callable[[], EcologyModel]
) -> dict[str, np.ndarray]:
    """Repeat a run whose averaged rows could not be foreseen, as when it stopped itself. Its seed makes it the same."""
    _log.info(f"Repeating the run, to count each site's occupancy from t = {times[0]:g}.")
    try:
        with warnings.catch_warnings(action="ignore"):  # they have all been given once
            twin = rebuild()
            assert isinstance(twin, OnLattice)
            occupancy = Occupancy(twin, model.steps, scenario.changes, start=times[0])
            occupancy.run_through(model.steps)
    except TooLargeError as error:
        warn(f"This run gives no map of occupancy. {error}")
        return {}
    if twin.steps == model.steps and np.array_equal(twin.states, model.states):
        return occupancy.shares(times) or {}
    warn(
        "This run gives no map of occupancy: it had to be repeated for that, and came out differently. "
        "Draw all random numbers from the model's own rng or random."
    )
    return {}
