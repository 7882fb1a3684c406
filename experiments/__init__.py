"""Comparison, sweeps, results on disk, figures and the papers' experiments."""

from .animation import animate
from .checkpoints import load_checkpoint, save_checkpoint
from .comparison import ComparisonWarning, compare
from .lattice_statistics import keeling_statistic, measured_correlations
from .reproduction import reproduce
from .single_run import run
from .stability_plot import plot_stability_map
from .sweeps import sweep

__all__ = [
    "ComparisonWarning",
    "animate",
    "compare",
    "keeling_statistic",
    "load_checkpoint",
    "measured_correlations",
    "plot_stability_map",
    "reproduce",
    "run",
    "save_checkpoint",
    "sweep",
]
