"""Equilibria along a parameter, and where they change, for any approximation."""

from .diagram import bifurcations, branches
from .stability import stability_map

__all__ = ["bifurcations", "branches", "stability_map"]
