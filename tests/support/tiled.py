"""Lattices whose tiles are forced down to a few sites, and the same attempts made again in plain order of time."""

import numba
import numpy as np

from mesa_ecology.spaces.compiled.randomness import key_at, poisson, random_bits
from mesa_ecology.spaces.lattice.grid import Grid
from mesa_ecology.spaces.lattice.kernels import attempts, tiles
from mesa_ecology.spaces.lattice.tiling import Tiling


def in_tiles(model, side):
    model._engine.tiling, model._engine.kernel = Tiling(model._engine.lattice, side), "dense"
    return model


@numba.njit(_nrt=False)  # as the kernels whose parts it calls
def _draw_again(copy_parts, first_site, mean_draws, seed, batch, found):
    copy = Grid(*copy_parts)
    lanes, stream = attempts.seeded_streams(seed, batch)
    draws, luck = poisson(mean_draws, stream), random_bits(stream)
    for draw in range(draws):
        if draw % attempts.BATCH == 0:
            attempts.draw_bits(lanes, batch[attempts.BITS :].view(np.uint64))
            attempts.draw_batch(copy, first_site, batch)
        i = draw % attempts.BATCH
        found[draw, 0], found[draw, 1] = batch[attempts.SITES + i], batch[attempts.PARTNERS + i]
        found[draw, 2], found[draw, 3] = batch[attempts.ENTRIES + i], key_at(luck, 2 * draw)
    return draws


def all_attempts(lattice, tiling, per_site, seeds, deferred, lists):
    """Return every attempt of a slab in order of time. Those that were not deferred get any times that fit between."""
    rng, timed = np.random.default_rng(0), []
    for place, (tile, cells, steps, draws) in enumerate(tiling.layouts):
        copy = lattice.grid._replace(cells=np.zeros(cells, np.uint8), steps=steps)
        found, batch = np.zeros((int(4 * per_site * draws) + 100, 4), np.uint64), np.zeros(attempts.SCRATCH, np.uint32)
        count = _draw_again(tuple(copy), tile.first_site, per_site * draws, seeds[4 * place :], batch, found)
        known = {key: time for time, key, _ in deferred[slice(*lists[place])].tolist()}
        sites = np.indices(tile.sides).reshape(3, -1).T
        in_lattice = dict(
            zip(
                (tile.first_site + sites @ tile.own_strides).tolist(),
                (tile.corner + sites @ tile.strides).tolist(),
                strict=True,
            )
        )
        last, waiting = 0, []
        for site, partner, entry, key in [*found[:count].tolist(), (0, 0, 0, None)]:
            word = site in in_lattice and in_lattice[site] | steps.tolist().index(partner - site) << 32 | entry << 40
            if key is None or key in known:
                time = known.get(key, 2**tiles.TIME_BITS)
                times = np.sort(rng.integers(last, time, len(waiting))).tolist()
                timed += [(one, *rest) for one, rest in zip(times, waiting, strict=True)]
                timed += [(time, key, word)] * (key is not None)
                last, waiting = time, []
            elif word:
                waiting.append((key, word))
    return np.array(sorted(timed), dtype=np.uint64).reshape(-1, 3)
