"""Plots of fits, data and intervals. They need matplotlib, which the extra ``plot`` brings.

Each function draws on `ax`, or on a new figure, and returns the axes. None shows the figure.
"""

from skbivlife.plotting._curves import plot_probability, plot_reliability
from skbivlife.plotting._pairs import plot_pairs
from skbivlife.plotting._results import plot_bootstrap, plot_comparison, plot_profile

__all__ = [
    "plot_bootstrap",
    "plot_comparison",
    "plot_pairs",
    "plot_probability",
    "plot_profile",
    "plot_reliability",
]
