"""Solara components, and the app that `mesa-ecology serve` runs.

Each component takes a model, so it can stand among the `components` of a `SolaraViz`, in a browser or in Jupyter.
"""

import warnings

with warnings.catch_warnings():
    # Solara's remark on a component of Mesa's, which no user can act on
    warnings.filterwarnings("ignore", "(?s).*`use_state` found despite")
    import mesa.visualization  # noqa: F401
    import solara.checks

from .page.controls import model_params
from .page.notebook import Player
from .views.components import ComparisonTable, StateView, TheoryChart, TimeChart

# Solara would otherwise report its first use to its makers, from a notebook too. It has no setting for that.
solara.checks.should_perform_jupyter_check = lambda: False

__all__ = ["ComparisonTable", "Player", "StateView", "TheoryChart", "TimeChart", "model_params"]
