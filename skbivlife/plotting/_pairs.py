"""The pairs themselves, under the model's contours."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from skbivlife._utils import Array
from skbivlife.data._sample import Sample
from skbivlife.plotting._canvas import Canvas, axes
from skbivlife.plotting._scene import Scene, Setting, author_of
from skbivlife.plotting._style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 2000


def plot_pairs(
    estimator: BaseEstimator,
    X: ArrayLike,
    censor: ArrayLike | None = None,
    *,
    at: ArrayLike | None = None,
    sample_weight: ArrayLike | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the pairs, with survivors and ties marked, under contours of the joint survival.

    A contour joins the ages that both components outlive with one probability, counted from
    age 0 even under late entry. Triangles point to where an unseen failure lies. Repeated rows
    get larger marks, and of a large table an even share is drawn. Intervals are refused.

    Parameters
    ----------
    estimator : fitted estimator of pairs
        Or a pipeline or a search that ends in one.
    X, censor : array-like
        As in `fit`, so the covariates and `y` for a regressor.
    at : array-like of one row, default=None
        For a regressor, the covariates at which the model is drawn, with the data that
        `plot_reliability` would draw there.
    sample_weight : array-like of shape (n,), default=None
        The number of copies of each row.
    label : str, default=None
        The model's name in the legend. Models that share an axes are named by default.
    ax : matplotlib Axes, default=None
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from skbivlife import MarshallOlkinBVW
    >>> from skbivlife.datasets import load_retinopathy
    >>> from skbivlife.plotting import plot_pairs
    >>> X, censor = load_retinopathy(return_X_y=True)
    >>> ax = plot_pairs(MarshallOlkinBVW().fit(X, censor), X, censor)
    """
    scene = Scene.of(estimator, X, censor, sample_weight)
    if scene.model.n_components != 2:
        raise ValueError(
            "plot_pairs needs a model of pairs; for one lifetime use plot_probability."
        )
    if scene.data.upper is not None:
        raise ValueError(
            "plot_pairs cannot draw intervals or masked causes, since it needs the time of each "
            "failure. plot_reliability, plot_probability and plot_incidence can."
        )
    setting, *others = scene.settings(at)
    if others:
        raise ValueError("plot_pairs draws the model at one row of covariates; give it as at=.")
    if setting.sample is None:
        raise ValueError("These pairs cannot be scaled to the covariates in at=.")
    sample = setting.sample
    shown, share = _thin(sample)
    low = sample.time.min(axis=1)
    high = sample.time.max(axis=1)
    high = np.where(high > 0, high, high.max())
    margin = 0.04 * np.where(high > low, high - low, high)
    limits = np.array([low - margin, high + margin])

    canvas = Canvas(axes(ax, (5.8, 4.6)), author_of(scene.model, label))
    _draw_contours(canvas, setting, np.linspace(np.maximum(limits[0], 0), limits[1], 150).T)
    for (name, rows, style), (_, all_rows, _) in zip(_kinds(shown), _kinds(sample), strict=True):
        if count := sample.count(all_rows):
            size = 24 if len(shown) <= 500 else 9
            sizes = size * np.sqrt(np.clip(shown.weight[rows], 1, 40))
            first, second = shown.time[:, rows]
            canvas.scatter(first, second, sizes, f"{name} ({count:,.10g})", **style)
    canvas.set_limits(*limits.T)
    canvas.ax.set_xlabel(f"Time of {scene.system_name(1)}")
    canvas.ax.set_ylabel(f"Time of {scene.system_name(2)}")
    notes = [setting.name, "data scaled by the model" * setting.is_scaled]
    if share < 1:
        notes.append(f"{100 * share:.2g}% of the pairs drawn")
    title = "\n".join(filter(None, notes)) or None
    canvas.finish(grid=False, beside=True, title=title)
    return canvas.ax


def _draw_contours(canvas: Canvas, setting: Setting, grid: Array) -> None:
    survival = setting.fit.distribution.sf(grid[0], grid[1][:, None])
    levels = [p for p in (0.01, 0.05, 0.1, 0.25, 0.5, 0.75) if survival.min() < p < survival.max()]
    look = canvas.next_look()
    colour = "0.45" if canvas.is_first else look.colour
    lines = canvas.ax.contour(
        *grid,
        survival,
        levels if len(levels) > 3 else 6,
        colors=colour,
        linestyles=[look.dashes],
        linewidths=0.9,
    )
    texts = canvas.ax.clabel(lines, fmt="%g", fontsize="small", inline=False, zorder=4)
    for text in texts:
        text.set_color("0.2" if canvas.is_first else colour)
        text.set_bbox({"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1})
    canvas.curve([], [], "P(both outlive)", color=colour, linewidth=0.9)


def _kinds(sample: Sample) -> list[tuple[str, Array, dict[str, Any]]]:
    """Return the label, the rows and the marker of each kind of pair."""
    first, second = sample.failed
    both = sample.observed.all(axis=0)

    def hollow(marker: str, colour: str) -> dict[str, Any]:
        return {"marker": marker, "edgecolors": colour, "facecolors": "none"}

    return [
        ("both still working", both & ~first & ~second, hollow("s", GREY)),
        ("1 still working", both & ~first & second, hollow(">", ORANGE)),
        ("2 still working", both & first & ~second, hollow("^", GREEN)),
        ("both failed", first & second & ~sample.tied, {"marker": "o", "color": BLUE}),
        ("failed together", sample.tied, {"marker": "D", "color": VERMILION, "edgecolors": "k"}),
        ("alone, failed", ~both & (first | second), {"marker": "x", "color": PURPLE}),
        ("alone, still working", ~both & ~(first | second), hollow("o", PURPLE)),
    ]


def _thin(sample: Sample) -> tuple[Sample, float]:
    """Return the distinct rows to draw, and the share of the weight that they stand for."""
    rows = replace(sample, covariates=None).distinct()[0]
    total = sample.weight.sum()
    if len(rows) <= _MOST_ROWS:
        return rows, 1.0
    marks = (np.arange(_MOST_ROWS) + 0.5) * total / _MOST_ROWS
    picked, counts = np.unique(np.searchsorted(rows.weight.cumsum(), marks), return_counts=True)
    return replace(rows.take(picked), weight=counts), _MOST_ROWS / max(total, len(rows))
