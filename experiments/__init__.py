"""Comparison, sweeps, results on disk, figures and the papers' experiments."""

from .comparing.comparison import Comparison, ComparisonWarning, compare
from .comparing.correlations import measured_correlations
from .figures.animation import animate
from .figures.branches_plot import plot_branches
from .figures.stability_plot import plot_stability_map
from .hysteresis_loops.hysteresis import hysteresis
from .hysteresis_loops.result import Hysteresis
from .keeling import keeling_statistic
from .papers.reproduction import reproduce
from .pattern_statistics.reporters import pattern_reporters
from .pattern_statistics.results import Patterns, patterns
from .simulation.checkpoints import load_checkpoint, save_checkpoint
from .single_run import resume, run
from .sweeping.sweeps import Sweep, sweep
from .thresholds.result import Threshold
from .thresholds.thresholds import threshold
from .viability_analysis.result import Viability
from .viability_analysis.viability import viability

__all__ = [
    "Comparison",
    "ComparisonWarning",
    "Hysteresis",
    "Patterns",
    "Sweep",
    "Threshold",
    "Viability",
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
    "viability",
]
