"""The contents of a comparison."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...approximations.results import SolverError
from ...approximations.solvers.budget import OutOfTimeError, time_limit
from ...systems.base import System
from ...systems.errors import InputError, warn
from ..figures.scenes import Scene
from .prediction import RAISE_THE_BUDGET, Prediction


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """What a comparison found: all that its table and figure show.

    Attributes:
        table: A row per method; docs/comparison.md lists the columns.
        simulated: A row per compared quantity: `mean`, `se`, a 95% interval `ci_low` to `ci_high`, `min` and `max`.
            A metapopulation's also has `sd`, the standard deviation of the rows, with its standard error `sd_se`.
        series: The model's data.
        transient: The time from which the means are taken.
        extinctions: When each lost population died out.
        warnings: What to beware of, in plain words.
        system: The parameters and rules.
        predictions: Each method's answer, with its equations.
        scene: The last state.
        end: Its time.
        changes: The model's `changes`.
        collected: What agent reporters and tables hold, by the name of the file that `run` writes it to.
        time_budget: The seconds of processor time that each of `courses` may take.
        last_state: From `run` on a map or among patches, the model's last `states`.
        occupancy: Likewise, for each population the share of the averaged rows in which it held each site;
            NaN where the site is destroyed.
        mean_counts: Likewise, the mean count of each state in each place.
        patches: From `run` among patches, those three as a table with a row for each patch.
        arrival: For a life cycle on cells, the generation in which each was first reached; NaN if it never was.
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
    end: float = field(repr=False)
    changes: pd.DataFrame = field(repr=False)
    collected: dict[str, pd.DataFrame] = field(repr=False)
    time_budget: float = field(default=math.inf, repr=False)
    last_state: np.ndarray | None = field(default=None, repr=False)
    occupancy: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    mean_counts: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    patches: pd.DataFrame | None = field(default=None, repr=False)
    arrival: np.ndarray | None = field(default=None, repr=False)

    def courses(self, times: ArrayLike) -> dict[str, pd.DataFrame]:
        """Return the time course of each method that has one."""
        courses = {}
        for prediction in self.predictions:
            try:
                if prediction.path is not None:
                    with time_limit(self.time_budget):
                        courses[prediction.method] = prediction.path.course(times)
            except OutOfTimeError:
                warn(f"The time course of {prediction.method} ran out of its time budget: {RAISE_THE_BUDGET}.")
            except (SolverError, InputError):
                continue  # the figure's legend shows which were drawn
        return courses
