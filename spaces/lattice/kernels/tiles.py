"""Running one tile of a large lattice in the cache, and then the attempts that tiles have left over.

Attempts that share no site commute. A tile's outermost sites are *held*, because other tiles can reach them. An attempt
that depends on a held site is *deferred*, and every site that it might touch is held from then on. The deferred
attempts of all tiles are applied afterwards, in order of time. The result is that of plain time order.

In a tile's copy, a held site has the code of the frame, and the copy's own frame counts as destroyed.
"""

from typing import NamedTuple

import numpy as np

from ...compiled.compiling import inlined, kernel
from ...compiled.processor import opaque, prefetch
from ...compiled.randomness import gamma, key_at, poisson, random_bits
from ..grid import Grid, neighbour
from .attempts import (
    BATCH,
    BITS,
    ENTRIES,
    apply_simple,
    draw_batch,
    draw_bits,
    end_batch,
    fire,
    pair_at,
    seeded_streams,
)
from .channels import Channels, look
from .dense_tables import LOOK_AROUND, DenseTables

TIME, KEY, WHAT = range(3)
"""A deferred attempt's words: its time within the slab, the key to its luck, and its site, direction and entry."""
TIME_BITS = 62
_U, _U32, _U8 = np.uint64, np.uint32, np.uint8
_LOW_BITS, _TOP_BITS = _U(0x0101010101010101), _U(0x8080808080808080)
_MOST_HOLDS = 10  # by one attempt
_TILES_AHEAD, _ATTEMPTS_AHEAD = 4, 16


class Tile(NamedTuple):
    """A box of sites. It always has three axes; those that the lattice lacks come first, and have no strides.

    Attributes:
        corner: Its first site in the lattice.
        first_site: That site in the copy.
        sides: Its sites along each axis.
        strides: The lattice's.
        own_strides: The copy's.
    """

    corner: int
    first_site: int
    sides: tuple[int, int, int]
    strides: tuple[int, int, int]
    own_strides: tuple[int, int, int]


@inlined
def _rows(lattice: Grid, copy: Grid, tile: Tile, layer: int, row: int) -> tuple[np.ndarray, np.ndarray]:
    outer = tile.corner + layer * tile.strides[0] + row * tile.strides[1]
    inner = tile.first_site + layer * tile.own_strides[0] + row * tile.own_strides[1]
    return lattice.cells[outer : outer + tile.sides[2]], copy.cells[inner : inner + tile.sides[2]]


@inlined
def _copy_in(lattice: Grid, copy: Grid, tile: Tile) -> None:
    destroyed, held = _U8(copy.states), _U8(copy.states + 1)
    for layer in range(tile.sides[0]):
        for row in range(tile.sides[1]):
            outer, inner = _rows(lattice, copy, tile, layer, row)
            later = tile.corner + layer * tile.strides[0] + min(row + 4, tile.sides[1] - 1) * tile.strides[1]
            for line in range(0, tile.sides[2] if tile.strides[1] else 0, 64):
                prefetch(lattice.cells, later + line)
            for i in range(len(inner)):
                inner[i] = outer[i]
            on_face = tile.strides[0] > 0 and (layer == 0 or layer == tile.sides[0] - 1)
            on_face |= tile.strides[1] > 0 and (row == 0 or row == tile.sides[1] - 1)
            for i in range(0, len(inner), 1 if on_face else max(len(inner) - 1, 1)):
                inner[i] = destroyed if inner[i] == destroyed else held


@inlined
def _copy_out(lattice: Grid, copy: Grid, tile: Tile) -> None:
    states = _U8(copy.states)
    for layer in range(tile.sides[0]):
        for row in range(tile.sides[1]):
            outer, inner = _rows(lattice, copy, tile, layer, row)
            for i in range(len(inner)):
                is_free = _U8(_U8(0) - _U8(inner[i] < states))  # as a mask, which vectorises better than a condition
                outer[i] ^= (outer[i] ^ inner[i]) & is_free


