"""ODEs, closures, integro-difference equations, maps and their stability, with no Mesa."""

from .continuation import bifurcations, stability_map
from .registry import approximate
from .results import SolverError

__all__ = ["SolverError", "approximate", "bifurcations", "stability_map"]
