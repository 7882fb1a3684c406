"""The kernel of synchronous steps: every site decides from the old state, a band of cells at a time.

A site's draw is a byte, followed where that decides nothing by 53 more bits. Both depend only on the step's seeds and
the site's place, so neither the tables, nor the size of the bands, nor their order can change a result.
"""

import itertools
from typing import NamedTuple

import numpy as np

from ....systems.lattice.checks import HIGHEST_CHANCE
from ...compiled.compiling import inlined, kernel, outlined
from ...compiled.processor import rarely
from ...compiled.randomness import bits_at, fraction_of
from ..census import scan
from ..grid import GHOST, Grid, fill_frame
from .chances import UNDECIDED, Chances, fill_outcomes, is_possible
from .programs import Programs, rate_here

_U, _U32, _U16, _U8 = np.uint64, np.uint32, np.uint16, np.uint8
_ANY_UNDECIDED = _U(UNDECIDED * 0x0101010101010101)


class Bands(NamedTuple):
    """Room for one thread's part of a step. A band's new states wait in `pending` until no site needs its old ones.

    Attributes:
        first_site: The cell at which the lattice's first band starts.
        first: The number of the part's first band, from which the others are counted.
        count: The number of its bands.
        lag: How many bands back a site can see.
        held: How many of the first bands the last ones can see, across a periodic edge; or another part can.
        pending: A row for each band that waits. Its length is a multiple of 8.
        near: For each cell of one band, its neighbours with one code.
        keys: Its key.
        draws: Its random byte.
        places: Its place in `Chances.outcomes`.
        fault: The cell, row, transition (or -1 for their total) and value of a chance that cannot be one.
    """

    first_site: int
    first: int
    count: int
    lag: int
    held: int
    pending: np.ndarray
    near: np.ndarray
    keys: np.ndarray
    draws: np.ndarray
    places: np.ndarray
    fault: np.ndarray


