"""Links as kernels see them: tables from which to draw a link, and tables over which to sum."""

import numpy as np
from scipy import sparse

from ...systems.places.links import Links
from ..compiled.aliases import fill_aliases
from ..compiled.compiling import inlined, kernel

# In a table for drawing, `weight` is the chance of keeping `place` and not taking `instead`.
LINK = np.dtype([("weight", "f8"), ("place", "u4"), ("instead", "u4")], align=True)
OUTGOING, INCOMING = 0, 1  # the tables for summing come first, if there are any
_U = np.uint64


class LinkTables:
    """Several tables in one array, in which each place has a stretch for each table."""

    def __init__(self, links: Links, summed: bool) -> None:
        self._links, self._moves = links, -1
        self._starts: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        if summed:
            self._add(links.written_out())
            self._add(sparse.csr_array(links.written_out().T))

    def for_moves(self) -> int:
        """Return the table that moves draw from. For even links it lists the habitat, and a place starts at itself."""
        if self._moves < 0 and self._links.matrix is not None:
            self._moves = self.for_drawing(self._links.matrix)
        elif self._moves < 0:
            self._moves = self._add(sparse.csr_array(sparse.diags_array(self._links.habitat.astype(float))))
        return self._moves

    def for_drawing(self, weights: sparse.csr_array) -> int:
        """Add a table from which to draw a column of a row by weight, and return its number."""
        table, starts = self._add(weights), weights.indptr.astype(np.int64)
        entries, lengths = self._entries[table], np.diff(starts)
        rows = np.repeat(np.arange(len(lengths)), lengths)
        keep, instead = np.ones(len(rows)), np.arange(len(rows))
        if (weights.data != weights.data[starts[rows]]).any():
            keep = weights.data / np.bincount(rows, weights.data)[rows] * lengths[rows]
            _fill_rows(keep, instead, np.argsort(2 * rows + (keep >= 1), kind="stable"), starts)
        entries["weight"], entries["instead"] = keep, weights.indices[instead]
        return table

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where each place's stretch starts, by table, and the entries."""
        if not self._starts:
            return np.zeros((0, 0), np.int64), np.zeros(0, LINK)
        return np.array(self._starts), np.concatenate(self._entries, dtype=LINK)

    def _add(self, weights: sparse.csr_array) -> int:
        weights.eliminate_zeros()
        entries = np.zeros(weights.nnz, LINK)
        entries["weight"], entries["place"] = weights.data, weights.indices
        self._starts.append(weights.indptr.astype(np.int64) + sum(map(len, self._entries)))
        self._entries.append(entries)
        return len(self._entries) - 1


@kernel
def _fill_rows(keep: np.ndarray, instead: np.ndarray, order: np.ndarray, starts: np.ndarray) -> None:
    for row in range(len(starts) - 1):
        fill_aliases(keep, instead, order[starts[row] : starts[row + 1]])


@inlined
def link_at(starts: np.ndarray, table: int, even: bool, place: int, draw: float) -> tuple[np.uint64, float]:
    """Return the entry among a place's links for a draw below 1, and what is left of the draw."""
    start = starts[table, _U(place)]
    if even:
        entry = starts[table, 0] + np.int64(draw * (starts[table, -1] - starts[table, 0] - 1))
        return _U(entry + (entry >= start)), 0.0
    draw *= starts[table, _U(place + 1)] - start
    return _U(start + np.int64(draw)), draw - np.int64(draw)


@inlined
def far_end(links: np.ndarray, entry: np.uint64, draw: float) -> int:
    """Return the place that the results of `link_at` lead to."""
    return np.int64(links[entry].place if draw < links[entry].weight else links[entry].instead)  # pyright: ignore
