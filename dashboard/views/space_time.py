"""A ring's recent past, as a picture of space against time."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ...experiments.figures.scenes import Mosaic, lattice_mosaic
from ...models.core.base import EcologyModel
from ...models.lattice import OnLattice
from ...models.registry import kind_of

_MOST_SITES = 400  # more would be narrower than a laptop's pixels
_ROWS = 300
_pasts: WeakKeyDictionary[EcologyModel, dict[int, np.ndarray]] = WeakKeyDictionary()


def is_ring(model: EcologyModel) -> bool:
    """Say whether a model's sites lie along one line."""
    return kind_of(model.system).has_sites and model.system.lattice == "ring"


def remember(model: EcologyModel) -> None:
    """Keep a ring's present row. Other models have nothing to keep."""
    if is_ring(model):
        now = model.steps
        # A new dictionary, because another thread may be drawing the old one.
        past = {step: row for step, row in _pasts.get(model, {}).items() if now - _ROWS < step < now}
        _pasts[model] = past | {now: model.states[:_MOST_SITES].copy()}


def space_time(model: OnLattice) -> Mosaic:
    """Return a row for each step, with the latest lowest. Steps to come, and those never seen, are margin."""
    remember(model)
    past = _pasts[model]
    rows = np.array(list(past.values()))
    seen = lattice_mosaic(rows, model.system.states, "square")
    width, (sites,) = rows.shape[1], model.shape
    pixels = np.full((_ROWS, width), len(seen.names), seen.pixels.dtype)
    pixels[np.array(list(past)) - max(0, max(past) + 1 - _ROWS)] = seen.pixels
    across = f"{width} of {sites:,} sites" if width < sites else f"{sites} sites"
    return replace(seen, title=f"{across} across, {_ROWS} steps down", pixels=pixels, aspect=width / _MOST_SITES)
