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
from .programs import Programs
from .thinning import NOTHING, Thinning, decide, room_in_box, time_of_draw, unpack_changes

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
    grid: Grid,
    tables: DenseTables,
    batch: np.ndarray,
    i: np.uint64,
    pair: tuple[np.uint64, np.uint64],
    far: bool,
    packed: np.ndarray | None,
) -> tuple[bool, int]:
    """Apply one attempt, unless it has to look around. With `packed`, also return how it changed the counts."""
    cells, (site, partner) = grid.cells, pair
    if far:
        prefetch(cells, batch[i + _U(_SITES + _AHEAD)])
        prefetch(cells, batch[i + _U(_PARTNERS + _AHEAD)])
    here, there = cells[site], cells[partner]
    outcome = tables.outcomes[batch[i + _U(_SLOTS)] + here * _U(grid.states + 2) + there]
    if rarely(outcome == LOOK_AROUND):
        return False, 0
    cells[site], cells[partner] = outcome & 0xFF, outcome >> 8
    if packed is None:
        return True, 0
    return True, packed[_U(outcome & 0xFF)] + packed[_U(outcome >> 8)] - packed[here] - packed[there]


@inlined
def _apply_simple(
    grid: Grid, tables: DenseTables, batch: np.ndarray, i: np.uint64, far: bool, packed: np.ndarray | None
) -> tuple[np.uint64, int]:
    """Apply attempts until one has to look around, and return its place and the packed changes of the counts."""
    # Addresses are read an attempt early: many processors hold back a load until they know where all stores go.
    first, moved = _pair(batch, i), 0
    while True:
        second = _pair(batch, i + _U(1))
        applied, change = _apply(grid, tables, batch, i, first, far, packed)
        if not applied:
            return i, moved
        first, moved = _pair(batch, i + _U(2)), moved + change
        applied, change = _apply(grid, tables, batch, i + _U(1), second, far, packed)
        if not applied:
            return i + _U(1), moved
        i, moved = i + _U(2), moved + change


@inlined
def _look_around(grid: Grid, channels: Channels, tables: DenseTables, site: int, stream: np.ndarray) -> None:
    state, (row, near) = grid.cells[_U(site)], look(grid, channels, site)
    channel = pick_channel(channels, tables.rest, state, row, uniform(stream) * tables.rest_bound[state])
    if channel >= 0:
        partner = pick_partner(grid, channels, site, row, near, channel, stream)
        grid.cells[_U(partner)] = channels.changes[_U(channel), 3]
        grid.cells[_U(site)] = channels.changes[_U(channel), 2]


@inlined
def _crosses_edge(grid: Grid, batch: np.ndarray, i: np.uint64) -> bool:
    """Tell whether an attempt stopped only because its partner is at the opposite edge, and if so point it there."""
    partner = _pair(batch, i)[1]
    if rarely(grid.cells[partner] > grid.states and grid.periodic):
        batch[i + _U(_PARTNERS)] = wrapped(grid.sides, np.int64(partner))
        return True
    return False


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
        i = _apply_simple(grid, tables, batch, i, far, None)[0]
        if i == _U(count):
            return
        if not _crosses_edge(grid, batch, i):
            _look_around(grid, channels, tables, np.int64(_pair(batch, i)[0]), stream)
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


@inlined
def _look_around_and_thin(
    grid: Grid,
    channels: Channels,
    tables: DenseTables,
    thinning: Thinning,
    programs: Programs,
    site: int,
    draw: int,
    stream: np.ndarray,
) -> None:
    cells = grid.cells
    state, (row, near) = cells[_U(site)], look(grid, channels, site)
    channel = pick_channel(channels, tables.rest, state, row, uniform(stream) * tables.rest_bound[state])
    if channel < 0:
        return
    partner, source = pick_partner(grid, channels, site, row, near, channel, stream), channels.sources[_U(channel)]
    new_state, new_partner = channels.changes[_U(channel), 2], channels.changes[_U(channel), 3]
    if source >= 0:
        time = time_of_draw(thinning.clock, draw, stream) if thinning.timed else 0.0
        partner = decide(grid, thinning, programs, source, np.int64(row), site, partner, time, stream)
        if partner == NOTHING:
            return
        new_state, new_partner = thinning.transitions[source, 2], thinning.transitions[source, 3]
    if partner != site:
        thinning.counts[cells[_U(partner)]] -= 1
        thinning.counts[_U(new_partner)] += 1
        cells[_U(partner)] = new_partner
    thinning.counts[state] -= 1
    thinning.counts[_U(new_state)] += 1
    cells[_U(site)] = new_state


@kernel
def run_dense_thinned(
    grid_parts: tuple,
    channel_parts: tuple,
    table_parts: tuple,
    thinning_parts: tuple,
    program_parts: tuple,
    first_site: int,
    done: int,
    goal: int,
    streams: np.ndarray,
    batch: np.ndarray,
) -> int:
    """Go on from `done` draws of a stretch to `goal`, or until a count nears the side of its box. Return how far."""
    grid, channels, tables = Grid(*grid_parts), Channels(*channel_parts), DenseTables(*table_parts)
    thinning, programs = Thinning(*thinning_parts), Programs(*program_parts)
    stream, bits = streams[4 * LANES :], batch[_BITS:].view(np.uint64)
    far, place = len(grid.cells) > _CACHED_CELLS, BATCH
    while done < goal:
        count = min(room_in_box(thinning) // 2, goal - done)  # an attempt changes two sites at most
        if count == 0:
            break
        if place == BATCH:
            _draw_bits(streams, bits)
            _draw_batch(grid, first_site, batch)
            place = 0
        stop = min(place + count, BATCH)
        slot, batch[_SLOTS + stop] = batch[_SLOTS + stop], SLOTS * (grid.states + 2) ** 2
        i, moved = _U(place), 0
        while True:
            i, change = _apply_simple(grid, tables, batch, i, far, thinning.packed)
            moved += change
            if i == _U(stop):
                break
            if not _crosses_edge(grid, batch, i):
                unpack_changes(thinning, moved)
                site, draw, moved = np.int64(_pair(batch, i)[0]), done + np.int64(i) - place + 1, 0
                _look_around_and_thin(grid, channels, tables, thinning, programs, site, draw, stream)
                i += _U(1)
        unpack_changes(thinning, moved)
        batch[_SLOTS + stop], done, place = slot, done + stop - place, stop
    return done
