"""The sums of counts that no event changes: within a place, or over the places that moves join."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import null_space, qr
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..kinetics import Kinetics

_FEW = 100  # among so few counts, dense matrices are quicker
_MET = 1e-13  # of a total, relative to its terms
_SQUEEZED_OUT = 1e-12  # of a count, relative to its guess


def conserved_totals(kinetics: Kinetics, present: np.ndarray) -> sparse.csr_array:
    """Return independent combinations of the counts, a row each, that are constant while only these are above 0."""
    (places, states), changes = kinetics.shape, kinetics.rules.net_changes
    possible, moving = kinetics.possible(present), np.zeros(kinetics.shape, dtype=bool)
    for rule, able in zip(kinetics.rules.events, possible, strict=True):
        if rule.settles and kinetics.links.count and able.any():
            moving[:, rule.before[0]] = present[:, rule.before[0]]
    found = [sparse.csr_array((0, present.size))]

    def add(groups: np.ndarray, counted: np.ndarray, shared: bool) -> None:
        members = sparse.csr_array((np.ones(places), (groups, np.arange(places))))
        described = members @ np.hstack([counted, moving, possible.T]).astype(float) > 0
        _, firsts, sorts = np.unique(np.packbits(described, axis=1), axis=0, return_index=True, return_inverse=True)
        for sort, first in enumerate(firsts):
            among, moved, events = np.split(described[first], [states, 2 * states])
            rows = kept_among(changes[events], among, moved)
            rows = rows[rows[:, moved].any(axis=1)] if shared else rows
            if len(rows):
                found.append(sparse.csr_array(sparse.kron(members[sorts.ravel() == sort], rows) * present.ravel()))

    add(np.arange(places), present & ~moving, shared=False)
    if moving.any():
        add(_joined(kinetics, moving.sum(axis=1) > 0), present, shared=True)
    return sparse.csr_array(sparse.vstack(found))


def kept_among(changes: np.ndarray, among: np.ndarray, first: np.ndarray | None = None) -> np.ndarray:
    """Return the combinations of some states that no row of `changes` alters. As few as can be hold any of `first`."""
    if not among.any():
        return np.zeros((0, len(among)))
    basis = null_space(np.vstack([changes[:, among], np.zeros(among.sum())]), rcond=1e-9).T
    if len(basis):  # in reduced echelon form, so that unrelated totals are not mixed
        pivots = qr(basis * (1 if first is None else 1 + 1e6 * first[among]), pivoting=True)[-1][: len(basis)]
        basis = np.linalg.solve(basis[:, pivots], basis)
        basis = np.where(np.abs(basis - np.rint(basis)) < 1e-10, np.rint(basis), basis)
    return basis @ np.eye(len(among))[among]


def with_totals(guess: np.ndarray, rows: sparse.csr_array, totals: np.ndarray) -> np.ndarray | None:
    """Return counts in about the proportions of a guess whose combinations have these totals, or None."""
    if not len(totals):
        return guess
    state, table = guess, rows.toarray() if len(guess) <= _FEW else rows
    sizes = abs(table)
    least = _SQUEEZED_OUT * (sizes @ guess)
    for _ in range(100):
        gap = totals - table @ state
        if (np.abs(gap) <= _MET * np.maximum(sizes @ state, least)).all():
            return np.where(state < _SQUEEZED_OUT**2 * guess, 0, state)
        matrix: Any = (table * state) @ table.T
        ridge = 1e-13 * matrix.diagonal() + (matrix.diagonal() == 0)  # some rows may depend on each other here
        if isinstance(table, np.ndarray):
            tilt = np.linalg.solve(matrix + np.diag(ridge), gap) @ table * (state > 0)
        else:
            tilt = splu(sparse.csc_array(matrix + sparse.diags_array(ridge))).solve(gap) @ table * (state > 0)
        if not np.isfinite(tilt).all() or not tilt.any():
            return None
        state = state * np.where(tilt > -0.5, 1 + tilt.clip(max=1e3), 0.5 * np.exp(2 * tilt.clip(-2, 0) + 1))
    return None


def _joined(kinetics: Kinetics, inhabited: np.ndarray) -> np.ndarray:
    """Return for each place the number of its group: those that are linked by way of inhabited places."""
    if (matrix := kinetics.links.matrix) is None:
        return np.zeros(len(inhabited), dtype=int)
    if not inhabited.all():
        matrix = sparse.csr_array(matrix * inhabited * inhabited[:, None])
        matrix.eliminate_zeros()
    return connected_components(matrix, connection="weak")[1]
