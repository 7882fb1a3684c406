"""The fast engine of patch migration: Gillespie's method on each patch's count."""

import numpy as np

from ..systems.patches import PatchSystem
from .compiled.compiling import inlined, kernel
from .compiled.randomness import exponential, new_stream, uniform
from .counts import EVENTS_PER_CALL, CountEngine, pick


class FastPatches(CountEngine):
    """Cells within a patch are alike, so counts are the whole state."""

    def __init__(self, system: PatchSystem, sizes: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> None:
        super().__init__(system.columns, counts, int(sizes.sum()))
        self._rng, self._sizes = rng, sizes
        self.adopt(system)

    def adopt(self, system: PatchSystem) -> None:
        sizes, self._vacancy = self._sizes, system.movement == "vacancy"
        # A migrant aims at a cell, and learns afterwards whether it is empty. Then no patch's rate depends on another.
        self._moves = system.entries("migration") * (sizes / self._size if self._vacancy else 1)
        self._patches = np.column_stack(
            [sizes, system.entries("birth") / self._size, system.entries("death"), self._moves.sum(axis=1)]
        )
        self._totals = np.zeros(len(sizes))

    def advance(self) -> None:
        left, events = 1.0, EVENTS_PER_CALL // len(self.counts)
        while left > 0:
            stream = new_stream(self._rng)
            left = _run(self.counts, self._patches, self._moves, self._vacancy, self._totals, left, events, stream)


@inlined
def _rates(count: int, patches: np.ndarray, patch: int) -> tuple[float, float, float]:
    """Return a patch's rate of births, then with deaths added, then with attempts to leave added."""
    crowding = patches[patch, 1] * count * (patches[patch, 0] - count)  # births, or extra deaths when overfull
    changes = abs(crowding) + patches[patch, 2] * count
    return max(crowding, 0.0), changes, changes + patches[patch, 3] * count


@kernel
def _run(
    counts: np.ndarray,
    patches: np.ndarray,
    moves: np.ndarray,
    vacancy: bool,
    totals: np.ndarray,
    duration: float,
    most_events: int,
    stream: np.ndarray,
) -> float:
    """Run for `duration`, and return the time left if the events run out. `patches` rows: size, r/S, μ, leaving."""
    for _ in range(most_events):
        total = 0.0
        for patch in range(len(counts)):
            totals[patch] = _rates(counts[patch], patches, patch)[2]
            total += totals[patch]
        duration -= exponential(stream) / total if total > 0 else duration
        if duration <= 0:
            return 0.0
        patch = pick(totals, uniform(stream) * total)
        births, changes, everything = _rates(counts[patch], patches, patch)
        draw = uniform(stream) * everything
        if draw < changes:
            counts[patch] += 1 if draw < births else -1
        else:
            target = pick(moves[patch], uniform(stream) * patches[patch, 3])
            moved = uniform(stream) * patches[target, 0] >= counts[target] * vacancy
            counts[patch] -= moved
            counts[target] += moved
    return duration
