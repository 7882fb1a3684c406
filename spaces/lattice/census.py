"""Counting a lattice's states, pairs and isolated sites, and naming them as columns."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...systems.errors import free_name
from ...systems.lattice.system import LatticeSystem
from ..compiled.compiling import inlined, kernel
from ..compiled.threads import share_out, thread_count
from .grid import GHOST, Grid, Lattice, neighbour

_BLOCK = 4096  # with up to 8 neighbours each, a block's sums fit in 16 bits, which vectorises well
_CELLS_PER_CALL = 2**20
_U = np.uint64


class Census:
    """The latest counts of a lattice."""

    def __init__(self, system: LatticeSystem, lattice: Lattice, neighbourhoods: bool) -> None:
        names, states = system.states, len(system.states)
        self._lattice, self._neighbourhoods = lattice, neighbourhoods
        self._focus = names.index(system.isolated_from) if system.isolated_from else -1
        self._tallies = np.zeros((states + 2, states), dtype=np.int64)
        self._near = np.zeros(_BLOCK, dtype=np.uint8)
        order = [*system.columns, *(name for name in names if name not in system.columns)]
        self._density_columns = [(name, names.index(name)) for name in order]
        taken = dict.fromkeys(names)

        def column(name: str) -> str:
            taken[name := free_name(name, taken)] = None
            return name

        self._pair_columns = [
            (column(f"pair_{names[a]}_{names[b]}"), a, b)
            for a, b in itertools.combinations_with_replacement(range(states), 2)
        ]
        self._local_columns = [
            (column(f"{names[a]}_near_{names[b]}"), a, b) for a, b in itertools.product(range(states), repeat=2)
        ]
        others = [state for state in range(states) if state != self._focus] if system.isolated_from else []
        self._isolated_columns = [(column(f"isolated_{names[state]}"), [state]) for state in others]
        if others:
            self._isolated_columns.append((column(f"isolated_non_{system.isolated_from}"), others))
        self.survey()

    @property
    def counts(self) -> np.ndarray:
        """The sites in each state. The row below has the isolated ones, and those above the pairs."""
        return self._tallies[-2]

    def survey(self) -> None:
        """Count the whole lattice, when its habitat may have changed too."""
        self._implied = -1
        self.scan()
        self.habitable, self._bond_ends = int(self.counts.sum()), int(self._tallies[:-2].sum())
        if self._bond_ends == self.habitable * len(self._lattice.grid.steps):
            # Every site has all its neighbours, so one state's pairs follow from the others'.
            self._implied = int(self._focus == 0)

    def scan(self) -> None:
        """Count the whole lattice."""
        lattice, self._tallies[...] = self._lattice, 0
        start, end = lattice.first_site, lattice.first_site + lattice.span
        with lattice.ghosts():
            if lattice.span <= _CELLS_PER_CALL:
                scan(tuple(lattice.grid), start, end, *self.settings, self._tallies)
                return
            edges = [*range(start, end, _CELLS_PER_CALL), end]
            parts = np.zeros((len(edges) - 1, *self._tallies.shape), dtype=np.int64)

            def count(part: int, _: int) -> None:
                scan(tuple(lattice.grid), *edges[part : part + 2], self.settings[0], self._near.copy(), parts[part])

            share_out(count, len(parts), thread_count(lattice.threads))
            self._tallies[...] = parts.sum(axis=0)

    @property
    def settings(self) -> tuple[tuple[bool, int, int], np.ndarray]:
        """What the kernel `scan` needs: what to count, and room to work in."""
        return (self._neighbourhoods, self._focus, self._implied), self._near

    def blank_tallies(self, steps: int) -> np.ndarray:
        """Return room for the counts after each of some steps."""
        return np.zeros((steps, *self._tallies.shape), dtype=np.int64)

    def take(self, tallies: np.ndarray) -> dict[str, np.ndarray]:
        """Keep the last of several steps' counts, and return the columns of them all."""
        self._tallies[...] = tallies[-1]
        return self._columns(np.moveaxis(tallies, 0, -1), lambda whole: np.where(whole, whole, math.nan))

    def update(self, tracked: int, sites: np.ndarray) -> None:
        """Bring pairs and isolated sites up to date, when `counts` is, and `sites` are those in the tracked states."""
        if not self._neighbourhoods:
            return
        untracked = [state for state, count in enumerate(self.counts.tolist()) if count and not tracked >> state & 1]
        if len(untracked) == 1 and untracked[0] != self._focus:
            _count_around(tuple(self._lattice.grid), sites, untracked[0], self._focus, self._bond_ends, self._tallies)
        else:
            self.scan()

    def columns(self) -> dict[str, float]:
        """Return densities per habitable site, and the neighbourhood statistics. A share of nothing is NaN."""
        return self._columns(self._tallies.tolist(), lambda whole: whole or math.nan)

    def _columns(self, tallies: Any, or_nan: Callable[[Any], Any]) -> dict[str, Any]:
        """Work on plain numbers, or on arrays of them."""
        *pairs, counts, isolated = tallies
        row = {name: counts[state] / self.habitable for name, state in self._density_columns}
        if self._neighbourhoods:
            ends = self._bond_ends or math.nan
            around = [or_nan(sum(neighbours)) for neighbours in pairs]
            for name, a, b in self._pair_columns:
                row[name] = pairs[a][b] / ends
            for name, a, b in self._local_columns:
                row[name] = pairs[b][a] / around[b]
            for name, states in self._isolated_columns:
                row[name] = sum(isolated[s] for s in states) / or_nan(sum(counts[s] for s in states))
        return row