@inlined
def _in_lattice(tile: Tile, site: int) -> int:
    rest, cell = _U32(site - tile.first_site), tile.corner
    for axis in range(2):
        if tile.strides[axis]:
            along = _U32(rest // _U32(tile.own_strides[axis]))
            rest, cell = _U32(rest - along * _U32(tile.own_strides[axis])), cell + np.int64(along) * tile.strides[axis]
    return int(cell + np.int64(rest))


@inlined
def _hold(copy: Grid, site: int, cell: int, holds: np.ndarray, held: int) -> int:
    """List a site's place in the lattice and its present state, unless it is held already. Return the list's length."""
    state = copy.cells[_U(site)]
    holds[_U(held)], is_new = cell << 8 | np.int64(state), state < copy.states
    copy.cells[_U(site)] = copy.states + 1 if is_new else state
    return int(held + is_new)


@inlined
def _defer(
    lattice: Grid, copy: Grid, site: int, cell: int, partner: int, wide: bool, holds: np.ndarray, held: int
) -> tuple[int, int]:
    """Hold all that an attempt might touch. Return its direction, and the length of `holds`."""
    direction, other, held = 0, 0, _hold(copy, site, cell, holds, held)
    while other < len(copy.steps):
        direction += other * (copy.steps[_U(other)] == partner - site)
        if wide:
            held = _hold(copy, site + copy.steps[_U(other)], cell + lattice.steps[_U(other)], holds, held)
        other = opaque(other + 1)
    return direction, _hold(copy, partner, cell + lattice.steps[_U(direction)], holds, held)


@kernel
def run_tile(
    lattice_parts: tuple,
    copy_parts: tuple,
    tile_parts: tuple,
    channel_parts: tuple,
    table_parts: tuple,
    looking: np.ndarray,
    mean_draws: float,
    seed: np.ndarray,
    batch: np.ndarray,
    deferred: np.ndarray,
    arrivals: np.ndarray,
    holds: np.ndarray,
) -> int:
    """Take a tile through a slab of time. Return how many attempts it deferred, or -1 if they did not fit.

    `looking` has for each code the first entry of the table whose slot does not look around. The lattice is not
    written to until the end, so a tile can be run again with more room.
    """
    lattice, copy, tile = Grid(*lattice_parts), Grid(*copy_parts), Tile(*tile_parts)
    channels, tables = Channels(*channel_parts), DenseTables(*table_parts)
    (lanes, stream), bits = seeded_streams(seed, batch), batch[BITS:].view(np.uint64)
    draws, luck, found = poisson(mean_draws, stream), random_bits(stream), 0
    held = 0
    _copy_in(lattice, copy, tile)
    all_held = _U(copy.states + 1) * _LOW_BITS
    for done in range(0, draws, BATCH):
        draw_bits(lanes, bits)
        draw_batch(copy, tile.first_site, batch)
        count, i = min(BATCH, draws - done), _U(0)
        end_batch(copy, batch, count)
        while True:
            i = apply_simple(copy, tables, batch, i, False, None)[0]
            if i == _U(count):
                break
            site, partner = np.int64(pair_at(batch, i)[0]), np.int64(pair_at(batch, i)[1])
            entry, draw, state = np.int64(batch[_U(ENTRIES) + i]), done + np.int64(i), copy.cells[_U(site)]
            wide, key = entry < looking[state], key_at(luck, 2 * draw)
            i += _U(1)
            if wide and state < copy.states:
                row, near = look(copy, channels, site)
                if not (_TOP_BITS - (near ^ all_held)) & _TOP_BITS:
                    fire(copy, channels, tables, site, row, near, key)
                    continue
            if found == len(deferred) or held + _MOST_HOLDS > len(holds):
                return -1
            cell = _in_lattice(tile, site)
            direction, held = _defer(lattice, copy, site, cell, partner, wide, holds, held)
            deferred[found, TIME], deferred[found, KEY] = draw + 1, key
            deferred[found, WHAT] = _U(cell) | _U(direction) << _U(32) | _U(entry) << _U(40)
            found += 1
    _copy_out(lattice, copy, tile)
    for hold in holds[:held]:  # as they were when first held, for the deferred attempts to find
        lattice.cells[_U(hold >> 8)] = hold & 0xFF
    _give_times(deferred, found, draws, arrivals, stream)
    return found


@inlined
def _give_times(deferred: np.ndarray, found: int, draws: int, arrivals: np.ndarray, stream: np.ndarray) -> None:
    """Turn places among the draws into times: the order statistics of even draws, as sums of gamma numbers."""
    total, last = 0.0, 0
    for attempt in range(found):
        place = np.int64(deferred[attempt, TIME])
        total += gamma(float(place - last), stream)
        arrivals[attempt], last = total, place
    scale = 2.0**TIME_BITS / (total + gamma(float(draws + 1 - last), stream))
    for attempt in range(found):
        deferred[attempt, TIME] = min(np.int64(arrivals[attempt] * scale), 2**TIME_BITS - 1)


@kernel
def sort_window(
    deferred: np.ndarray, lists: np.ndarray, window: int, window_bits: int, buckets: np.ndarray, due: np.ndarray
) -> int:
    """Merge one window of time from each tile's list into `due`. Return how many there are; if too many, do nothing.

    A row of `lists` has where a tile's remaining attempts start and stop. `buckets` has a power of two entries.
    """
    end, bucket_bits = _U(window + 1) << _U(TIME_BITS - window_bits), 0
    while 1 << bucket_bits < len(buckets):
        bucket_bits += 1
    shift, mask, count = _U(TIME_BITS - window_bits - bucket_bits), _U(len(buckets) - 1), 0
    for bucket in range(len(buckets)):
        buckets[bucket] = 0
    words = deferred.reshape(-1)
    for tile in range(len(lists)):
        for line in range(8):
            prefetch(words, 3 * lists[min(tile + _TILES_AHEAD, len(lists) - 1), 0] + 8 * line)
        at = lists[tile, 0]
        while at < lists[tile, 1] and deferred[at, TIME] < end:
            buckets[deferred[at, TIME] >> shift & mask] += 1
            at, count = at + 1, count + 1
    if count > len(due):
        return count
    reached = 0
    for bucket in range(len(buckets)):
        reached, buckets[bucket] = reached + buckets[bucket], reached
    for tile in range(len(lists)):
        at = lists[tile, 0]
        while at < lists[tile, 1] and deferred[at, TIME] < end:
            bucket = deferred[at, TIME] >> shift & mask
            place = buckets[bucket]
            due[place, TIME], due[place, KEY], due[place, WHAT] = (
                deferred[at, TIME],
                deferred[at, KEY],
                deferred[at, WHAT],
            )
            at, buckets[bucket] = at + 1, place + 1
        lists[tile, 0] = at
    for last in range(1, count):  # only attempts in one bucket can be out of order
        place = last
        while place > 0 and due[place - 1, TIME] > due[place, TIME]:
            for word in range(3):
                due[place - 1, word], due[place, word] = due[place, word], due[place - 1, word]
            place -= 1
    return count


@kernel
def apply_deferred(grid_parts: tuple, channel_parts: tuple, table_parts: tuple, due: np.ndarray) -> None:
    """Apply attempts to the lattice itself, in the order given."""
    grid, channels, tables = Grid(*grid_parts), Channels(*channel_parts), DenseTables(*table_parts)
    cells = grid.cells
    for attempt in range(len(due)):
        later = due[min(attempt + _ATTEMPTS_AHEAD, len(due) - 1), WHAT]
        prefetch(cells, np.int64(_U32(later)))
        prefetch(cells, np.int64(_U32(later)) + grid.steps[later >> _U(32) & _U(7)])
        what = due[attempt, WHAT]
        site = np.int64(_U32(what))
        partner = _U(neighbour(grid, site, np.int64(what >> _U(32) & _U(7))))
        outcome = tables.outcomes[(what >> _U(40)) + cells[_U(site)] * _U(grid.states + 2) + cells[partner]]
        if outcome == LOOK_AROUND:
            row, near = look(grid, channels, site)
            fire(grid, channels, tables, site, row, near, due[attempt, KEY])
        else:
            cells[_U(site)], cells[partner] = outcome & 0xFF, outcome >> 8
