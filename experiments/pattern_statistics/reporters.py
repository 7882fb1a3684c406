"""A pattern's summary as columns of a run or a sweep."""

from collections.abc import Callable, Sequence
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ...models.core.base import EcologyModel
from ...systems.errors import InputError, unknown_name
from .results import summary_of, whole_number
from .sites import Sites, listed, sites_of_model

STATISTICS = (
    *("cover", "patches", "mean_patch", "largest_patch", "spans", "moran", "moran_shuffled", "moran_z"),
    *("long_waves", "long_waves_shuffled", "variance", "variance_shuffled", "skewness", "skewness_shuffled"),
)
# Kept beside the models, so that reporters hold no state to copy, save or fingerprint.
_LATEST: WeakKeyDictionary[EcologyModel, dict[object, tuple[Sites, dict[str, float]]]] = WeakKeyDictionary()


def pattern_reporters(
    state: str | Sequence[str], statistics: Sequence[str] | None = None, *, grain: int = 5
) -> dict[str, Callable[[EcologyModel], float]]:
    """Return `model_reporters` for the summary of `patterns`, with names such as `plant_moran`.

    The pattern is measured once for each row, however many columns there are.

    Args:
        state: The state that makes the patches, or several that make them together.
        statistics: The names in the summary to collect; by default all.
        grain: The side of the blocks whose cover gives the variance and skewness.
    """
    states, grain = tuple(map(str, listed(state))), whole_number("grain", grain)
    names = STATISTICS if statistics is None else listed(statistics)
    for name in names:
        if name not in STATISTICS:
            raise InputError(unknown_name("statistic", name, STATISTICS))
    return {"_".join((*states, str(name))): partial(_report, states, grain, str(name)) for name in names}


def _report(states: tuple[str, ...], grain: int, statistic: str, model: EcologyModel) -> float:
    sites, latest = sites_of_model(model, states), _LATEST.setdefault(model, {})
    known = latest.get((states, grain))
    if known is None or not all(map(np.array_equal, known[0], sites)):
        known = latest[states, grain] = sites, summary_of(sites, grain)
    return float(known[1][statistic])
