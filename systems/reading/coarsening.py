"""Reducing a map by a whole factor. Rows left over in the south, and columns in the east, are dropped."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import InputError
from ..lattice.geometry import DESTROYED
from .bands import bands

Rule = Callable[[np.ndarray], np.ndarray]
"""Gives one value for each row of an array that has a block's sites in each row."""


def coarsened(values: np.ndarray, factor: int, rule: Rule) -> np.ndarray:
    """Return one value for each block of `factor` sites a side."""
    shape, axes = tuple(side // factor for side in values.shape), values.ndim
    if not all(shape):
        raise InputError(f"coarsen={factor} is more than a side of the map, which has shape {values.shape}.")
    whole, parts = values[tuple(slice(side * factor) for side in shape)], []
    for rows in bands(whole.shape, multiple_of=factor):
        split = whole[rows].reshape([length for side in whole[rows].shape for length in (side // factor, factor)])
        blocks = split.transpose(*range(0, 2 * axes, 2), *range(1, 2 * axes, 2))
        parts.append(rule(blocks.reshape(-1, math.prod(blocks.shape[axes:]))))
    return np.concatenate(parts).reshape(shape)


def habitat_by_majority(blocks: np.ndarray) -> np.ndarray:
    """A tie goes to the block's first site, since a fixed winner would add or remove habitat overall."""
    excess = 2 * np.count_nonzero(blocks, axis=1) - blocks.shape[1]
    return np.where(excess == 0, blocks[:, 0], excess > 0).astype(np.int8)


def state_by_majority(blocks: np.ndarray) -> np.ndarray:
    """A habitable block takes its commonest state, and of several the one that it has first."""
    states, best = np.full(len(blocks), DESTROYED, np.int8), np.zeros(len(blocks), int)
    for state in range(int(blocks.max()) + 1):
        matches = blocks == state
        score = np.count_nonzero(matches, axis=1) * blocks.shape[1] - matches.argmax(axis=1)
        states[score > best], best = state, np.maximum(score, best)
    return np.where(habitat_by_majority(blocks != DESTROYED), states, np.int8(DESTROYED))


def mean_of_data(blocks: np.ndarray) -> np.ndarray:
    """The mean of the sites that have data. Where they agree it is their value to the last digit."""
    with np.errstate(invalid="ignore"):
        means = np.nansum(blocks, axis=1, dtype=float) / np.count_nonzero(~np.isnan(blocks), axis=1)
    means = np.clip(means, np.fmin.reduce(blocks, axis=1), np.fmax.reduce(blocks, axis=1))
    return means.astype(np.float32) if blocks.dtype == np.float32 else means  # so that a layer knows its precision
