"""The kernels that put those who disperse where they land. A line is a grid of one row here."""

from typing import NamedTuple

import numpy as np

from ..compiled.compiling import inlined, kernel, outlined
from ..compiled.randomness import binomial, poisson, uniform
from .fates import arrive
from .tables import Arrivals

LOST = -1
_SURE = 1e4  # a mean that is this many times the bound on its rounding has about eight right digits


class Rectangle(NamedTuple):
    """The numbers of rows and columns, and whether opposite edges are joined."""

    rows: int
    columns: int
    periodic: bool


@inlined
def _cell_at(grid: Rectangle, row: int, column: int) -> int:
    if 0 <= row < grid.rows and 0 <= column < grid.columns:
        return row * grid.columns + column
    return row % grid.rows * grid.columns + column % grid.columns if grid.periodic else LOST


@kernel
def land_each(cells: np.ndarray, state: int, arrivals: Arrivals) -> None:
    """Count one individual into each of some cells."""
    for cell in cells:
        arrive(arrivals, cell, state, 1)


@kernel
def sum_up_blocks(
    cells: np.ndarray,
    means: np.ndarray,
    grid: Rectangle,
    corner: tuple[int, int],
    side: int,
    shed: np.ndarray,
    boxes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Write the means into the map `shed`. Give each square block from `corner` on its total, and its sources' box."""
    row, top, across = 0, 0, (grid.columns - 1) // side + 1
    for at in range(len(cells)):
        if means[at] > 0:
            if cells[at] >= (row + 1) * grid.columns:
                row = cells[at] // grid.columns
                top = (row - corner[0]) // side * across
            column = cells[at] - row * grid.columns
            block = top + np.uint32(column - corner[1]) // np.uint32(side)
            if not totals[block]:
                boxes[block, 0], boxes[block, 2] = row, column
            boxes[block, 1], boxes[block, 2] = row + 1, min(boxes[block, 2], column)
            boxes[block, 3] = max(boxes[block, 3], column + 1)
            totals[block] += means[at]
            shed[row, column] = means[at]


@kernel
def land_young(
    means: np.ndarray,
    rounding: float,
    sources: np.ndarray,
    weights: np.ndarray,
    corner: tuple[int, int],
    grid: Rectangle,
    state: int,
    arrivals: Arrivals,
    stream: np.ndarray,
) -> None:
    """Draw the young that land in each cell. `means` is the convolution of `sources` and `weights`, within `rounding`.

    Where that rounding could matter, the young are drawn for a mean that is surely too large. If there are any, the
    true mean is summed term by term, and they are thinned to it. So round-off founds no colony, and loses none.
    """
    for down in range(means.shape[0]):
        for along in range(means.shape[1]):
            cell, mean = _cell_at(grid, corner[0] + down, corner[1] + along), means[down, along]
            if cell == LOST:
                continue
            if mean > _SURE * rounding:
                arrive(arrivals, cell, state, poisson(mean, stream))
                continue
            most = max(mean, 0.0) + rounding
            young = poisson(most, stream)
            if young:
                exact = _term_by_term(sources, weights, down, along)
                arrive(arrivals, cell, state, binomial(young, exact / most, stream))


@outlined
def _term_by_term(sources: np.ndarray, weights: np.ndarray, down: int, along: int) -> float:
    total = 0.0
    for i in range(max(down - weights.shape[0] + 1, 0), min(down + 1, sources.shape[0])):
        for j in range(max(along - weights.shape[1] + 1, 0), min(along + 1, sources.shape[1])):
            total += sources[i, j] * weights[down - i, along - j]
    return total


@inlined
def _next_share(
    count: int, slot: int, stop: int, weights: np.ndarray, tails: np.ndarray, stream: np.ndarray
) -> tuple[int, int, int]:
    """Share out some of `count` individuals among the slots from one on, whose weights fall and sum to `tails`.

    Return a slot, how many go to it, and the first slot that is still open to the others.
    """
    if count * weights[slot] > tails[slot] or slot == stop - 1:
        return slot, binomial(count, weights[slot] / tails[slot], stream), slot + 1
    mark, low, high = uniform(stream) * tails[slot], slot, stop
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if tails[middle] > mark else (low, middle)
    return low, 1, slot


@kernel
def land_by_offsets(
    cells: np.ndarray,
    counts: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    tails: np.ndarray,
    grid: Rectangle,
    state: int,
    arrivals: Arrivals,
    stream: np.ndarray,
) -> None:
    """Split each cell's count among the cells around it, by successive binomials while many are left."""
    for at in range(len(cells)):
        row, column, count, first = cells[at] // grid.columns, cells[at] % grid.columns, counts[at], 0
        while count:
            slot, share, first = _next_share(count, first, len(weights), weights, tails, stream)
            count -= share
            cell = _cell_at(grid, row + offsets[slot, 0], column + offsets[slot, 1])
            if cell != LOST:
                arrive(arrivals, cell, state, share)


@kernel
def land_by_links(
    places: np.ndarray,
    counts: np.ndarray,
    firsts: np.ndarray,
    targets: np.ndarray,
    weights: np.ndarray,
    tails: np.ndarray,
    state: int,
    arrivals: Arrivals,
    stream: np.ndarray,
) -> None:
    """Split each place's count among its links likewise. Those who have none stay."""
    for at in range(len(places)):
        count, first, stop = counts[at], firsts[places[at]], firsts[places[at] + 1]
        while count and first < stop:
            slot, share, first = _next_share(count, first, stop, weights, tails, stream)
            count -= share
            arrive(arrivals, targets[slot], state, share)
        arrive(arrivals, places[at], state, count)


@kernel
def land_evenly(places: np.ndarray, counts: np.ndarray, state: int, arrivals: Arrivals, stream: np.ndarray) -> None:
    """Send each to any other of all these places, with three draws a place. It uses up `counts`.

    Each first chooses between the places after its own and those before. All who have gone the same way past a place
    have the same choices left, so they are pooled.
    """
    last, pool = len(places) - 1, 0
    for at in range(last + 1):
        stopping, leaving = (
            binomial(pool, 1 / (last - at + 1), stream),
            binomial(counts[at], (last - at) / last, stream),
        )
        arrive(arrivals, places[at], state, stopping)
        pool, counts[at] = pool - stopping + leaving, counts[at] - leaving
    for at in range(last, -1, -1):
        stopping = binomial(pool, 1 / (at + 1), stream)
        arrive(arrivals, places[at], state, stopping)
        pool += counts[at] - stopping


@kernel
def sum_tails(firsts: np.ndarray, weights: np.ndarray, tails: np.ndarray) -> None:
    """Give each slot the sum of its weight and the later ones of its group."""
    for group in range(len(firsts) - 1):
        total = 0.0
        for slot in range(firsts[group + 1] - 1, firsts[group] - 1, -1):
            total += weights[slot]
            tails[slot] = total
