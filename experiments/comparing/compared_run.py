"""The contents of a comparison."""

from dataclasses import dataclass, field

import pandas as pd
from numpy.typing import ArrayLike

from ...approximations.results import SolverError
from ...systems.base import System
from ..figures.scenes import Scene
from .prediction import Prediction, start_of


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """What a comparison found: all that its table and figure show.

    Attributes:
        table: A row per method; docs/comparison.md lists the columns.
        simulated: A row per compared quantity: `mean`, `se`, a 95% interval `ci_low` to `ci_high`, `min` and `max`.
        series: The model's data.
        transient: The time from which the means are taken.
        extinctions: When each lost population died out.
        warnings: What to beware of, in plain words.
        system: The parameters and rules.
        predictions: Each method's answer, with its equations.
        scene: The last state.
    """

    table: pd.DataFrame
    simulated: pd.DataFrame
    series: pd.DataFrame = field(repr=False)
    transient: float
    extinctions: dict[str, float]
    warnings: tuple[str, ...]
    system: System = field(repr=False)
    predictions: tuple[Prediction, ...] = field(repr=False)
    scene: Scene = field(repr=False)

    def courses(self, times: ArrayLike) -> dict[str, pd.DataFrame]:
        """Return the time course of each method that has one."""
        start, courses = start_of(self.system, self.series.iloc[0].to_dict()), {}
        for prediction in self.predictions:
            try:
                if prediction.equations is not None:
                    courses[prediction.method] = prediction.equations.solve(times, start)
            except SolverError:
                continue  # the figure's legend shows which were drawn
        return courses
