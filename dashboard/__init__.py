"""Solara components, and the app that `mesa-ecology serve` runs.

Each component takes a model, so it can stand among the `components` of a `SolaraViz`, in a browser or in Jupyter.
"""

from .page.controls import model_params
from .views.components import ComparisonTable, StateView, TheoryChart, TimeChart

__all__ = ["ComparisonTable", "StateView", "TheoryChart", "TimeChart", "model_params"]
