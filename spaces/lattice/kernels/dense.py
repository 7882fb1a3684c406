"""The lattice kernel for busy lattices: uniformisation, one pair of sites at a time, in plain time order."""

import numpy as np

from ...compiled.compiling import inlined, kernel
from ...compiled.processor import prefetch
from ...compiled.randomness import key_at, poisson, random_bits, uniform
from ..census import scan
from ..grid import Grid, fill_frame
from .attempts import (
    AHEAD,
    BATCH,
    BITS,
    CACHED_CELLS,
    ENTRIES,
    LANES,
    PARTNERS,
    SITES,
    apply_simple,
    crosses_edge,
    draw_batch,
    draw_bits,
    end_batch,
    fire,
    pair_at,
    seeded_streams,
)
from .channels import Channels, look, pick_channel, pick_partner
from .dense_tables import SLOTS, DenseTables
from .programs import Programs
from .thinning import NOTHING, Thinning, decide, room_in_box, time_of_draw, unpack_changes

_U = np.uint64


@inlined
def _apply_batch(
    grid: Grid, channels: Channels, tables: DenseTables, batch: np.ndarray, count: int, key: np.uint64, far: bool
) -> None:
    if far:
        for i in range(AHEAD):
            prefetch(grid.cells, batch[SITES + i])
            prefetch(grid.cells, batch[PARTNERS + i])
    end_batch(grid, batch, count)
    i = _U(0)
    while True:
        i = apply_simple(grid, tables, batch, i, far, None)[0]
        if i == _U(count):
            return
        if not crosses_edge(grid, batch, i):
            site = np.int64(pair_at(batch, i)[0])
            row, near = look(grid, channels, site)
            fire(grid, channels, tables, site, row, near, key_at(key, 2 * np.int64(i)))
            i += _U(1)


@kernel
def run_dense(
    grid_parts: tuple,
    channel_parts: tuple,
    table_parts: tuple,
    first_site: int,
    mean_draws: float,
    seed: np.ndarray,
    batch: np.ndarray,
) -> None:
    """Make a Poisson number of draws, from a seed of four words. Plain tuples pass faster than named ones."""
    grid, channels, tables = Grid(*grid_parts), Channels(*channel_parts), DenseTables(*table_parts)
    (lanes, stream), bits = seeded_streams(seed, batch), batch[BITS:].view(np.uint64)
    draws, luck = poisson(mean_draws, stream), random_bits(stream)
    for done in range(0, draws, BATCH):
        draw_bits(lanes, bits)
        draw_batch(grid, first_site, batch)
        if len(grid.cells) > CACHED_CELLS:
            _apply_batch(grid, channels, tables, batch, min(BATCH, draws - done), key_at(luck, 2 * done), True)
        else:
            _apply_batch(grid, channels, tables, batch, min(BATCH, draws - done), key_at(luck, 2 * done), False)


@kernel
def run_dense_steps(
    grid_parts: tuple,
    channel_parts: tuple,
    table_parts: tuple,
    first_site: int,
    mean_draws: float,
    seeds: np.ndarray,
    batch: np.ndarray,
    census_parts: tuple,
    rarities: np.ndarray,
    tallies: np.ndarray,
) -> int:
    """Take a step and count the lattice for each of `tallies`, and return how many were taken.

    It stops once the states whose bits are set in a row of `rarities` have no more sites than that row allows.
    """
    grid, (wanted, near) = Grid(*grid_parts), census_parts
    for step in range(len(tallies)):
        run_dense(grid_parts, channel_parts, table_parts, first_site, mean_draws, seeds[4 * step :], batch)
        fill_frame(grid_parts, np.bool_(True))
        scan(grid_parts, first_site, len(grid.cells) - first_site, wanted, near, tallies[step])
        fill_frame(grid_parts, np.bool_(False))
        for group in range(len(rarities)):
            sites = 0
            for state in range(grid.states):
                sites += tallies[step, grid.states, state] * (rarities[group, 0] >> state & 1)
            if sites <= rarities[group, 1]:
                return step + 1
    return len(tallies)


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
    channel = pick_channel(channels, tables.rest, state, row, uniform(stream) * tables.rest_bound[row, state])
    if channel < 0:
        return
    partner, source = (
        pick_partner(grid, channels, site, row, near, channel, random_bits(stream)),
        channels.sources[_U(channel)],
    )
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
    stream, bits = streams[4 * LANES :], batch[BITS:].view(np.uint64)
    far, place = len(grid.cells) > CACHED_CELLS, BATCH
    while done < goal:
        count = min(room_in_box(thinning) // 2, goal - done)  # an attempt changes two sites at most
        if count == 0:
            break
        if place == BATCH:
            draw_bits(streams, bits)
            draw_batch(grid, first_site, batch)
            place = 0
        stop = min(place + count, BATCH)
        slot, batch[ENTRIES + stop] = batch[ENTRIES + stop], SLOTS * (grid.states + 2) ** 2
        i, moved = _U(place), 0
        while True:
            if far:  # a constant in each call, so that the hot loop does not test it
                i, change = apply_simple(grid, tables, batch, i, True, thinning.packed)
            else:
                i, change = apply_simple(grid, tables, batch, i, False, thinning.packed)
            moved += change
            if i == _U(stop):
                break
            if not crosses_edge(grid, batch, i):
                unpack_changes(thinning, moved)
                site, draw, moved = np.int64(pair_at(batch, i)[0]), done + np.int64(i) - place + 1, 0
                _look_around_and_thin(grid, channels, tables, thinning, programs, site, draw, stream)
                i += _U(1)
        unpack_changes(thinning, moved)
        batch[ENTRIES + stop], done, place = slot, done + stop - place, stop
    return done
