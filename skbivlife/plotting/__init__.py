"""Plots of fits, data and intervals. They need matplotlib, which the extra ``plot`` brings.

Each function draws on `ax`, or on a new figure, and returns the axes. None shows the figure.
Models that are drawn on one axes get their own colours, line styles and labels.
"""

from skbivlife.plotting._incidence import plot_incidence
from skbivlife.plotting._life_stress import plot_life_stress
from skbivlife.plotting._pairs import plot_pairs
from skbivlife.plotting._probability import plot_probability
from skbivlife.plotting._reliability import plot_reliability
from skbivlife.plotting._residuals import plot_residuals
from skbivlife.plotting._results import plot_bootstrap, plot_comparison, plot_profile

__all__ = [
    "plot_bootstrap",
    "plot_comparison",
    "plot_incidence",
    "plot_life_stress",
    "plot_pairs",
    "plot_probability",
    "plot_profile",
    "plot_reliability",
    "plot_residuals",
]
