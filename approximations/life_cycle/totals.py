"""The sums of densities that no generation changes: within each place, or over all of them."""

import functools
import weakref

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from .generation import Generation

_MAGNITUDES = 10.0 ** np.arange(-8, 9, 2)
_ROUNDING = 1e-12


class Totals:
    """What is conserved while only some states are present.

    Chances that always sum to 1 conserve individuals, and no program shows that at a glance. So the changes at many
    random densities are worked out, and what none of them alters is conserved.

    Attributes:
        local: Orthonormal combinations of the states, a row each, that are constant in each place.
        shared: Further ones, whose sum over the places is constant.
    """

    def __init__(self, generation: Generation, face: np.ndarray) -> None:
        ground, states = generation.ground, np.eye(len(face))
        self._sizes, self._face = ground.sizes, face
        changes, happens = _random_changes(generation, face)
        moving = [one for one, able in zip(generation.events, happens, strict=True) if able and one.dispersal]
        moved = states[[one.after for one in moving if one.dispersal in ground.passages]]
        lost = states[[one.after for one in moving if one.dispersal in ground.losing]]
        self.local = null_space(np.vstack([changes, moved, states[~face]]), rcond=1e-10).T
        self.shared = null_space(np.vstack([changes, lost, self.local, states[~face]]), rcond=1e-10).T

    def __len__(self) -> int:
        return len(self.local) + len(self.shared)

    @functools.cached_property
    def rows(self) -> sparse.csr_array:
        """Each total as a combination of all the densities."""
        local, shared = (sparse.csr_array(one * (np.abs(one) > _ROUNDING)) for one in (self.local, self.shared))
        weights = sparse.csr_array(self._sizes[None] / self._sizes.sum())
        parts = [sparse.kron(local, sparse.eye_array(len(self._sizes))), sparse.kron(shared, weights)]
        return sparse.csr_array(sparse.vstack(parts))

    def keeping(self, shifts: np.ndarray) -> np.ndarray:
        """Return the nearest shifts of the densities that change no total; or the same ones, if all would."""
        if not len(self) or len(self.local) == self._face.sum():
            return shifts
        unit = self._sizes / np.linalg.norm(self._sizes)
        excess = np.tensordot(self.shared.T @ self.shared, shifts @ unit, 1)[..., None] * unit
        return shifts - np.tensordot(self.local.T @ self.local, shifts, 1) - excess


_known: weakref.WeakKeyDictionary[Generation, dict[bytes, Totals]] = weakref.WeakKeyDictionary()


def totals_of(generation: Generation, face: np.ndarray) -> Totals:
    """Return what a map conserves while only some states are present. It is worked out once."""
    known = _known.setdefault(generation, {})
    if (key := face.tobytes()) not in known:
        known[key] = Totals(generation, face)
    return known[key]


def events_that_happen(generation: Generation, face: np.ndarray) -> np.ndarray:
    """Return for each event whether it happens at some density, while only some states are present."""
    return _random_changes(generation, face)[1]


def _random_changes(generation: Generation, face: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return rows that span the changes in one generation if nobody dispersed, and which events ever happen."""
    rng, (states, places) = np.random.default_rng(0), generation.shape  # the same densities every time
    spanning, happens = np.zeros((1, states)), np.zeros(len(generation.events), dtype=bool)
    for magnitude in _MAGNITUDES if face.any() else ():
        cases = -(-(states + 1) // places)
        densities = magnitude * np.exp(rng.normal(0, 1, (states, cases, places))) * face[:, None, None]
        if generation.rules.one_per_patch:
            densities /= densities.sum(axis=0)
        with np.errstate(all="ignore"):
            values, change = generation.values(densities, rng.integers(1000, size=(cases, 1))), -densities
            for number, (event, value) in enumerate(zip(generation.events, values, strict=True)):
                if face[event.before]:
                    change[event.after] += densities[event.before] * value
                    happens[number] |= np.any(value > 0)
            rows = (change / np.maximum(densities.sum(axis=0), np.abs(change).max(axis=0))).reshape(states, -1).T
        rows = rows[np.isfinite(rows).all(axis=1) & (np.abs(rows) > _ROUNDING).any(axis=1)]
        spanning = np.asarray(np.linalg.qr(np.vstack([spanning, rows / np.sqrt(places)]), mode="r"))
    return spanning, happens
