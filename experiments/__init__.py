"""Comparison, sweeps, results on disk, figures and the papers' experiments."""

from .comparing.comparison import ComparisonWarning, compare
from .comparing.correlations import measured_correlations
from .figures.animation import animate
from .figures.branches_plot import plot_branches
from .figures.stability_plot import plot_stability_map
from .measuring.keeling import keeling_statistic
from .measuring.loops.hysteresis import hysteresis
from .papers.reproduction import reproduce
from .pattern_statistics.reporters import pattern_reporters
from .pattern_statistics.results import patterns
from .single_run import resume, run
from .storage.checkpoints import load_checkpoint, save_checkpoint
from .sweeping.sweeps import sweep
from .thresholds.thresholds import threshold

__all__ = [
    "ComparisonWarning",
    "animate",
    "compare",
    "hysteresis",
    "keeling_statistic",
    "load_checkpoint",
    "measured_correlations",
    "pattern_reporters",
    "patterns",
    "plot_branches",
    "plot_stability_map",
    "reproduce",
    "resume",
    "run",
    "save_checkpoint",
    "sweep",
    "threshold",
]
