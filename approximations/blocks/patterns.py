"""The chances of a block's patterns as variables: where they start, how they change, and what they keep."""

import numpy as np
from scipy.linalg import null_space

from ...systems.lattice.rules import RuleTable
from ..solvers.budget import check_budget
from ..surroundings.terrain import Terrain
from .layout import Layout
from .master import MasterEquation


class BlockPatterns:
    """The equations of one block.

    The chance of each block of labels never changes. Nor does a sum of densities that every event keeps; in more than
    one dimension the closure alone would let that leak over the block's edge, so it is held.

    Attributes:
        to_states: By state and pattern, its part in the state's density per habitable site.
        ground: For each pattern, the number of its block of labels.
        calls: How often `change` has been called.
    """

    def __init__(self, rules: RuleTable, terrain: Terrain, layout: Layout) -> None:
        self.master, states = MasterEquation(rules, terrain, layout), len(rules.states)
        self.to_states = self.master.shares[:states] / terrain.shares[:-1].sum()
        self.calls = 0
        labels = np.minimum(layout.digits // states, terrain.count)
        self._scattered = np.bincount(layout.pattern_of, layout.label_chances(terrain)[tuple(labels.T)])
        bare = layout.pattern_of[self.master.labels * states @ layout.places]
        self.ground = np.unique(bare, return_inverse=True)[1]
        self._ground_chances = np.bincount(self.ground, self.scattered(np.eye(states)[0]))
        possible = rules.net_changes[(rules.rates != 0).any(axis=0)]
        self._kept = null_space(np.vstack([possible, np.ones(states)])).T @ self.to_states

    def scattered(self, densities: np.ndarray) -> np.ndarray:
        """Return the chances when the states lie at random on the habitable sites."""
        return np.append(densities, 1)[self.master.states].prod(axis=1) * self._scattered

    def change(self, chances: np.ndarray, time: float) -> np.ndarray:
        """Return the rate of change of each chance."""
        check_budget()
        self.calls += 1
        change = self.master.change(chances, time)
        return change - self._tilt(chances, self._kept @ change) if len(self._kept) else change

    def without(self, gone: np.ndarray) -> np.ndarray:
        """Return which patterns hold none of some states."""
        return ~self.to_states[gone].any(axis=0)

    def scales(self, chances: np.ndarray) -> np.ndarray:
        """Return for each pattern the density of its rarest state, against which its errors count."""
        densities = np.maximum(self.to_states @ np.abs(chances), 1e-200)
        return np.where(self.to_states > 0, densities[:, None], 1).min(axis=0)

    def restored(self, chances: np.ndarray, like: np.ndarray) -> np.ndarray:
        """Return chances that are not negative, and agree with others in all that never changes."""
        chances = np.maximum(chances, 0)
        for _ in range(3 * bool(len(self._kept))):
            chances = self._on_ground(chances)
            chances = np.maximum(chances + self._tilt(chances, self._kept @ (like - chances)), 0)
        return self._on_ground(chances)

    def allowed(self, chances: np.ndarray, disturbance: np.ndarray) -> np.ndarray:
        """Return the part of a disturbance that alters nothing that never changes."""
        disturbance = disturbance - chances * self._by_ground(disturbance, chances)
        return disturbance - self._tilt(chances, self._kept @ disturbance) if len(self._kept) else disturbance

    def _on_ground(self, chances: np.ndarray) -> np.ndarray:
        return chances * (self._ground_chances / np.maximum(np.bincount(self.ground, chances), 1e-300))[self.ground]

    def _by_ground(self, values: np.ndarray, chances: np.ndarray) -> np.ndarray:
        return (np.bincount(self.ground, values) / np.maximum(np.bincount(self.ground, chances), 1e-300))[self.ground]

    def _tilt(self, chances: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Return the least change, relative to the chances, that adds some amounts to the kept sums."""
        chances = np.maximum(chances, 0)
        centred = np.array([one - self._by_ground(one * chances, chances) for one in self._kept])
        spread = (centred * chances) @ centred.T + 1e-14 * np.eye(len(centred))
        return chances * (np.linalg.solve(spread, amounts) @ centred)
