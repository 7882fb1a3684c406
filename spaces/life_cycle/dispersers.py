"""Taking those who disperse to where they land, exactly, at a cost that hardly depends on how many they are.

A kernel is split at some length. The shorter jumps are handled in bulk, by cell. The longer ones are drawn one by one
from the kernel's own tail, which is never cut. The length is chosen anew in each generation, to cost the least.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from ...systems.dispersal import Kernel
from ...systems.life_cycle.jumps import CellJumps
from ...systems.life_cycle.rules import LifeEvent
from ...systems.memory import TooLargeError
from ...systems.places.places import Places
from ..compiled.randomness import new_stream
from .landing import (
    Rectangle,
    land_by_links,
    land_by_offsets,
    land_each,
    land_evenly,
    land_young,
    sum_tails,
    sum_up_blocks,
)
from .tables import Arrivals

# Costs, in single jumps
_CELL_COST, _BLOCK_COST, _WEIGHT_COST, _CALL_COST = 0.4, 1500, 0.3, 1500
_BLOCK_SIDE = {1: 2**14, 2: 500}  # smaller blocks are mostly margin, and larger ones leave the cache
_FURTHEST_IN_BULK = {1: 2**20, 2: 2**11}  # cells
_ROUNDING = 1e-13  # a bound on the error of a convolution by FFT, over the product of its factors' norms
_JUMPS_AT_ONCE, _MOST_JUMPS = 2**18, 1e8


class AlongLinks:
    """Takes individuals to linked places."""

    def __init__(self, places: Places) -> None:
        self._links, self._rows = places.links, None
        if (matrix := places.links.matrix) is not None:
            firsts, tails = matrix.indptr.astype(np.int64), np.zeros(matrix.nnz)
            weights = np.asarray(matrix.data, dtype=float)
            order = np.lexsort((-weights, np.repeat(np.arange(len(places)), np.diff(firsts))))
            sum_tails(firsts, weights[order], tails)
            self._rows = firsts, matrix.indices[order].astype(np.int64), weights[order], tails

    def send(
        self, event: LifeEvent, places: np.ndarray, leaving: np.ndarray, arrivals: Arrivals, rng: np.random.Generator
    ) -> None:
        """Add to the arrivals those who leave some places: their mean numbers for a brood, or else their numbers."""
        counts = rng.poisson(leaving) if event.is_brood else leaving.astype(np.int64)
        if self._rows is None and self._links.count:
            habitable = np.flatnonzero(self._links.habitat)
            everywhere = np.zeros(len(habitable), np.int64)
            everywhere[np.searchsorted(habitable, places)] = counts
            land_evenly(habitable, everywhere, event.after, arrivals, new_stream(rng))
            return
        no_links = np.zeros(len(self._links.habitat) + 1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0)
        land_by_links(places, counts, *(self._rows or no_links), event.after, arrivals, new_stream(rng))


class ByDistance:
    """Takes individuals across the cells of a line or a grid."""

    def __init__(self, kernel: Kernel, places: Places) -> None:
        self._jumps, self._axes = CellJumps(kernel, places), len(places.shape)
        self._grid = Rectangle(len(places) // places.shape[-1], places.shape[-1], places.periodic)
        widths = np.multiply(places.shape, self._jumps.sides)
        diagonal = math.hypot(*widths) / min(self._jumps.sides)  # in cells
        furthest = min(diagonal * (8 if places.periodic else 1), _FURTHEST_IN_BULK[self._axes])
        reaches = sorted({round(2 ** (step / 2)) for step in range(2 + int(2 * math.log2(max(furthest, 1))))})
        # The chance of a jump beyond each reach, unless none of those could land on the map
        self._beyond = {one: self._jumps.beyond(one) * (one < diagonal or places.periodic) for one in reaches}
        self._shed: np.ndarray | None = None

    def send(
        self, event: LifeEvent, places: np.ndarray, leaving: np.ndarray, arrivals: Arrivals, rng: np.random.Generator
    ) -> None:
        """Add to the arrivals those who leave some cells: their mean numbers for a brood, or else their numbers."""
        if total := float(leaving.sum()):
            (self._send_young if event.is_brood else self._send_counts)(event, places, leaving, total, arrivals, rng)

    def _send_young(
        self,
        event: LifeEvent,
        cells: np.ndarray,
        means: np.ndarray,
        total: float,
        arrivals: Arrivals,
        rng: np.random.Generator,
    ) -> None:
        """Poisson broods land as independent Poisson counts. So each block of sources is convolved by itself."""
        grid, width = self._grid, len(cells) ** (1 / self._axes)
        reach = self._cheapest_reach(event, total, lambda reach: _CELL_COST * (width + 2 * reach) ** self._axes)
        side = max(_BLOCK_SIDE[self._axes], 4 * reach)
        blocks = math.ceil(grid.rows / side) * math.ceil(grid.columns / side)
        boxes, totals = np.zeros((blocks, 4), np.int64), np.zeros(blocks)
        shed = self._shed = np.zeros(grid[:2]) if self._shed is None else self._shed
        # Blocks start at a small colony's corner, so that it is not cut up.
        first_column = int((cells % grid.columns).min()) if len(cells) < side**self._axes else 0
        sum_up_blocks(cells, means, grid, (int(cells[0]) // grid.columns, first_column), side, shed, boxes, totals)
        weights, spectra, near, far = _within_the_map(self._jumps, reach, grid), {}, [], []
        for (top, bottom, left, right), block in zip(boxes[totals > 0].tolist(), totals[totals > 0], strict=True):
            sources = shed[top:bottom, left:right].copy()
            shed[top:bottom, left:right] = 0
            shape = tuple(np.add(sources.shape, weights.shape) - 1)
            in_bulk = block > _BLOCK_COST + _CELL_COST * math.prod(shape)
            if in_bulk:
                corner = top - weights.shape[0] // 2, left - weights.shape[1] // 2
                landing = _convolved(sources, weights, spectra)
                land_young(*landing, sources, weights, corner, grid, event.after, arrivals, new_stream(rng))
            if count := rng.poisson(block * (self._beyond[reach] if in_bulk else 1)):
                reached = np.cumsum(sources)
                chosen = np.searchsorted(reached[:-1], np.sort(rng.random(count)) * reached[-1], side="right")
                rows, columns = np.divmod(chosen, right - left)
                (far if in_bulk else near).append((top + rows) * grid.columns + left + columns)
        for starts, beyond in ((near, None), (far, reach)):
            if starts:
                self._jump_singly(np.concatenate(starts), beyond, event.after, arrivals, rng)

    def _send_counts(
        self,
        event: LifeEvent,
        cells: np.ndarray,
        leaving: np.ndarray,
        total: float,
        arrivals: Arrivals,
        rng: np.random.Generator,
    ) -> None:
        reach = self._cheapest_reach(event, total, lambda reach: _WEIGHT_COST * (2 * reach + 1) ** self._axes)
        counts, beyond = leaving.astype(np.int64), self._jumps.beyond(reach)
        if len((slots := _falling_weights(self._jumps, reach))[1]):
            far = rng.binomial(counts, beyond)
            land_by_offsets(cells, counts - far, *slots, self._grid, event.after, arrivals, new_stream(rng))
            counts = far
        if self._beyond[reach]:
            self._jump_singly(np.repeat(cells, counts), reach, event.after, arrivals, rng)

    def _cheapest_reach(self, event: LifeEvent, total: float, cost_in_bulk: Callable[[int], float]) -> int:
        def cost(reach: int) -> float:
            singly = total * self._beyond[reach]
            return cost_in_bulk(reach) + singly + _CALL_COST * min(singly, 1)

        reach = min(self._beyond, key=cost)
        if (singly := total * self._beyond[reach]) > _MOST_JUMPS:
            raise TooLargeError(
                f"Event {event.name!r}: {singly:.2g} jumps of one generation are longer than {reach:,} cells, and each "
                'would have to be drawn. Use boundary="closed", larger cells, a thinner tail, or fewer individuals.'
            )
        return reach

    def _jump_singly(
        self, cells: np.ndarray, beyond: int | None, state: int, arrivals: Arrivals, rng: np.random.Generator
    ) -> None:
        grid, shape = self._grid, np.array(self._grid[:2])[:, None]
        for first in range(0, len(cells), _JUMPS_AT_ONCE):
            starts = cells[first : first + _JUMPS_AT_ONCE]
            landing = np.array(np.divmod(starts, grid.columns), dtype=float)
            landing[-self._axes :] += self._jumps.drawn(rng, len(starts), beyond)
            is_on_map = ((landing >= 0) & (landing < shape)).all(axis=0)
            landing = landing % shape if grid.periodic and not is_on_map.all() else landing[:, is_on_map]
            land_each((landing[0] * grid.columns + landing[1]).astype(np.int64), state, arrivals)


def _within_the_map(jumps: CellJumps, reach: int, grid: Rectangle) -> np.ndarray:
    """Return the weights as a matrix, without those that could only lead over a closed edge."""
    weights = np.atleast_2d(jumps.weights(reach))
    for axis in () if grid.periodic else (0, 1):
        if (spare := weights.shape[axis] // 2 - (grid[axis] - 1)) > 0:
            weights = weights.take(range(spare, weights.shape[axis] - spare), axis)
    return weights.copy()


def _convolved(
    sources: np.ndarray, weights: np.ndarray, spectra: dict[tuple[int, ...], np.ndarray]
) -> tuple[np.ndarray, float]:
    """Return the whole convolution, and a bound on its rounding. `spectra` keeps the weights' transforms by shape."""
    rows, columns = np.add(sources.shape, weights.shape) - 1
    padded = tuple(fft.next_fast_len(length, real=True) or length for length in (rows, columns))
    if padded not in spectra:
        spectra[padded] = np.asarray(fft.rfft2(weights, padded))
    means = np.asarray(fft.irfft2(spectra[padded] * fft.rfft2(sources, padded), padded))
    norms = math.prod(math.sqrt(np.einsum("ij,ij->", one, one)) for one in (sources, weights))  # BLAS would use threads
    return np.ascontiguousarray(means[:rows, :columns]), float(_ROUNDING * norms)


@functools.lru_cache(maxsize=8)
def _falling_weights(jumps: CellJumps, reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offsets that have a chance, likeliest first, with their weights and the sums of those from each on."""
    table = np.atleast_2d(jumps.weights(reach))
    order = np.argsort(-table[table > 0], kind="stable")
    offsets, weights = (np.argwhere(table > 0) - np.array(table.shape) // 2)[order], table[table > 0][order]
    return np.ascontiguousarray(offsets), weights, np.cumsum(weights[::-1])[::-1].copy()
