"""Matrix population models (Caswell 2001; Morris and Doak 2002, Quantitative Conservation Biology)."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from ...life_cycle.events import Brood, Transition
from ...life_cycle.system import LifeCycleSystem
from ...parameters.fields import Positive, Probability, Rate, parameter
from ...places.here import Here
from .matrix_checks import require_sound_matrices
from .matrix_reading import stage_names, with_matrices_read

Rows = tuple[tuple[Rate, ...], ...]
_CEILING_OF_THE_EXAMPLE = 1.5  # so that a run with no keywords settles


class MatrixPopulation(LifeCycleSystem):
    """Stages with your own matrices of survival and fecundity. A column is the stage now, and a row the stage next.

    Each matrix is a list of rows, an array, a frame, or a CSV, TSV or Excel file. Labels of rows and columns name the
    stages. `projection` takes the sum of the two: its first row is read as young and the rest as survival, with a
    warning where that is in doubt. Give `survival` or `fecundity` with it to settle the split.

    Where an average year would take the total density past `ceiling`, all rates are scaled down so that it ends there.
    Your own matrices have no ceiling unless you give one; the example that stands in for them has one of 1.5.
    A year is good or bad for all stages at once, and the mean of the rates over the years is the matrix.
    """

    survival: Rows = parameter(
        ((0.2, 0, 0), (0.3, 0.4, 0), (0, 0.3, 0.8)), "chances of living on, from column to row; or a file", symbol="U"
    )
    fecundity: Rows = parameter(
        ((0, 0, 1.2), (0, 0, 0), (0, 0, 0)), "mean numbers of young, from column to row; or a file", symbol="F"
    )
    projection: Rows | None = parameter(None, "their sum, to be split into them; or a file", symbol="A")
    stages: tuple[str, ...] | None = parameter(None, "the stages' names, if the matrices have no labels")
    ceiling: Positive | None = parameter(None, "the highest total density, if there is one", symbol="K")
    fecundity_noise: Rate = parameter(0.0, "standard deviation of log fecundity among years", symbol="σ", slider=(0, 2))
    survival_noise: Probability = parameter(
        0.0, "how far survival swings among years, as a share of the way to 0 or 1", symbol="v", slider=(0, 1)
    )

    @property
    def states(self) -> tuple[str, ...]:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The stages."""
        return self.stages or stage_names(len(self.survival))

    def events(self) -> Iterator[Transition | Brood]:
        survival, fecundity, stages = np.array(self.survival), np.array(self.fecundity), self.states
        successors = dict(zip(stages, (survival + fecundity).sum(axis=0).tolist(), strict=True))

        def room(here: Here) -> float:
            if self.ceiling is None:
                return 1.0
            expected = sum(each * here[stage] for stage, each in successors.items()) / here.area
            return self.ceiling / np.maximum(self.ceiling, expected)

        def chance(mean: float, total: float, here: Here) -> float:
            # tanh is odd and bounded, so the mean stays, and a stage's total survival stays between 0 and 1.
            swing = self.survival_noise * min(total, max(1 - total, 0)) / total
            return mean * room(here) * (1 + swing * np.tanh(here.noise["year"]) if swing else 1)

        def young(mean: float, here: Here) -> float:
            spread = self.fecundity_noise
            return mean * room(here) * (np.exp(spread * here.noise["year"] - spread**2 / 2) if spread else 1)

        for now, then in np.argwhere(survival.T).tolist():
            lives = partial(chance, self.survival[then][now], float(survival[:, now].sum()))
            yield Transition(f"{stages[now]} to {stages[then]}", stages[now], stages[then], chance=lives)
        for now, then in np.argwhere(fecundity.T).tolist():
            bears = partial(young, self.fecundity[then][now])
            yield Brood(f"{stages[now]} bears {stages[then]}", stages[now], stages[then], mean=bears)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed. A new `projection` takes the place of both matrices."""
        if changes.get("projection") is not None:
            changes = {"survival": None, "fecundity": None} | changes
        return super().replace(**changes)

    @model_validator(mode="before")
    @classmethod
    def _read_tables(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        is_example = all(given.get(name) is None for name in ("survival", "fecundity", "projection"))
        return ({"ceiling": _CEILING_OF_THE_EXAMPLE} if is_example else {}) | with_matrices_read(given)

    @model_validator(mode="after")
    def _check_matrices(self) -> Self:
        require_sound_matrices(self.survival, self.fecundity, self.states)
        return self