def new_bands(first_site: int, span: int, length: int, sight: int, wraps: bool, parts: int) -> list[Bands]:
    """Return room for bands of `length` cells, whose sites read others up to `sight` cells away, in some parts."""
    count, lag = -(-span // length), -(-sight // length)
    edges = np.linspace(0, count, min(parts, count) + 1).astype(int).tolist()
    held, found = lag if wraps or len(edges) > 2 else 0, []
    for first, stop in itertools.pairwise(edges):
        pending = np.zeros((min(held + lag + 1, stop - first), length), dtype=_U8)
        near, keys, draws, places = (np.zeros(length, dtype=kind) for kind in (_U8, _U16, _U8, _U32))
        found.append(Bands(first_site, first, stop - first, lag, held, pending, near, keys, draws, places, np.zeros(4)))
    return found


@kernel
def run_bands(
    grid_parts: tuple,
    program_parts: tuple,
    chance_parts: tuple,
    band_parts: tuple,
    start: int,
    stop: int,
    seeds: np.ndarray,
) -> bool:
    """Take some bands, in order, through a step; the frame must hold ghosts. Return False at a `fault`."""
    grid, programs = Grid(*grid_parts), Programs(*program_parts)
    chances, bands = Chances(*chance_parts), Bands(*band_parts)
    for band in range(start, stop):
        _find_keys(grid, chances, bands, band)
        _look_up(grid, chances, bands, band, seeds[0])
        if not _settle_the_rest(grid, programs, chances, bands, band, seeds[1]):
            return False
        if band - bands.lag >= bands.held:
            _write_back(grid, bands, band - bands.lag)
    return True


@kernel
def finish_bands(grid_parts: tuple, band_parts: tuple) -> None:
    """Write the new states that still wait, once every part has been run."""
    grid, bands = Grid(*grid_parts), Bands(*band_parts)
    for band in range(bands.count):
        if band < bands.held or band >= bands.count - bands.lag:
            _write_back(grid, bands, band)


@kernel
def run_steps(
    grid_parts: tuple,
    program_parts: tuple,
    chance_parts: tuple,
    band_parts: tuple,
    uniform: np.ndarray,
    seeds: np.ndarray,
    census_parts: tuple,
    habitable: int,
    tallies: np.ndarray,
) -> int:
    """Take a step and count the lattice for each of `tallies`, and return how many were taken.

    The programs must know the first step's inputs. It stops before a step in which a chance could be impossible.
    """
    grid, known, bands = Grid(*grid_parts), Programs(*program_parts).known, Bands(*band_parts)
    wanted, near = census_parts
    for step in range(len(tallies)):
        if (step == 0 or len(uniform)) and not fill_outcomes(grid_parts, program_parts, chance_parts, uniform):
            return step
        run_bands(grid_parts, program_parts, chance_parts, band_parts, np.int64(0), bands.count, seeds[2 * step :])
        finish_bands(grid_parts, band_parts)
        fill_frame(grid_parts, np.bool_(True))
        scan(grid_parts, bands.first_site, len(grid.cells) - bands.first_site, wanted, near, tallies[step])
        for state in range(grid.states):
            known[state] = tallies[step, grid.states, state] / habitable
        known[grid.states] += 1
    return len(tallies)


@inlined
def _extent(grid: Grid, bands: Bands, band: int) -> tuple[int, int]:
    """Return a band's first cell, and how many it has."""
    first = bands.first_site + (bands.first + band) * len(bands.keys)
    return first, min(len(bands.keys), len(grid.cells) - bands.first_site - first)


@inlined
def _slot(bands: Bands, band: int) -> int:
    """Return a band's row of `pending`."""
    return band if band < bands.held else bands.held + (band - bands.held) % (bands.lag + 1)


@outlined
def _find_keys(grid: Grid, chances: Chances, bands: Bands, band: int) -> None:
    first, size = _extent(grid, bands, band)
    old, near, keys, terms = grid.cells[first:], bands.near, bands.keys, chances.terms
    states, width = _U8(grid.states), _U16(chances.keys_per_state)
    for i in range(size):
        keys[i] = _U16(min(old[i], states)) * width
    for term in range(len(terms)):
        code, state, weight = _U8(terms[term, 0]), _U8(terms[term, 1]), _U16(terms[term, 2])
        if term == 0 or terms[term - 1, 0] != code:
            for i in range(size):
                near[i] = 0
            for direction in range(len(grid.steps) // 2):
                ahead, behind = grid.cells[first + grid.steps[direction] :], grid.cells[first - grid.steps[direction] :]
                for i in range(size):
                    near[i] += (_U8(ahead[i] & ~GHOST) == code) + (_U8(behind[i] & ~GHOST) == code)
        for i in range(size):
            keys[i] += _U16(_U8(near[i] * (old[i] == state))) * weight


@outlined
def _look_up(grid: Grid, chances: Chances, bands: Bands, band: int, seed: np.uint64) -> None:
    size, new = _extent(grid, bands, band)[1], bands.pending[_slot(bands, band)]
    keys, draws, places, outcomes = bands.keys, bands.draws, bands.places, chances.outcomes
    words = draws.view(np.uint64)
    for i in range((size + 7) // 8):
        words[i] = bits_at(seed, (bands.first + band) * len(words) + i)
    for i in range((size + 7) // 8 * 8):
        places[i] = _U32(keys[i]) << _U32(8) | draws[i]
    words = new.view(np.uint64)
    for i in range((size + 7) // 8):  # one store for eight sites
        word = _U(0)
        for byte in range(8):
            word |= _U(outcomes[places[_U(8 * i + byte)]]) << _U(8 * byte)
        words[i] = word
    for i in range(size, (size + 7) // 8 * 8):
        new[i] = 0


@outlined
def _settle_the_rest(
    grid: Grid, programs: Programs, chances: Chances, bands: Bands, band: int, seed: np.uint64
) -> bool:
    """Decide the sites that their byte did not, from their own chances and 53 more bits."""
    (first, size), new = _extent(grid, bands, band), bands.pending[_slot(bands, band)]
    words, listed, found = new.view(np.uint64), bands.places, 0
    for word in range((size + 7) // 8):  # listed without branches, which would be mispredicted
        listed[_U(found)] = word
        found += words[word] & _ANY_UNDECIDED != 0
    for place in range(found):
        word = np.int64(listed[place])
        marks = words[_U(word)] & _ANY_UNDECIDED
        while marks:
            lowest = marks & (~marks + _U(1))
            marks ^= lowest
            i = _U(8 * word) + ((lowest >> _U(7)) * _U(0x0001020304050607) >> _U(56))  # the byte that holds that bit
            cell = first + np.int64(i)
            after, case = np.int64(grid.cells[_U(cell)]), chances.only_case[bands.keys[i]]
            if case < 0:
                case = chances.case_of[after, _row(grid, chances, cell)]
            fraction, byte = fraction_of(bits_at(seed, cell)), np.float64(bands.draws[i])
            total, passed = 0.0, True
            for entry in range(chances.first[_U(case)], chances.first[_U(case + 1)]):
                chance, transition = chances.limits[_U(entry), 0], chances.entries[_U(entry), 1]
                if rarely(chance != chances.limits[_U(entry), 1]):
                    chance = rate_here(grid, programs, chances.entries[entry, 0], transition, cell)
                if rarely(not is_possible(chance)):
                    return _report(grid, chances, bands, cell, transition, chance)
                total += max(chance, 0.0)
                after = chances.entries[_U(entry), 2] if passed else after
                passed = fraction >= 256 * total - byte
            if rarely(total > HIGHEST_CHANCE):
                return _report(grid, chances, bands, cell, np.int64(-1), total)
            new[i] = grid.cells[_U(cell)] if passed else _U8(after)
    return True


@inlined
def _row(grid: Grid, chances: Chances, cell: int) -> int:
    """Return the rule table's row for a site's neighbours."""
    signature, low, high = 0, 0, len(chances.signatures) - 1
    for step in grid.steps:
        signature += chances.digits[grid.cells[cell + step] & (GHOST - 1)]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if chances.signatures[_U(middle)] < signature else (low, middle)
    return chances.rows[low]


@outlined
def _report(grid: Grid, chances: Chances, bands: Bands, cell: int, transition: int, value: float) -> bool:
    bands.fault[0], bands.fault[1], bands.fault[2], bands.fault[3] = cell, _row(grid, chances, cell), transition, value
    return False


@outlined
def _write_back(grid: Grid, bands: Bands, band: int) -> None:
    first, size = _extent(grid, bands, band)
    cells, new, states = grid.cells[first:], bands.pending[_slot(bands, band)], _U8(grid.states)
    for i in range(size):
        is_site = _U8(_U8(0) - _U8(cells[i] < states))  # as a mask, which vectorises better than a condition
        cells[i] ^= (cells[i] ^ new[i]) & is_site
