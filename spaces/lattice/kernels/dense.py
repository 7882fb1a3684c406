"""The lattice kernel for busy lattices: uniformisation, one pair of sites at a time.

Every site is attempted at one constant rate, so the attempts of an interval are a Poisson number of independent draws
of (site, direction, slot), and `dense_tables` gives each event its rate's share of them. That is the continuous-time
process itself. Most attempts read two bytes and one table entry; the few that depend on the whole neighbourhood, or on
the part of a rate smaller than a slot, look around and draw again with 53 bits.
"""

import numpy as np

from ...compiled.compiling import inlined, kernel
from ...compiled.processor import prefetch, rarely
from ...compiled.randomness import uniform, xoshiro
from ..grid import Grid, wrapped
from .channels import Channels, look, pick_channel, pick_partner
from .dense_tables import LOOK_AROUND, SLOTS, DenseTables

BATCH = 512
LANES = 128
"""Random streams that run side by side, so that drawing a batch of attempts is vectorised."""
_AHEAD = 32
_ROW = BATCH + 2 * _AHEAD
_SITES, _PARTNERS, _SLOTS, _BITS = range(0, 4 * _ROW, _ROW)  # where each part of a batch starts in its array
SCRATCH = _BITS + 2 * BATCH
_CACHED_CELLS = 400_000  # about what a second-level cache holds
_U, _U32 = np.uint64, np.uint32


