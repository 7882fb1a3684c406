"""Counts by place and state: those that a run starts with, and those that a user gives."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..memory import TooLargeError
from ..parameters.shares import apportion
from .places import Places
from .system import SystemInPlaces

MAX_COUNT = 10**15  # floats hold whole numbers exactly to about here
_ROUNDING = 1e-9


def require_countable(count: float, what: str, way_out: str) -> None:
    """Raise `TooLargeError` for a count above `MAX_COUNT`."""
    if not count <= MAX_COUNT:
        raise TooLargeError(f"{what} would be {count:.3g}, and the limit is {MAX_COUNT:.0e}. {way_out}")


def is_unlabelled(axis: pd.Index) -> bool:
    """Return whether an axis of a frame or a series only counts from 0."""
    return axis.equals(pd.RangeIndex(len(axis)))


def counts_in(given: Any, keyword: str, system: SystemInPlaces, places: Places) -> np.ndarray:
    """Return counts by place and state, from an array like `model.states`. Who is on no habitat is left out."""
    states = system.states
    shape = (*places.shape, len(states))
    try:
        counts = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{keyword} must be an array of counts with shape {shape}; got {given!r}.") from None
    if counts.shape not in (shape, *[shape[1:]] * (len(places) == 1), *[shape[:-1]] * (len(states) == 1)):
        raise InputError(
            f"{keyword} needs the shape {shape}: that of the places, and then a count for each of {', '.join(states)}. "
            f"It has the shape {counts.shape}."
        )
    axes = given.axes if isinstance(given, pd.DataFrame | pd.Series) and len(places.shape) == 1 else ()
    owns = [states] if len(places) == 1 and counts.ndim == 1 else [places.index(), states]
    for axis, own in zip(axes, owns, strict=False):
        if not is_unlabelled(axis) and list(map(str, axis)) != list(map(str, own)):
            raise InputError(
                f"{keyword}: counts are taken in order, so the labels of this table would be ignored. Put its rows "
                f"and columns in the order of model.by_place(), or give an array like model.states."
            )
    counts = np.where(places.habitat[:, None], counts.reshape(len(places), len(states)), 0)
    for place, state in np.argwhere(~(np.isfinite(counts) & (counts >= 0) & (counts == np.floor(counts)))):
        raise InputError(
            f"{keyword}: the count of {states[state]} in {places.name_of(place)} must be a whole number, at least 0; "
            f"got {counts[place, state]:g}."
        )
    for place in np.flatnonzero((counts.sum(axis=1) != 1) & places.habitat & system.one_per_patch)[:1].tolist():
        raise InputError(
            f"{keyword}: a place holds one individual, but {places.name_of(place)} has {counts[place].sum():g}."
        )
    require_countable(counts.sum(), "The population", "Use fewer.")
    return counts.astype(np.int64)


def whole_and_fractions(means: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the whole part of each mean, and what is over. A mean that is whole but for rounding has nothing over."""
    whole = np.floor(means + _ROUNDING).astype(np.int64)
    return whole, np.where(means - whole > _ROUNDING, means - whole, 0)


def whole_counts(means: np.ndarray, one_per_patch: bool, rng: np.random.Generator) -> np.ndarray:
    """Return counts with these means by place. Each state's total is its mean, rounded; chance places what is over."""
    require_countable(means.sum(), "The population", "Use a smaller area.")
    counts, left = whole_and_fractions(means)
    if one_per_patch:
        if len(undecided := np.flatnonzero(left.any(axis=1))):
            held = np.repeat(range(means.shape[1]), apportion(left.sum(axis=0), len(undecided)))
            counts[rng.permutation(undecided), held] = 1
        return counts
    for state, fractions in enumerate(left.T):
        extra, candidates = round(float(fractions.sum())), np.flatnonzero(fractions)
        if extra == len(candidates):
            counts[candidates, state] += 1
        elif extra:  # systematic sampling, in which a place's chance is in proportion to its fraction
            candidates = rng.permutation(candidates)
            reached = np.cumsum(fractions[candidates])
            marks = (rng.random() + np.arange(extra)) * reached[-1] / extra
            np.add.at(counts[:, state], candidates[np.searchsorted(reached[:-1], marks, side="right")], 1)
    return counts
