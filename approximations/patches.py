"""The equations of migration between patches: (3) and (4) of Tainaka and colleagues, for any number of patches."""

import dataclasses
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import brentq

from ..systems.patches import PatchSystem
from .base import Carried
from .metapopulation.by_hand import WrittenOut
from .solvers.flow import RARE

if TYPE_CHECKING:
    from .formulas.written import Formulas


class PatchEquations(WrittenOut[PatchSystem]):
    """Logistic growth in each patch, and migration that does or does not need an empty cell."""

    meaning = "the limit of many cells"
    size_keyword = "cells"
    conserved = False

    def __init__(self, system: PatchSystem, **keywords: object) -> None:
        super().__init__(system, **keywords)
        self._shares, self._birth, self._death, self._migration = map(
            system.entries, ("shares", "birth", "death", "migration")
        )
        self.pace = float(max(self._birth.max(), self._death.max(), self._migration.max())) or 1.0

    def derivative(self, state: np.ndarray) -> np.ndarray:
        empty = self._shares - state
        room = empty if self.system.movement == "vacancy" else np.ones(len(state))
        arriving, leaving = room * (state @ self._migration), state * (self._migration @ room)
        return state * (self._birth * empty - self._death) + arriving - leaving

    def growth_when_rare(self) -> float:
        """Return the growth rate of a very small population. It persists if that is positive."""
        return float(np.linalg.eigvals(self._linearised()).real.max())

    def extinction_threshold(self, patch: int | None = None) -> float:
        """Return the death rate above which the population dies out; infinity if other patches always save it.

        Args:
            patch: The patch whose death rate rises, counted from 0; by default all patches have that rate.
        """
        if patch is None:
            return max(0.0, PatchEquations(self.system.replace(death=0)).growth_when_rare())

        def growth(death: float) -> float:
            return PatchEquations(self.system.replace(**{f"death[{patch}]": death})).growth_when_rare()

        if growth(0) <= 0:
            return 0.0
        # However deadly this patch is, the others may persist on their own.
        others = np.arange(self.system.count) != patch
        if np.linalg.eigvals(self._linearised()[np.ix_(others, others)]).real.max(initial=-1) > -1e-12 * self.pace:
            return math.inf
        lethal = self.pace
        while growth(lethal) > 0:
            lethal *= 2
        root: Any = brentq(growth, 0, lethal, xtol=1e-14)
        return root

    def formulas(self) -> "Formulas":
        formulas = super().formulas()
        weight = "migration[i][j]" + " times the share of patch j" * (self.system.movement == "vacancy")
        notes = [note for note in formulas.notes if "is put in as" not in note]
        notes.append(
            "A patch's column is ρ times its share, and its area is its cells. Here birth is the field times that "
            f"share, and w_ij is {weight}."
        )
        area = formulas.symbols.get("area")
        values = {symbol: value for symbol, value in formulas.values.items() if symbol != area}
        return dataclasses.replace(formulas, notes=tuple(notes), values=values)

    def _linearised(self) -> np.ndarray:
        return np.array([self.derivative(RARE * one) / RARE for one in np.eye(self.system.count)])

    def initial_from(self, row: Mapping[str, float]) -> Carried:
        return Carried(np.array([row[column] for column in self.system.columns]))  # a patch may be overfull by now

    def _kinds_from(self, initial: Any) -> np.ndarray:
        return self.system.densities(self._initial if initial is None else initial)

    def _spread(self, weights: np.ndarray) -> np.ndarray:
        return self._shares * weights / (weights.max() or 1) * 0.9