def draws_per_site(span: int, degree: int) -> float:
    """Return the draws needed for one attempt at a given site. Draws that would bias the choice are thrown away."""
    return 2**32 / (2**32 // span) * 2**24 / (2**24 - 2**24 % degree)


@inlined
def _draw_bits(lanes: np.ndarray, bits: np.ndarray) -> None:
    for i in range(LANES):
        a, b, c, d = lanes[i], lanes[i + LANES], lanes[i + 2 * LANES], lanes[i + 3 * LANES]
        for turn in range(BATCH // LANES):
            bits[i + turn * LANES], a, b, c, d = xoshiro(a, b, c, d)
        lanes[i], lanes[i + LANES], lanes[i + 2 * LANES], lanes[i + 3 * LANES] = a, b, c, d


@inlined
def _mask(bits: np.uint32, place: int) -> np.uint32:
    """Return all ones if a bit is set. Masks vectorise where conditions become slow masked stores."""
    return _U32(_U32(0) - _U32(bits >> _U32(place) & _U32(1)))


@inlined
def _blend(mask: np.uint32, where_set: np.uint32, where_clear: np.uint32) -> np.uint32:
    return _U32(where_clear ^ (where_set ^ where_clear) & mask)


@inlined
def _draw_batch(grid: Grid, first_site: int, batch: np.ndarray) -> None:
    """Turn bits into sites, partners and slots. Lemire's test makes the choice of site and direction exactly even."""
    span, degree = _U32(len(grid.cells) - 2 * first_site), _U32(len(grid.steps))
    site_floor, direction_floor = _U32(2**32 % span), _U32(2**24 % degree)
    # Opposite directions are drawn as one bond and a sign. No lattice has more than four bonds.
    last = len(grid.steps) - 1
    steps = _U32(grid.steps[0]), _U32(grid.steps[1]), _U32(grid.steps[min(2, last)]), _U32(grid.steps[min(3, last)])
    for i in range(BATCH):
        site_bits, other_bits = batch[_BITS + i], batch[_BITS + BATCH + i]
        scaled = _U32(_U32(other_bits >> _U32(8)) * degree)
        fair = (_U32(site_bits * span) >= site_floor) & (_U32(scaled & _U32(0xFFFFFF)) >= direction_floor)
        back, odd, far = _mask(scaled, 24), _mask(scaled, 25), _mask(scaled, 26)
        step = _blend(far, _blend(odd, steps[3], steps[2]), _blend(odd, steps[1], steps[0]))
        site = _U32(_U32(site_bits * _U(span) >> _U(32)) + _U32(first_site))
        # An unfair draw goes to cell 0 and stays there: that is in the frame, where nothing happens.
        keep = _U32(_U32(0) - _U32(fair))
        batch[_SITES + i] = site & keep
        batch[_PARTNERS + i] = _U32(site + _U32(_U32(step ^ back) - back)) & keep
        batch[_SLOTS + i] = _U32(other_bits & _U32(SLOTS - 1)) * _U32((grid.states + 2) ** 2)


@inlined
def _pair(batch: np.ndarray, i: np.uint64) -> tuple[np.uint64, np.uint64]:
    return _U(batch[i + _U(_SITES)]), _U(batch[i + _U(_PARTNERS)])


@inlined
def _apply(
    grid: Grid, tables: DenseTables, batch: np.ndarray, i: np.uint64, pair: tuple[np.uint64, np.uint64], far: bool
) -> bool:
    """Apply one attempt, unless it has to look around."""
    cells, (site, partner) = grid.cells, pair
    if far:
        prefetch(cells, batch[i + _U(_SITES + _AHEAD)])
        prefetch(cells, batch[i + _U(_PARTNERS + _AHEAD)])
    outcome = tables.outcomes[batch[i + _U(_SLOTS)] + cells[site] * _U(grid.states + 2) + cells[partner]]
    if rarely(outcome == LOOK_AROUND):
        return False
    cells[site], cells[partner] = outcome & 0xFF, outcome >> 8
    return True


@inlined
def _apply_simple(grid: Grid, tables: DenseTables, batch: np.ndarray, i: np.uint64, far: bool) -> np.uint64:
    """Apply attempts until one has to look around, and return its place."""
    # Addresses are read an attempt early: many processors hold back a load until they know where all stores go.
    first = _pair(batch, i)
    while True:
        second = _pair(batch, i + _U(1))
        if not _apply(grid, tables, batch, i, first, far):
            return i
        first = _pair(batch, i + _U(2))
        if not _apply(grid, tables, batch, i + _U(1), second, far):
            return i + _U(1)
        i += _U(2)


@inlined
def _look_around(grid: Grid, channels: Channels, tables: DenseTables, site: int, stream: np.ndarray) -> None:
    state, (row, near) = grid.cells[_U(site)], look(grid, channels, site)
    channel = pick_channel(channels, tables.rest, state, row, uniform(stream) * tables.rest_bound[state])
    if channel >= 0:
        partner = pick_partner(grid, channels, site, row, near, channel, stream)
        grid.cells[_U(partner)] = channels.changes[_U(channel), 3]
        grid.cells[_U(site)] = channels.changes[_U(channel), 2]


@inlined
def _apply_batch(
    grid: Grid, channels: Channels, tables: DenseTables, batch: np.ndarray, count: int, stream: np.ndarray, far: bool
) -> None:
    cells = grid.cells
    if far:
        for i in range(_AHEAD):
            prefetch(cells, batch[_SITES + i])
            prefetch(cells, batch[_PARTNERS + i])
    batch[_SLOTS + count] = SLOTS * (grid.states + 2) ** 2  # the slot that always looks around ends the batch
    i = _U(0)
    while True:
        i = _apply_simple(grid, tables, batch, i, far)
        if i == _U(count):
            return
        site, partner = _pair(batch, i)
        if rarely(cells[partner] > grid.states and grid.periodic):
            batch[i + _U(_PARTNERS)] = wrapped(grid.sides, np.int64(partner))
        else:
            _look_around(grid, channels, tables, np.int64(site), stream)
            i += _U(1)


@kernel
def run_dense(
    grid_parts: tuple,
    channel_parts: tuple,
    table_parts: tuple,
    first_site: int,
    draws: int,
    streams: np.ndarray,
    batch: np.ndarray,
) -> None:
    """Make `draws` draws. `streams` holds `LANES` + 1 random streams. Plain tuples pass faster than named ones."""
    grid, channels, tables = Grid(*grid_parts), Channels(*channel_parts), DenseTables(*table_parts)
    stream, bits = streams[4 * LANES :], batch[_BITS:].view(np.uint64)
    for done in range(0, draws, BATCH):
        _draw_bits(streams, bits)
        _draw_batch(grid, first_site, batch)
        if len(grid.cells) > _CACHED_CELLS:
            _apply_batch(grid, channels, tables, batch, min(BATCH, draws - done), stream, True)
        else:
            _apply_batch(grid, channels, tables, batch, min(BATCH, draws - done), stream, False)
