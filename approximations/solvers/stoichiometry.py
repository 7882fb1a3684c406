"""What a lattice's events conserve, among all states or among some."""

import numpy as np

from ...systems.lattice.rules import RuleTable
from .conservation import kept_by, levelled


class Stoichiometry:
    """The net change that each event makes to the number of sites in each state. A *face* says which are present."""

    def __init__(self, rules: RuleTable) -> None:
        self._rules, self._changes = rules, rules.net_changes
        self._everything = np.ones(len(rules.states), dtype=bool)
        self._possible: dict[bytes, np.ndarray] = {}
        self._kept: dict[bytes, np.ndarray] = {}

    def possible(self, face: np.ndarray) -> np.ndarray:
        """Return which transitions can happen."""
        if (key := face.tobytes()) not in self._possible:
            self._possible[key] = self._rules.possible(face)
        return self._possible[key]

    def kept(self, face: np.ndarray) -> np.ndarray:
        """Return the combinations of the densities, other than their sum, that never change; a row each."""
        if (key := face.tobytes()) not in self._kept:
            among = (
                kept_by(self._changes[self.possible(face)][:, face]) if face.sum() > 1 else np.empty((0, face.sum()))
            )
            self._kept[key] = among @ np.eye(len(face))[face]
        return self._kept[key]

    def keeps_more(self, face: np.ndarray) -> bool:
        """Tell whether a face conserves something that all states together do not."""
        inherited = np.vstack([self.kept(self._everything), self._everything])[:, face]
        return len(self.kept(face)) >= np.linalg.matrix_rank(inherited, tol=1e-9)

    def placed(self, weights: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        """Return densities near `weights` that agree with a start in all that is conserved; None if there are none."""
        face, always = weights > 0, self.kept(self._everything)
        if not self.keeps_more(face):
            return levelled(weights, always, always @ start)
        moved = self._moved_onto(face, start)
        moved = levelled(moved, always, always @ start) if moved.any() else None
        return None if moved is None else levelled(weights, self.kept(face), self.kept(face) @ moved)

    def _moved_onto(self, face: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Return a start in which each absent state has become what the events turn it into."""
        changes = self._changes[self.possible(self._everything)]
        becomes = (changes.T < 0) @ (changes > 0) * 1.0
        becomes /= np.maximum(becomes.sum(axis=1, keepdims=True), 1)
        becomes[face] = np.eye(len(face))[face]
        return start @ np.linalg.matrix_power(becomes, 256) * face
