"""The attempts of the dense kernels: drawing them in batches, and applying them to a pair of sites.

Every site is attempted at one constant rate, so the attempts of an interval are a Poisson number of independent draws
of (site, direction, slot), and `dense_tables` gives each event its rate's share of them. That is the continuous-time
process itself. Most attempts read two bytes and one table entry; the few that depend on the whole neighbourhood, or on
the part of a rate smaller than a slot, look around and draw again with 53 bits.
"""

import numpy as np

from ...compiled.compiling import inlined
from ...compiled.processor import prefetch, rarely
from ...compiled.randomness import bits_at, fraction_of, xoshiro
from ..grid import Grid, wrapped
from .channels import Channels, pick_channel, pick_partner
from .dense_tables import LOOK_AROUND, SLOTS, DenseTables

BATCH = 512
LANES = 128
"""Random streams that run side by side, so that drawing a batch of attempts is vectorised."""
AHEAD = 32
_ROW = BATCH + 2 * AHEAD
SITES, PARTNERS, ENTRIES, BITS = range(0, 4 * _ROW, _ROW)  # where each part of a batch starts in its array
_STREAMS = BITS + 2 * BATCH
SCRATCH = _STREAMS + 8 * (LANES + 1)
CACHED_CELLS = 400_000  # about what a second-level cache holds
_U, _U32 = np.uint64, np.uint32


def draws_per_site(span: int, degree: int) -> float:
    """Return the draws needed for one attempt at a given site. Draws that would bias the choice are thrown away."""
    return 2**32 / (2**32 // span) * 2**24 / (2**24 - 2**24 % degree)


@inlined
def draw_bits(lanes: np.ndarray, bits: np.ndarray) -> None:
    """Fill a batch with random bits."""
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
def draw_batch(grid: Grid, first_site: int, batch: np.ndarray) -> None:
    """Turn bits into sites, partners and slots. Lemire's test makes the choice of site and direction exactly even."""
    span, degree = _U32(len(grid.cells) - 2 * first_site), _U32(len(grid.steps))
    site_floor, direction_floor = _U32(2**32 % span), _U32(2**24 % degree)
    # Opposite directions are drawn as one bond and a sign. No lattice has more than four bonds.
    last = len(grid.steps) - 1
    steps = _U32(grid.steps[0]), _U32(grid.steps[1]), _U32(grid.steps[min(2, last)]), _U32(grid.steps[min(3, last)])
    for i in range(BATCH):
        site_bits, other_bits = batch[BITS + i], batch[BITS + BATCH + i]
        scaled = _U32(_U32(other_bits >> _U32(8)) * degree)
        fair = (_U32(site_bits * span) >= site_floor) & (_U32(scaled & _U32(0xFFFFFF)) >= direction_floor)
        back, odd, far = _mask(scaled, 24), _mask(scaled, 25), _mask(scaled, 26)
        step = _blend(far, _blend(odd, steps[3], steps[2]), _blend(odd, steps[1], steps[0]))
        site = _U32(_U32(site_bits * _U(span) >> _U(32)) + _U32(first_site))
        # An unfair draw goes to cell 0 and stays there: that is in the frame, where nothing happens.
        keep = _U32(_U32(0) - _U32(fair))
        batch[SITES + i] = site & keep
        batch[PARTNERS + i] = _U32(site + _U32(_U32(step ^ back) - back)) & keep
        batch[ENTRIES + i] = _U32(other_bits & _U32(SLOTS - 1)) * _U32((grid.states + 2) ** 2)


@inlined
def pair_at(batch: np.ndarray, i: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return an attempt's site and partner."""
    return _U(batch[i + _U(SITES)]), _U(batch[i + _U(PARTNERS)])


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
        prefetch(cells, batch[i + _U(SITES + AHEAD)])
        prefetch(cells, batch[i + _U(PARTNERS + AHEAD)])
    here, there = cells[site], cells[partner]
    outcome = tables.outcomes[batch[i + _U(ENTRIES)] + here * _U(grid.states + 2) + there]
    if rarely(outcome == LOOK_AROUND):
        return False, 0
    cells[site], cells[partner] = outcome & 0xFF, outcome >> 8
    if packed is None:
        return True, 0
    return True, packed[_U(outcome)] - packed[_U(here) | _U(there) << _U(8)]


@inlined
def apply_simple(
    grid: Grid, tables: DenseTables, batch: np.ndarray, i: np.uint64, far: bool, packed: np.ndarray | None
) -> tuple[np.uint64, int]:
    """Apply attempts until one has to look around, and return its place and the packed changes of the counts."""
    # Addresses are read an attempt early: many processors hold back a load until they know where all stores go.
    first, moved = pair_at(batch, i), 0
    while True:
        second = pair_at(batch, i + _U(1))
        applied, change = _apply(grid, tables, batch, i, first, far, packed)
        if not applied:
            return i, moved
        first, moved = pair_at(batch, i + _U(2)), moved + change
        applied, change = _apply(grid, tables, batch, i + _U(1), second, far, packed)
        if not applied:
            return i + _U(1), moved
        i, moved = i + _U(2), moved + change


@inlined
def crosses_edge(grid: Grid, batch: np.ndarray, i: np.uint64) -> bool:
    """Tell whether an attempt stopped only because its partner is at the opposite edge, and if so point it there."""
    partner = pair_at(batch, i)[1]
    if rarely(grid.cells[partner] > grid.states and grid.periodic):
        batch[i + _U(PARTNERS)] = wrapped(grid.sides, np.int64(partner))
        return True
    return False


@inlined
def seeded_streams(seed: np.ndarray, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Spread four random words over the lanes, and one further stream. They are kept at the end of `batch`."""
    words = batch[_STREAMS:].view(np.uint64)
    for word in range(4):
        for lane in range(LANES):
            words[word * LANES + lane] = bits_at(seed[word], lane + 1)
        words[4 * LANES + word] = bits_at(seed[word], LANES + 1)
    return words[: 4 * LANES], words[4 * LANES :]


@inlined
def end_batch(grid: Grid, batch: np.ndarray, count: int) -> None:
    """Put the slot that always looks around after a batch's last attempt."""
    batch[ENTRIES + count] = SLOTS * (grid.states + 2) ** 2


@inlined
def fire(
    grid: Grid, channels: Channels, tables: DenseTables, site: int, row: int, near: np.uint64, key: np.uint64
) -> None:
    """Finish an attempt that has looked around. Its luck comes from its own key, whenever it is applied."""
    state = grid.cells[_U(site)]
    draw = fraction_of(bits_at(key, 0)) * tables.rest_bound[row, state]
    channel = pick_channel(channels, tables.rest, state, row, draw)
    if channel >= 0:
        partner = pick_partner(grid, channels, site, row, near, channel, bits_at(key, 1))
        grid.cells[_U(partner)] = channels.changes[_U(channel), 3]
        grid.cells[_U(site)] = channels.changes[_U(channel), 2]
