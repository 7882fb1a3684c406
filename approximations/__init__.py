"""ODEs, closures, integro-difference equations, maps and their stability, with no Mesa."""

from .continuation import bifurcations, branches, stability_map
from .registry import approximate
from .results import SolverError

__all__ = ["SolverError", "approximate", "bifurcations", "branches", "stability_map"]