@kernel
def scan(
    grid_parts: tuple, start: int, stop: int, wanted: tuple[bool, int, int], near: np.ndarray, tallies: np.ndarray
) -> None:
    """Add up a stretch of cells in short passes of byte arithmetic. Ghosts count as neighbours, never as sites."""
    grid = Grid(*grid_parts)
    states, (neighbourhoods, focus, implied) = grid.states, wanted
    for first in range(start, stop, _BLOCK):
        size = min(_BLOCK, stop - first)
        block = grid.cells[first : first + size]
        for b in range(states):
            code, found = np.uint8(b), np.uint16(0)
            for i in range(size):
                found = np.uint16(found + (block[i] == code))
            tallies[states, b] += found
            if not neighbourhoods or b == implied:
                continue
            half = len(grid.steps) // 2
            for i in range(size):
                near[i] = 0
            for direction in range(half):
                ahead, behind = grid.cells[first + grid.steps[direction] :], grid.cells[first - grid.steps[direction] :]
                for i in range(size):
                    near[i] += (np.uint8(ahead[i] & ~GHOST) == code) + (np.uint8(behind[i] & ~GHOST) == code)
            for a in range(states):
                centre = np.uint8(a)
                if a <= b and a != implied:
                    found = np.uint16(0)
                    for i in range(size):
                        found = np.uint16(found + np.uint8(near[i] * (block[i] == centre)))
                    tallies[a, b] += found
                    tallies[b, a] = tallies[a, b]
                if b == focus and a != focus:
                    found = np.uint16(0)
                    for i in range(size):
                        found = np.uint16(found + ((block[i] == centre) & (near[i] == 0)))
                    tallies[states + 1, a] += found
    if neighbourhoods and implied >= 0:
        _imply_pairs(tallies, implied, len(grid.steps))


@inlined
def _imply_pairs(tallies: np.ndarray, implied: int, degree: int) -> None:
    """Give one state the bond ends that the others leave. Its pairs with itself come last, as they need the rest."""
    states = tallies.shape[1]
    for turn in range(1, states + 1):
        a = (implied + turn) % states
        left = degree * tallies[states, a]
        for b in range(states):
            left -= tallies[a, b] * (b != implied)
        tallies[a, implied], tallies[implied, a] = left, left


@kernel
def _count_around(
    grid_parts: tuple, sites: np.ndarray, background: int, focus: int, bond_ends: int, tallies: np.ndarray
) -> None:
    """Count from a list of all sites that are not background; the background's own figures follow by subtraction."""
    grid = Grid(*grid_parts)
    states, degree = grid.states, len(grid.steps)
    for a in range(states):
        tallies[states + 1, a] = 0
        for b in range(states):
            tallies[a, b] = 0
    tallies[states + 1, background] = tallies[states, background]
    for site in sites:
        a, alone = grid.cells[site], True
        for direction in range(degree):
            cell = neighbour(grid, np.int64(site), direction)
            b = grid.cells[_U(cell)]
            alone &= b != focus
            if b < states:
                tallies[a, b] += 1
            if a == focus and b == background:
                # A background site stops being isolated once, through the first of its neighbours in focus.
                back = 0
                while grid.cells[_U(neighbour(grid, cell, back))] != focus:
                    back += 1
                tallies[states + 1, background] -= back == (direction + degree // 2) % degree
        tallies[states + 1, a] += alone and a != focus
    for a in range(states):
        tallies[background, a] = tallies[a, background]
    for a in range(states):
        for b in range(states):
            bond_ends -= tallies[a, b]
    tallies[background, background] = bond_ends
